"""The gap: the one scale on which runs on different instances are compared."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def gap(values: Floats, references: Floats, direction: str) -> Floats:
    """The percent by which each value misses its reference. A reference of 0 counts as 1 wide."""
    missed = references - values if direction == "maximize" else values - references
    return 100 * missed / np.where(references == 0, 1, np.abs(references))
