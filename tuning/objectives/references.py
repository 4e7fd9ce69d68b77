"""The value that each instance's runs are held against."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tuning.objectives.failures import LARGEST, by_instance, far
from tuning.space.parameter import Floats, Ints

# The kinds of reference.
GIVEN = "given"
BEST_KNOWN = "best_known"
LP_BOUND = "lp_bound"
BEST_FOUND = "best_found"
KINDS = (GIVEN, BEST_KNOWN, LP_BOUND, BEST_FOUND)  # the most trusted first

TOLERANCE = 1e-9  # of a shortfall that is only rounding
NEAR_ZERO = 0.01  # a given reference, as a share of the runs' typical distance from it
SMALL = 0.1  # a best value found, as a share of the other instances'

Settled = tuple[int, float, float]  # an instance, its reference, and its scale


class InstanceRow(NamedTuple):
    """An instance as the record stores it."""

    id: int
    name: str
    role: str  # train or test
    checksum: str
    reference: float
    reference_kind: str


class _RunSummary(NamedTuple):
    """What the runs of a stage show of one instance, disasters aside."""

    reference: float
    miss: float  # their typical distance from the reference
    spread: float  # their typical distance from the best of them
    is_near_zero: bool  # whether the reference is so, beside the misses
    largest_miss: float = 0  # only if the reference is the best of them

    @property
    def size(self) -> float:
        return abs(self.reference)


def shortfall(
    values: Floats, references: Floats, direction: str, scales: Floats | None = None
) -> Floats:
    """Gives the percent by which each value misses its reference.

    Args:
        values: what the runs returned.
        references: the reference of each value.
        direction: `maximize` or `minimize`.
        scales: what each shortfall is a percent of. By default that is the size of its reference,
            or 1 for a reference of 0.
    """
    if scales is None:
        scales = _default_scales(references)
    missed = references - values if direction == "maximize" else values - references
    with np.errstate(over="ignore"):
        percent = 100 * missed / scales
    return np.clip(percent, -LARGEST, LARGEST)


class References:
    """The reference and the scale of each instance of a study.

    Where nothing is known beforehand, the reference is the best value found. Until that is
    settled, the instance's shortfalls are its values, with the sign that makes less better.

    An instance's scale is what its shortfalls are percents of. That is the size of its reference,
    unless this is so near 0 that the instance would drown all others.

    Args:
        instances: the study's instances, in the order of their numbers.
        direction: `maximize` or `minimize`.
        settled: what earlier runs have settled.

    Attributes:
        values: each instance's reference.
        scales: each instance's scale.
        is_open: marks the instances that still wait for a best value to be found.
        settled: the references and scales that runs have settled, in the order of settling.
    """

    def __init__(
        self, instances: Sequence[InstanceRow], direction: str, settled: Iterable[Settled] = ()
    ) -> None:
        self.instances = instances
        self.direction = direction
        self.values = np.array([instance.reference for instance in instances])
        kinds = [instance.reference_kind for instance in instances]
        self.is_open = np.array([kind == BEST_FOUND for kind in kinds])
        self.scales = np.where(self.is_open, 100.0, _default_scales(self.values))
        may_be_near_zero = np.array([kind in (GIVEN, BEST_FOUND) for kind in kinds], bool)
        self._is_unsettled = may_be_near_zero | (self.values == 0)
        self.settled: list[Settled] = []
        for instance, reference, scale in settled:
            self._adopt(instance, reference, scale)

    def shortfalls(self, values: Floats, instances: Ints) -> Floats:
        """Gives the percent by which each run's value misses the reference of its instance."""
        return shortfall(values, self.values[instances], self.direction, self.scales[instances])

    def success_rate(self, values: Floats, instance: int) -> float | None:
        """Gives how many runs in 100 reach the reference, if that is a value which can be reached.

        Args:
            values: what the runs on one instance returned.
            instance: the number of that instance.
        """
        if self.instances[instance].reference_kind not in (GIVEN, BEST_KNOWN):
            return None
        reached = self.shortfalls(values, np.full(len(values), instance)) <= TOLERANCE
        return float(100 * reached.mean())

    def settle(self, values: Floats, instances: Ints) -> None:
        """Fixes the reference and the scale of each instance that these runs are the first on.

        Args:
            values: each run's value, or NaN if it failed.
            instances: each run's instance.
        """
        succeeded = ~np.isnan(values)
        values = values[succeeded]
        instances = instances[succeeded]
        if not self._is_unsettled[instances].any():
            return

        summaries = {}
        for runs in by_instance(instances):
            instance = int(instances[runs[0]])
            summaries[instance] = self._summarize(values[runs], instance)
        _mark_small_references(summaries)

        ordinary = [summary for summary in summaries.values() if not summary.is_near_zero]
        all_have_one_reference = len({summary.reference for summary in summaries.values()}) == 1
        for instance, summary in summaries.items():
            if not self._is_unsettled[instance]:
                continue
            scale = summary.size
            is_comparable = all_have_one_reference and not self.is_open[instance]
            if summary.is_near_zero and not is_comparable:
                scale = max(_matching_scale(summary, ordinary) or summary.miss, summary.size)
            self._adopt(instance, summary.reference, scale or 1)

    def rescaled(self) -> list[tuple[int, float]]:
        """Lists the instances whose scale is not the size of their reference, with that scale."""
        return [
            (instance, scale)
            for instance, reference, scale in self.settled
            if scale != abs(reference)
        ]

    def _summarize(self, values: Floats, instance: int) -> _RunSummary:
        sign = -1 if self.direction == "maximize" else 1
        costs = np.clip(sign * values, -LARGEST, LARGEST)
        best = float(costs.min())
        costs = costs[~far(costs, max(abs(best), 1))]
        spread = _typical(costs - best)

        if self.is_open[instance]:
            return _RunSummary(
                reference=sign * best,
                miss=spread,
                spread=spread,
                is_near_zero=best == 0 or abs(best) < float(np.median(costs - best)),
                largest_miss=float(np.ptp(costs)),
            )

        reference = float(self.values[instance])
        miss = _typical(np.abs(costs - sign * reference))
        if self._is_unsettled[instance]:
            is_near_zero = abs(reference) <= NEAR_ZERO * miss
        else:
            is_near_zero = self.scales[instance] != abs(reference)
        return _RunSummary(reference, miss, spread, is_near_zero)

    def _adopt(self, instance: int, reference: float, scale: float) -> None:
        self.values[instance] = reference
        self.scales[instance] = scale
        self.is_open[instance] = False
        self._is_unsettled[instance] = False
        self.settled.append((instance, reference, scale))


def _mark_small_references(summaries: dict[int, _RunSummary]) -> None:
    """Marks a best value found as near 0 if it is small, and its runs miss it unusually widely.

    Values that scatter about 0 have a best one that is small only beside other instances'.
    """
    small_size = SMALL * np.median([summary.size for summary in summaries.values()])
    relative_misses = [
        summary.largest_miss / summary.size
        for summary in summaries.values()
        if summary.size > small_size
    ]
    wide_miss = max(np.median(relative_misses or [0]) / SMALL, 1 / 3)
    for instance, summary in summaries.items():
        if summary.size < min(small_size, summary.largest_miss / wide_miss):
            summaries[instance] = summary._replace(is_near_zero=True)


def _matching_scale(summary: _RunSummary, others: list[_RunSummary]) -> float:
    """Finds the scale at which an instance's shortfalls are like those on the others.

    They are then no larger than is typical there, and differ no more. If the others' shortfalls
    tell nothing, it is their scale. It is 0 if there are no others.
    """
    if not others:
        return 0
    sizes = np.array([other.size for other in others])
    relative_miss = _typical(np.array([other.miss for other in others]) / sizes)
    relative_spread = _typical(np.array([other.spread for other in others]) / sizes)
    scale = 0.0
    if relative_miss:
        scale = summary.miss / relative_miss
    if relative_spread:
        scale = max(scale, summary.spread / relative_spread)
    return scale or max(float(np.median(sizes)), summary.miss)


def _typical(distances: Floats) -> float:
    """Gives the median, or the mean where the median is 0."""
    return float(np.median(distances) or distances.mean())


def _default_scales(references: Floats) -> Floats:
    return np.where(references == 0, 1, np.abs(references))
