"""The gap: the one scale on which runs on different instances are compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tuning.record import BEST_FOUND, InstanceRow

Floats = NDArray[np.float64]


def gap(values: Floats, references: Floats, direction: str, units: Floats | None = None) -> Floats:
    """The percent by which each value misses its reference. A reference of 0 counts as 1 wide."""
    missed = references - values if direction == "maximize" else values - references
    return 100 * missed / (_units(references) if units is None else units)


class References:
    """What each instance's values are measured against.

    Where nothing is known beforehand, that is the best value found. Until it is settled, such an
    instance's gaps are its values, with the sign that makes less better.
    """

    def __init__(self, instances: Sequence[InstanceRow], direction: str) -> None:
        self.direction = direction
        self.values = np.array([instance.reference for instance in instances])
        self.open = np.array([instance.reference_kind == BEST_FOUND for instance in instances])
        self.units = np.where(self.open, 100.0, _units(self.values))
        self.settled: list[tuple[int, float, float]] = []  # an instance, its reference and unit

    def gaps(self, values: Floats, instances: NDArray[Any]) -> Floats:
        return gap(values, self.values[instances], self.direction, self.units[instances])

    def settle(self, values: Floats, instances: NDArray[Any]) -> None:
        wanted = self.open[instances] & ~np.isnan(values)
        for instance in np.unique(instances[wanted]).tolist():
            own = values[wanted & (instances == instance)]
            best = own.max() if self.direction == "maximize" else own.min()
            # Percents of a best value near 0 would drown all other instances.
            misses = np.abs(own - best)
            unit = max(abs(best), np.median(misses)) or misses.mean() or 1
            self.adopt(instance, float(best), float(unit))

    def adopt(self, instance: int, reference: float, unit: float) -> None:
        self.values[instance], self.units[instance], self.open[instance] = reference, unit, False
        self.settled.append((instance, reference, unit))


def _units(references: Floats) -> Floats:
    return np.where(references == 0, 1, np.abs(references))


def with_penalties(gaps: Floats, instances: NDArray[Any]) -> Floats:
    """A failed run (NaN) gets its instance's worst gap plus the spread of its gaps, or plus 1."""
    filled, failed = gaps.copy(), np.isnan(gaps)
    for instance in np.unique(instances[failed]):
        here = instances == instance
        known = gaps[here & ~failed] if (here & ~failed).any() else gaps[~failed]
        filled[here & failed] = known.max() + (np.ptp(known) or 1) if len(known) else 100
    return filled
