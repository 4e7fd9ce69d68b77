"""The value that each instance's runs are held against."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tuning.space.parameter import Floats, Ints

# The kinds of reference, the most trusted first.
GIVEN, BEST_KNOWN, LP_BOUND, BEST_FOUND = KINDS = "given", "best_known", "lp_bound", "best_found"
TOLERANCE = 1e-9  # of a shortfall that is only rounding

Settled = tuple[int, float, float]  # an instance, its best value found, and its scale


class InstanceRow(NamedTuple):
    id: int
    name: str
    role: str  # train or test
    checksum: str
    reference: float
    reference_kind: str


def shortfall(
    values: Floats, references: Floats, direction: str, scales: Floats | None = None
) -> Floats:
    """The percent by which each value misses its reference. A reference of 0 has the scale 1."""
    missed = references - values if direction == "maximize" else values - references
    return 100 * missed / (_scales(references) if scales is None else scales)


class References:
    """Where nothing is known beforehand, the reference is the best value found. Until that is
    settled, the instance's shortfalls are its values, with the sign that makes less better."""

    def __init__(
        self, instances: Sequence[InstanceRow], direction: str, settled: Iterable[Settled] = ()
    ) -> None:
        self.instances = instances
        self.direction = direction
        self.values = np.array([instance.reference for instance in instances])
        self.is_open = np.array([instance.reference_kind == BEST_FOUND for instance in instances])
        self.scales = np.where(self.is_open, 100.0, _scales(self.values))
        self.settled: list[Settled] = []
        for entry in settled:
            self._adopt(*entry)

    def shortfalls(self, values: Floats, instances: Ints) -> Floats:
        return shortfall(values, self.values[instances], self.direction, self.scales[instances])

    def success_rate(self, values: Floats, instance: int) -> float | None:
        """How many runs in 100 reach the reference, if that is a value which can be reached."""
        if self.instances[instance].reference_kind not in (GIVEN, BEST_KNOWN):
            return None
        reached = self.shortfalls(values, np.full(len(values), instance)) <= TOLERANCE
        return float(100 * reached.mean())

    def settle(self, values: Floats, instances: Ints) -> None:
        wanted = self.is_open[instances] & ~np.isnan(values)
        for instance in np.unique(instances[wanted]).tolist():
            own = values[wanted & (instances == instance)]
            best = own.max() if self.direction == "maximize" else own.min()
            # Percents of a best value near 0 would drown all other instances.
            misses = np.abs(own - best)
            scale = max(abs(best), np.median(misses)) or misses.mean() or 1
            self._adopt(instance, float(best), float(scale))

    def _adopt(self, instance: int, reference: float, scale: float) -> None:
        self.values[instance] = reference
        self.scales[instance] = scale
        self.is_open[instance] = False
        self.settled.append((instance, reference, scale))


def _scales(references: Floats) -> Floats:
    return np.where(references == 0, 1, np.abs(references))
