"""The gap: the one scale on which runs on different instances are compared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def gap(values: Floats, references: Floats, direction: str) -> Floats:
    """The percent by which each value misses its reference. A reference of 0 counts as 1 wide."""
    missed = references - values if direction == "maximize" else values - references
    return 100 * missed / np.where(references == 0, 1, np.abs(references))


def with_penalties(gaps: Floats, instances: NDArray[Any]) -> Floats:
    """A failed run (NaN) gets its instance's worst gap plus the spread of its gaps, or plus 1."""
    filled, failed = gaps.copy(), np.isnan(gaps)
    for instance in np.unique(instances[failed]):
        here = instances == instance
        known = gaps[here & ~failed] if (here & ~failed).any() else gaps[~failed]
        filled[here & failed] = known.max() + (np.ptp(known) or 1) if len(known) else 100
    return filled
