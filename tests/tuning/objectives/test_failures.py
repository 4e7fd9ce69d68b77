"""What a failed run costs, and which values are only penalties."""

import numpy as np
import pytest

from tuning.objectives.failures import far, penalized


@pytest.mark.parametrize(
    ("costs", "least"),
    [
        ([100, 101, 103, 1e9], 1e9),
        ([100, 101, 1e9, 1e9, 1e9], 1e9),
        ([100, 101, 1e6, 2e6, 3e6, 1e30], 1e6),
        ([1, 2, 4, 999, 999], 999),
        ([1, 2, 4, 999], np.inf),
        ([10, 10, 10, 12], np.inf),
        ([1, 1 + 1e-9, 2, 30, 400], np.inf),
        ([np.nan, 5], np.inf),
    ],
)
def test_which_costs_are_only_penalties(costs, least):
    assert far(np.array(costs, float)).tolist() == [cost >= least for cost in costs]


def test_a_failure_costs_far_more_than_any_success():
    assert penalized(np.array([1, np.nan, 4, 2]), None).tolist() == [1, 404, 4, 2]
    assert penalized(np.array([-5, 1, np.nan]), None)[2] == 601
    assert penalized(np.array([0, np.nan]), None)[1] == 100
