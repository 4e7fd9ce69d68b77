"""With `few_changes`, a search leaves alone the parameters that bring nothing."""

import random

import pytest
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
