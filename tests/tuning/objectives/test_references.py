"""How far a value is from its reference."""

import numpy as np

from tuning.objectives.references import shortfall


def test_gaps_are_positive_when_a_value_misses_its_reference():
    assert shortfall(np.array([99.0, 0]), np.array([100.0, 0]), "maximize").tolist() == [1, 0]
    assert shortfall(np.array([202.0]), np.array([200.0]), "minimize").tolist() == [1]
