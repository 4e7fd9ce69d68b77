"""Mistakes in a study's `[objectives]`."""

import numpy as np
import pytest
from studies import plan

import tuning

MEAN = {"kind": "mean"}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("mean", "value should be a table"),
        ({"failure": "high"}, "failure should be a valid number"),
        ({"failure": np.nan}, "failure should be"),
        ({"direction": "minimize"}, "the solver has to maximize"),
    ],
)
def test_a_wrong_objective_is_named(value, message):
    with pytest.raises(tuning.InputError, match=message):
        plan(objectives={"value": value})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"objectives": dict.fromkeys("abcde", MEAN)}, "there can be 4 entries"),
        ({"objectives": {"seconds": MEAN | {"at_most": 2}}}, 'Add value = { kind = "gap" }'),
        ({"objectives": {"value": {}, "memory": MEAN}}, "unknown figure"),
        ({"objectives": {"value": {}, "seconds": MEAN | {"at_most": "2"}}}, "seconds: at_most"),
        ({"objectives": {"value": {}, "seconds": MEAN | {"at_most": 1, "at_least": 2}}}, "Swap"),
        (
            {
                "objectives": {"value": {}, "seconds": MEAN},
                "strategy": {"kind": "taguchi", "statistic": "sn"},
            },
            "a front is of means",
        ),
        (
            {
                "objectives": {"seconds": {"kind": "time"}, "value": {}},
                "limits": {"cutoff": 1},
                "strategy": {"capping": True},
            },
            "and no other",
        ),
    ],
)
def test_a_mistake_among_several_objectives_is_named(changes, said):
    with pytest.raises(tuning.InputError) as error:
        plan(**changes)
    assert said in str(error.value)
