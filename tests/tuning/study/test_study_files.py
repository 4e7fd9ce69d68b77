import dataclasses
import fnmatch
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
from studies import plan, study

from instances import Knapsack, generate_knapsack, loading
from tuning import InputError, Study
from tuning.study.planning import plan_of
from tuning.study.study import bundled

GOOD = """\
name = "good"
solver = "bfoa"
seed = 1
forbidden = []

[instances]
train = ["mkp-3x20-0.5-1"]
test = []

[limits]
evaluations = 1e3

[parameters]
N = [10, 20]
S = [1, 2]

[strategy]
kind = "taguchi"
replicates = 2
"""
MANY = list(range(2, 102))

BAD = [
    ("solver =", "solvr =", "unknown key 'solvr'. Did you mean 'solver'"),
    ("[limits]", "[limit]", "Did you mean 'limits'"),
    ("evaluations", "evaluation", "Did you mean 'evaluations'"),
    ("replicates = 2", "replicas = 2", "Did you mean 'replicates'"),
    ("replicates = 2", "seed = 2", r"'seed' belongs above the first table, not under \[strategy\]"),
    ("seed = 1", "evaluations = 5", r"'evaluations' belongs under \[limits\]"),
    ('solver = "bfoa"', "", "solver is missing"),
    ('kind = "taguchi"', "", 'replicates is not for kind = "search"'),
    ('"bfoa"', '"bfao"', "Did you mean 'bfoa'"),
    ('"taguchi"', '"tagushi"', "Did you mean 'taguchi'"),
    ("N = [10, 20]", "n = [10, 20]", "Did you mean 'N'"),
    ('"mkp-3x20-0.5-1"', '"gk6"', "instances.train: .*Did you mean 'gk06'"),
    ('"mkp-3x20-0.5-1"', '"mine/*.txt"', "matches no file"),
    ('"mkp-3x20-0.5-1"', "5.100", "a name or a path in quotes"),
    ('["mkp-3x20-0.5-1"]', "[]", "instances.train is empty"),
    ("test = []", 'test = ["mkp-3x20-0.50-1"]', "also a training instance"),
    ("[10, 20]", "[1, 20]", "parameters.N: N must be a whole number from 2"),
    ("[10, 20]", "[]", "parameters.N: the list of levels is empty"),
    ("[10, 20]", "[10, 10.0]", "listed twice"),
    ("[10, 20]", "{ low = 4, high = 100, log = true }", r"needs levels.*N = \[4, 12, 34, 100\]"),
    ("[10, 20]", "{ low = 9, high = 4 }", "must be below high"),
    ("[10, 20]", "{ low = 4 }", r"either `levels` \(and maybe `ordered`\), or `low` and `high`"),
    ("[10, 20]", "{ level = [4, 5] }", "Did you mean 'levels'"),
    ("[10, 20]", '{ levels = [4, 5], when = "s > 1" }', "Did you mean 'S'"),
    ("[10, 20]", '{ levels = [4, 5], when = "N > 1" }', r"circular \(N -> N\)"),
    ("S = [1, 2]", "alpha = [0.1, 0.2]", "only when discretization == 'static', which holds in no"),
    ("N = [10, 20]\nS = [1, 2]", "N = 10", "nothing to tune"),
    ("[10, 20]", f"{MANY}\nL = {MANY}", "the design is too large"),
    (
        '2]\n\n[strategy]\nkind = "taguchi"',
        f'2]\nL = {MANY}\nb = {MANY}\n[strategy]\nkind = "grid"',
        "40,000",
    ),
    ("replicates = 2", "replicates = 9_000_000_000_000_000_000", "the study is too large"),
    (
        "replicates = 2",
        "replicates = 0",
        "strategy.replicates should be greater than or equal to 1",
    ),
    ("replicates = 2", 'replicates = "2"', "strategy.replicates should be a valid integer"),
    ("replicates = 2", 'array = "big"', "named like 'L18'"),
    ("evaluations = 1e3", "seconds = nan", "seconds must be a number above 0"),
    ("seed = 1", "seed = -1", "seed should be greater"),
    ("forbidden = []", 'forbidden = ["N > 0"]', "forbidden: without 4 of its 4 rows"),
    ("forbidden = []", 'forbidden = ["N === 1"]', "forbidden: .*cannot read"),
    ('"good"', '"../up"', "cannot be used for the study's folder"),
    ('"good"', '"mlflow.db"', "cannot be used for the study's folder"),
    ('"good"', "good", "not valid TOML.*line 1"),
]


@pytest.mark.parametrize(("old", "new", "message"), BAD, ids=[entry[2] for entry in BAD])
def test_a_mistake_is_refused_with_the_file_the_cause_and_the_cure(tmp_path, old, new, message):
    assert old in GOOD
    (tmp_path / "s.toml").write_text(GOOD.replace(old, new))
    with pytest.raises(InputError, match=f"s.toml: .*{message}"):
        plan_of(Study.load(tmp_path / "s.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_the_same_study_as_its_twin_in_code(tmp_path, encoding):
    (tmp_path / "s.toml").write_text("# caf\xe9\n" + GOOD, encoding, newline="\r\n")
    twin = plan(
        name="good",
        instances=[generate_knapsack(20, 3, tightness=0.5)],
        limits={"evaluations": 1000},
        parameters={"N": np.array([10, 20]), "S": range(1, 3)},
    )
    assert plan_of(Study.load(tmp_path / "s.toml")).identity() == twin.identity()


def test_paths_are_relative_to_the_file_and_the_name_defaults_to_its_stem(tmp_path):
    (tmp_path / "a.txt").write_text("2 1 0\n3 4\n1 2\n2\n")
    text = GOOD.replace('"mkp-3x20-0.5-1"', '"*.txt", "a.txt"').replace('name = "good"', "")
    (tmp_path / "mine.toml").write_text(text)
    resolved = plan_of(Study.load(tmp_path / "mine.toml"))
    assert (resolved.study.name, [k.name for k in resolved.train]) == ("mine", ["a.txt"])


def test_a_changed_copy_is_checked_too():
    with pytest.raises(InputError, match="seed"):
        dataclasses.replace(study(), seed="one")


def test_two_instances_cannot_share_a_name():
    with pytest.raises(InputError, match="two instances are called 'knapsack'"):
        plan(instances=[Knapsack([1], [[1]], [1]), Knapsack([2], [[1]], [1])])


def test_without_parameters_the_solvers_own_space_is_used():
    resolved = plan(parameters=None)
    assert set(resolved.target.space.factors()) == set(resolved.target.solver.declared)
    assert resolved.strategy.settings.layout.array == "L64"


def test_a_misspelt_study_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'bfoa-l16'"):
        Study.load("bfoa_l16")


@pytest.fixture(scope="module")
def read_once():
    """Several studies list the same large sets."""
    with patch.object(loading, "_verified", cache(loading._verified)):
        yield


@pytest.mark.parametrize("name", bundled())
def test_bundled_studies_are_valid(data, read_once, name):
    loaded = Study.load(name)
    resolved = plan_of(loaded)
    assert resolved.study.name == name and loaded.description
    names = [instance.name for instance in resolved.train]
    for row in resolved.published or ():
        assert all(fnmatch.filter(names, pattern) for pattern in row["instances"].split()), row
