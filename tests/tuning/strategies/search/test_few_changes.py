"""With `few_changes`, a search leaves alone the parameters that bring nothing."""

import random

import pytest
import timed
from studies import run_quickly

from tuning import Study

DEFAULT = 0.123456789  # more digits than a proposal has
PARAMETERS = {f"x{k}": {"low": 0.0, "high": 1.0, "default": DEFAULT} for k in range(8)}
OBJECTIVES = {
    "quality": {"value": {"kind": "mean"}},
    "time": {"work": {"kind": "time"}},
    "front": {"value": {"kind": "mean"}, "work": {"kind": "mean"}},
}


def solve(params, instance, seed):
    cost = (3 - 2 * params["x3"]) * random.Random(seed).uniform(0.97, 1.03)
    return {"value": cost, "work": cost}


@pytest.mark.parametrize("objectives", OBJECTIVES)
def test_it_finds_the_gain_with_fewer_changes(tmp_path, objectives):
    def changes(few_changes):
        study = Study(
            name=str(few_changes),
            solver=solve,
            instances=["a"],
            parameters=PARAMETERS,
            objectives=OBJECTIVES[objectives],
            limits={"cutoff": 99} if objectives == "time" else {},
            strategy={"runs": 80, "few_changes": few_changes},
        )
        params = run_quickly(study, tmp_path).params
        assert params["x3"] > 0.9
        return sum(value != DEFAULT for value in params.values())

    assert changes(True) <= 3 and changes(False) >= 6


def test_a_slow_starting_point_is_capped_on_each_of_the_first_instances(tmp_path):
    def work(params, instance, rng):
        return 1000 if params["x"] == 1 else 2 + params["y"]

    strategy = {"runs": 40, "few_changes": True, "initial": [{"x": 1}]}
    study = timed.study(timed.counted(work), parameters=timed.RANGES, strategy=strategy)
    runs = run_quickly(study, tmp_path).runs
    of_start = runs[(runs["params.x"] == 1) & (runs["params.y"] == 0.7)]
    assert set(of_start["instance"]) == {"a", "b"} and set(of_start["status"]) == {"capped"}
