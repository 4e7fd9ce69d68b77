"""Instances' features: their files, their place in a study, and what the model makes of them."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import run_quickly

import tuning
from tuning.analysis.snapshot import Snapshot
from tuning.importers.features import read_features
from tuning.model.observations import observed
from tuning.model.registry import model_of
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.space.encoding import Encoding
from tuning.space.parameter import Parameter, Range
from tuning.study.features import balanced, standardised
from tuning.study.planning import plan_of

NAMES = ["set/a.cnf", "set/b.cnf"]
PLAIN = {"set/a.cnf": [1.5, 20], "set/b.cnf": [3, 40]}


def read(folder, text, names=NAMES):
    (folder / "f.csv").write_text(text)
    return read_features(folder / "f.csv", names)


@pytest.mark.parametrize(
    "text",
    [
        "INSTANCE_NAME , x, y\nset/a.cnf, 1.5, 20\nother/a.cnf, 7, 7\nset/b.cnf, 3, 40\n",
        "set/b.cnf,3,40\nset/a.cnf,1.5,2e1\nset/b.cnf,3,40",
        "My features\n\nname;x;y;\n./set/a.cnf;1,5;20;\n./set/b.cnf;3;40;\n",
        "x\tname\ty\n1.5\ta\t20\n3\tb\t40\n",
        ",x,y\n/data/set/a.cnf,1.5,20\nC:\\data\\set\\b.cnf,3,40\n",
    ],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, text):
    assert read(tmp_path, text) == PLAIN


def test_missing_values_and_words(tmp_path):
    text = "a,-512,sat,1\nb,,SAT,-1024.0\nc,4,unsat,NA\nd x,2,unsat,3"
    found = read(tmp_path, text, ["a", "b", "c '--deep'", "d x"])
    nan = math.nan
    expected = [[nan, 1, 0, 1], [nan, 1, 0, nan], [4, 0, 1, nan], [2, 0, 1, 3]]
    np.testing.assert_equal(list(found.values()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c.cnf,1\n", "no row names a training instance, such as 'set/a.cnf'"),
        ("", "no row names"),
        ("a\nb\n", "only names"),
        ("a,1,2\nb,3\n", "line 2 has 2 cells"),
        ("a,1\nb,2\na,3\n", "lines 1 and 3 are both about set/a.cnf"),
        ("name,x\na,1\nb,2O\n", "line 3: '2O' stands among numbers"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(tuning.InputError, match=f"f.csv.*{message}"):
        read(tmp_path, text)


def test_a_short_name_that_fits_two_instances_is_refused(tmp_path):
    with pytest.raises(tuning.InputError, match="fits x/a and y/a"):
        read(tmp_path, "a,1\n", ["x/a", "y/a"])


def test_a_damaged_file_gives_features_or_our_own_error(tmp_path):
    rng, outcomes = random.Random(1), set()
    for _ in range(400):
        text = list('name,x,y\na,1.5,"20"\nb,3,-512\n')
        for _ in range(rng.randint(1, 4)):
            text[rng.randrange(len(text))] = rng.choice(["", "e999", *',;"\n\t .-/\\a0\0'])
        try:
            rows = read(tmp_path, "".join(text)).values()
            outcomes.add(np.isfinite(standardised(np.array(list(rows)))).all())
        except tuning.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@settings(max_examples=40)
@given(st.lists(st.lists(st.floats(), min_size=2, max_size=2), min_size=1, max_size=6))
def test_any_numbers_become_small_ones_in_the_same_order(rows):
    for column in np.array(rows).T:
        for found in standardised(column[:, None]).T:
            known = np.isfinite(column)
            assert (abs(found) <= 3).all() and not found[~known].any()
            assert (np.diff(found[known][np.argsort(column[known])]) >= 0).all()


@pytest.mark.parametrize(("kind", "cutoff"), [("time", 1e6), ("mean", None)])
def test_they_help_on_a_mixed_set_and_do_not_hurt_on_a_uniform_one(kind, cutoff):
    """In the mixed set, the families want opposite ends of `x`."""
    encoding, grid = Encoding([Parameter("x", Range(0.0, 1.0))]), np.linspace(0, 1, 11)[:, None]
    objectives = Objectives({"value": ObjectiveSettings(kind=kind)}, cutoff)
    families = np.arange(8) % 2 * 2 - 1

    def cost(x, family):
        return np.exp(family * (x - 0.5) * 2 + 2 * (x - 0.4) ** 2)

    def error(families, features, seed):
        rng, instances = np.random.default_rng(seed), np.arange(72) % 8
        places = rng.random(72)
        costs = cost(places, families[instances]) * rng.lognormal(0, 0.1, 72)
        runs = [Outcomes.of(instances[[k]], {"value": costs[[k]]}) for k in range(72)]
        observations = observed(objectives, objectives.lead, places[:, None], runs, features)
        model = model_of(encoding, observations)
        return np.log(model.costs_at(grid)[1] / cost(grid, families).mean(axis=1)).std()

    features = np.column_stack([families, np.random.default_rng(0).normal(size=8)])
    mixed, uniform = (
        np.divide(*(sum(error(one, f, seed) for seed in range(5)) for f in (features, None)))
        for one in (families, 0 * families)
    )
    assert mixed < 0.7 and uniform < 1.15


def solve(params, instance, seed):
    return (params["x"] - int(instance) / 10) ** 2 + random.Random(seed).random() / 50


def study(features, **changes):
    usual = {"parameters": {"x": {"low": 0.0, "high": 1.0}}, "strategy": {"runs": 40}}
    instances = {"train": [1, 2, 7, 8], "features": features}
    return tuning.Study(name="s", solver=solve, instances=instances, **usual | changes)


def test_a_study_keeps_its_features_for_resuming_and_for_the_report(tmp_path):
    (tmp_path / "f.csv").write_text("name,size\n1,10\n2,12\n7,30\n8,33\n")
    table = {1: [10], 2: [12], 7: [30], 8: [33]}
    from_file = study("f.csv", folder=tmp_path)
    run_quickly(from_file, tmp_path / "a", stop_after=25)
    with pytest.raises(tuning.InputError, match="features have changed"):
        run_quickly(study(table | {8: [0]}, folder=tmp_path), tmp_path / "a")
    resumed = run_quickly(from_file, tmp_path / "a")
    assert resumed.export() == run_quickly(study(table), tmp_path / "b").export()
    assert resumed.params != run_quickly(study(None), tmp_path / "c").params
    snapshot = Snapshot(resumed.folder)
    stored = dict(snapshot.findings.estimates)
    assert snapshot.surrogate.estimates.to_dict() == pytest.approx(stored)


def test_a_study_that_began_without_features_goes_on_as_it_began(tmp_path, caplog):
    run_quickly(study(None), tmp_path / "a", stop_after=25)
    resumed = run_quickly(study({1: 0, 2: 0, 7: 1, 8: 1}), tmp_path / "a")
    assert resumed.export() == run_quickly(study(None), tmp_path / "b").export()
    assert "goes on without them" in caplog.text


@given(st.permutations(range(12)))
def test_the_first_instances_hold_each_family_in_its_share(order):
    is_rare = np.arange(12) < 4
    found = balanced(order, standardised(is_rare[:, None] + 0.0))
    assert sorted(found) == list(range(12))
    assert abs(np.cumsum(is_rare[found]) - np.arange(1, 13) / 3).max() < 1


def test_lacking_and_useless_features_are_pointed_out(caplog):
    assert plan_of(study({1: [5], 2: [5]})).features is None
    assert "there are none for 7" in caplog.text and "none is used" in caplog.text


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (3, "a file's path or a table"),
        ("none.csv", "none.csv"),
        ({1: [1], 2: [1, 2]}, "2 should be a list of numbers"),
        ({1: ["big"]}, "1 should be a list of numbers"),
        ({9: [1]}, "training instance"),
    ],
)
def test_a_mistake_in_the_study_is_named(features, message):
    with pytest.raises(tuning.InputError, match=f"instances.features.*{message}"):
        plan_of(study(features))


def test_only_a_search_takes_them():
    grid = replace(study({1: 0, 2: 1}), strategy={"kind": "grid"}, parameters={"x": [0.1, 0.2]})
    with pytest.raises(tuning.InputError, match='kind = "search"'):
        plan_of(grid)
