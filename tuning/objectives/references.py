"""The value that each instance's runs are held against."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tuning.objectives.failures import LARGEST, by_instance, far
from tuning.space.parameter import Floats, Ints

# The kinds of reference, the most trusted first.
GIVEN, BEST_KNOWN, LP_BOUND, BEST_FOUND = KINDS = "given", "best_known", "lp_bound", "best_found"
TOLERANCE = 1e-9  # of a shortfall that is only rounding
NEAR_ZERO = 0.01  # a given reference, as a share of the runs' usual distance from it
SMALL = 0.1  # a best value found, as a share of the other instances'

Settled = tuple[int, float, float]  # an instance, its reference, and its scale


class InstanceRow(NamedTuple):
    id: int
    name: str
    role: str  # train or test
    checksum: str
    reference: float
    reference_kind: str


class _Seen(NamedTuple):
    """The runs of a stage on one instance, disasters aside."""

    reference: float
    miss: float  # their usual distance from the reference
    spread: float  # their usual distance from the best of them
    is_near_zero: bool  # beside its own misses
    reach: float = 0  # the largest miss, if the reference is the best of them


def shortfall(
    values: Floats, references: Floats, direction: str, scales: Floats | None = None
) -> Floats:
    """The percent by which each value misses its reference. A reference of 0 has the scale 1."""
    missed = references - values if direction == "maximize" else values - references
    with np.errstate(over="ignore"):
        percent = 100 * missed / (_scales(references) if scales is None else scales)
    return np.clip(percent, -LARGEST, LARGEST)


class References:
    """Where nothing is known beforehand, the reference is the best value found. Until that is
    settled, the instance's shortfalls are its values, with the sign that makes less better.

    An instance's scale is what its shortfalls are percents of. That is the size of its reference,
    unless this is so near 0 that the instance would drown all others.
    """

    def __init__(
        self, instances: Sequence[InstanceRow], direction: str, settled: Iterable[Settled] = ()
    ) -> None:
        self.instances = instances
        self.direction = direction
        self.values = np.array([instance.reference for instance in instances])
        self.is_open = np.array([instance.reference_kind == BEST_FOUND for instance in instances])
        self.scales = np.where(self.is_open, 100.0, _scales(self.values))
        is_given = np.array([instance.reference_kind == GIVEN for instance in instances], bool)
        self._is_unsettled = (self.values == 0) | self.is_open.astype(bool) | is_given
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
        """Fixes the reference and the scale of each instance that these runs are the first on."""
        known = ~np.isnan(values)
        values, instances = values[known], instances[known]
        if not self._is_unsettled[instances].any():
            return
        seen = {
            int(instances[rows[0]]): self._seen(values[rows], instances[rows[0]])
            for rows in by_instance(instances)
        }
        # Values that scatter about 0 have a best one that is small only beside other instances'.
        small = SMALL * np.median([abs(one.reference) for one in seen.values()])
        large = [one for one in seen.values() if abs(one.reference) > small]
        wide = max(
            np.median([one.reach / abs(one.reference) for one in large] or [0]) / SMALL, 1 / 3
        )
        for instance, one in seen.items():
            if abs(one.reference) < min(small, one.reach / wide):
                seen[instance] = one._replace(is_near_zero=True)
        usual = [one for one in seen.values() if not one.is_near_zero]
        is_one_scale = len({one.reference for one in seen.values()}) == 1
        for instance, one in seen.items():
            if not self._is_unsettled[instance]:
                continue
            if not one.is_near_zero or (is_one_scale and not self.is_open[instance]):
                scale = abs(one.reference) or 1
            else:
                scale = max(_matching_scale(one, usual) or one.miss, abs(one.reference)) or 1
            self._adopt(instance, one.reference, scale)

    def rescaled(self) -> list[tuple[int, float]]:
        """The instances whose scale is not the size of their reference, each with its scale."""
        return [(k, scale) for k, reference, scale in self.settled if scale != abs(reference)]

    def _seen(self, values: Floats, instance: int) -> _Seen:
        sign = -1 if self.direction == "maximize" else 1
        costs = np.clip(sign * values, -LARGEST, LARGEST)
        best = float(costs.min())
        costs = costs[~far(costs, max(abs(best), 1))]
        if self.is_open[instance]:
            is_near_zero = abs(best) < float(np.median(costs - best)) or not best
            miss = _usual(costs - best)
            return _Seen(sign * best, miss, miss, is_near_zero, float(np.ptp(costs)))
        reference = float(self.values[instance])
        miss = _usual(np.abs(costs - sign * reference))
        if self._is_unsettled[instance]:
            is_near_zero = abs(reference) <= NEAR_ZERO * miss
        else:
            is_near_zero = self.scales[instance] != abs(reference)
        return _Seen(reference, miss, _usual(costs - best), is_near_zero)

    def _adopt(self, instance: int, reference: float, scale: float) -> None:
        self.values[instance] = reference
        self.scales[instance] = scale
        self.is_open[instance] = self._is_unsettled[instance] = False
        self.settled.append((instance, reference, scale))


def _usual(distances: Floats) -> float:
    return float(np.median(distances) or distances.mean())


def _matching_scale(own: _Seen, others: list[_Seen]) -> float:
    """With it, the instance's shortfalls are no larger than is usual on the others, and differ no
    more. If theirs tell nothing, it is their scale. 0 if there are no others."""
    if not others:
        return 0
    sizes = np.array([abs(one.reference) for one in others])
    miss = _usual(np.array([one.miss for one in others]) / sizes)
    spread = _usual(np.array([one.spread for one in others]) / sizes)
    matching = max(miss and own.miss / miss, spread and own.spread / spread)
    return matching or max(float(np.median(sizes)), own.miss)


def _scales(references: Floats) -> Floats:
    return np.where(references == 0, 1, np.abs(references))
