"""The estimate of a configuration's mean cost."""

import numpy as np
import pandas as pd
import pytest

from tuning.analysis import tables
from tuning.objectives.gap import Gap
from tuning.objectives.objective import ObjectiveSettings
from tuning.objectives.references import References


def estimates(cells):
    rows = [(c, i, value) for (c, i), values in cells.items() for value in values]
    runs = pd.DataFrame(rows, columns=["configuration", "instance", "cost"])
    return tables.estimates(runs, Gap("value", ObjectiveSettings(), References([], "minimize")))


def test_an_estimate_allows_for_luck():
    rng = np.random.default_rng(1)
    cells = {(c, "a"): rng.normal(5, 1, 100) for c in range(2, 10)}
    estimated = estimates(cells | {(0, "a"): [4.0], (1, "a"): rng.normal(4.3, 1, 100)})
    assert estimated.idxmin() == 1 and estimated[0] > 4.8


def test_an_estimate_allows_for_easy_instances():
    cells = {(0, "easy"): [2], (1, "easy"): [1], (1, "hard"): [11], (2, "hard"): [12]}
    assert estimates(cells).idxmin() == 1


@pytest.mark.parametrize("disaster", [np.nan, 1e9])
def test_one_configurations_disaster_does_not_blur_the_others_estimates(disaster):
    cells = {(0, "a"): [1, 1.1], (1, "a"): [3, 3.1], (2, "a"): [5, 5.1], (3, "a"): [0, disaster]}
    estimated = estimates(cells)
    assert (
        estimated[:3].tolist() == pytest.approx([1.05, 3.05, 5.05], abs=0.01) and estimated[3] > 250
    )
