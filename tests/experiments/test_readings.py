"""The program of other readings against the C baseline, its studies, and its tables."""

import pandas as pd
import pytest

import instances
from experiments.baseline import Baseline
from experiments.readings import tables
from experiments.readings.__main__ import STUDIES, TABLES
from experiments.readings.target import solve
from tuning import Study
from tuning.study.planning import plan_of

KNAPSACK = "mkp-10x100-0.25-1"


@pytest.fixture(scope="module")
def baseline(program, tmp_path_factory):
    program("cc")
    return Baseline(tmp_path_factory.mktemp("baseline"))


@pytest.mark.parametrize(
    ("algorithm", "reading", "options"),
    [
        ("bfoa", "default", {}),
        ("bfoa", "move=better guide=ever pair=fly", {"move": 0, "guide": 0, "pair": 1}),
        ("bmfoa", "default", {}),
        ("bmfoa", "N=5 S=5 phi=30", {"N": 5, "S": 5, "phi": 30}),
        ("bmfoa", "N=5 S=2 move=always escape=bit", {"N": 5, "S": 2, "greedy": 0, "escape": 1}),
        ("mhpso", "default", {}),
        ("mhpso", "add=stop", {"repair": 4}),
        ("mhpso", "repair=pra step=2", {"repair": 3, "p": 2}),
    ],
    ids=str,
)
def test_a_reading_that_the_baseline_has_gives_its_run(baseline, algorithm, reading, options):
    params = {"algorithm": algorithm, "reading": reading, "evaluations": 2000}
    for seed in range(3):
        theirs = baseline.run(algorithm, instances.load(KNAPSACK), 1, 2000, seed=seed, **options)
        ours = solve(params, KNAPSACK, seed)
        assert ours == {"value": theirs.best, "evaluations": theirs.evaluations}


@pytest.mark.parametrize(
    ("counted", "evaluations"), [("all", 40), ("neighbours", 30), ("flies", 10)]
)
def test_what_a_generation_counts(program, counted, evaluations):
    program("cc")
    params = {"algorithm": "bfoa", "N": 10, "S": 3, "counted": counted, "evaluations": 1}
    assert solve(params, KNAPSACK, 1)["evaluations"] == evaluations


@pytest.mark.parametrize(
    ("reading", "message"), [("add=sto", "add: no such level"), ("ad=stop", "a key is unknown")]
)
def test_a_misspelt_reading_is_refused(program, reading, message):
    program("cc")
    with pytest.raises(RuntimeError, match=message):
        solve({"algorithm": "bfoa", "reading": reading}, KNAPSACK, 1)


def test_every_study_is_valid_and_has_its_tables(data):
    assert {file.stem for file in STUDIES.glob("*.toml")} == set(TABLES)
    for name in TABLES:
        study = Study.load(STUDIES / f"{name}.toml")
        assert list(plan_of(study).target.space.parameters) == list(study.parameters)
        assert (study.seed == 1) == ("screen" in name or "sizes" in name)


def test_the_error_of_an_array_allows_for_the_misprint():
    rows = ["N=5 S=5 phi=10", "N=100 S=5 phi=40"]
    runs = pd.DataFrame({"reading": "a", "case": rows, "value": [7517.6 + 1, 7537 - 7]})
    assert tables.array_means(runs, "bmfoa-l16")["error"].tolist() == pytest.approx([0, 5])


def test_best_profits_are_of_30_runs_and_only_table_3_allows_a_near_miss():
    values = {"mknap1-6": [10618] + [10617] * 59, "10.100-01": [22624] * 30 + [22623] * 30}
    runs = pd.concat(
        [
            pd.DataFrame({"reading": "a", "case": case, "seed": range(60), "value": profits})
            for case, profits in values.items()
        ],
        ignore_index=True,
    )
    reached = tables.best_profits(runs)["reached"]
    assert reached.to_dict() == {"paper": 2, "a, set 1": 2, "a, set 2": 0}
