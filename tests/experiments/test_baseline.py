"""Each solver against its independent, plain C version: the same distribution of results."""

import numpy as np
import pytest

import instances
import solvers
from experiments.baseline import Baseline

pytestmark = pytest.mark.slow  # it compiles the C and every kernel

KNAPSACK = "mkp-5x100-0.25-1"
UNTIED = "mkp-1x300-0.5-1"  # with one constraint, ro1's ranking has no tie


@pytest.fixture(scope="module")
def baseline(program, tmp_path_factory):
    program("cc")
    return Baseline(tmp_path_factory.mktemp("baseline"))


@pytest.mark.parametrize(
    ("solver", "name", "params", "options"),
    [
        ("bfoa", UNTIED, {}, {}),
        ("bfoa", UNTIED, {"repair": "ro2"}, {"repair": 1}),
        ("bffsa", "scp-100x400-0.05-1", {"N": 10}, {"N": 10}),
        (
            "bffsa",
            "scp-100x400-0.05-1",
            {"N": 10, "discretization": "roulette"},
            {"N": 10, "dm": 4},
        ),
        ("bmfoa", UNTIED, {"N": 5, "S": 10, "phi": 30}, {"N": 5, "S": 10, "phi": 30}),
        ("bafsa", KNAPSACK, {"N": 20}, {"N": 20}),
        ("bafsa", KNAPSACK, {"N": 20, "local_search": False, "R": 9}, {"N": 20, "t3": 0, "R": 9}),
        ("mhpso", KNAPSACK, {"S": 10}, {"S": 10}),
        ("mhpso", KNAPSACK, {"S": 10, "repair": "pra", "step": 5}, {"S": 10, "repair": 3, "p": 5}),
        ("mhpso", KNAPSACK, {"S": 10, "repair": "cro-stop"}, {"S": 10, "repair": 4}),
    ],
    ids=str,
)
def test_the_c_baseline_finds_values_like_ours(baseline, solver, name, params, options):
    instance = instances.load(name)
    runs = 400
    theirs = baseline.run(solver, instance, runs, 1200, **options)
    limit = round(theirs.evaluations)  # C ends with its generation
    ours = [
        solvers.solve(solver, instance, params, seed=k, evaluations=limit).value
        for k in range(runs)
    ]
    assert theirs.deviation > 0
    assert np.mean(ours) == pytest.approx(
        theirs.mean, abs=3.5 * theirs.deviation * (2 / runs) ** 0.5
    )
