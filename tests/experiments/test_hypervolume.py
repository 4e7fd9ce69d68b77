"""The measure by which fronts are benchmarked."""

import numpy as np

from experiments.fronts import hypervolume


def test_the_hypervolume_of_a_staircase():
    assert hypervolume(np.array([[0.5, 0], [0, 0.5], [0.7, 0.7], [2, -1]])) == 0.75
