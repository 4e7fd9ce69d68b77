"""Capping for quality: a run is stopped once its curve is far behind those of good runs.

The idea is that of de Souza, Ritt and López-Ibáñez (2022). docs/method/capping.md has the rule.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from tuning.objectives.capping import Capping
from tuning.objectives.outcomes import Outcomes
from tuning.runs.curve import Curve, Envelope, value_at
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Status
from tuning.space.parameter import Ints

LEAST_CURVES = 5  # of whole runs on an instance, before any run is stopped there
RECENT = 16  # whole runs
GOOD = 2 / 3  # of those, by their last values
CHECKS = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # shares of a whole run's effort
LAST_STOP = 3 / 4  # of that effort
SPARED = 5  # every fifth run goes on, since a setting that starts badly may yet end well


class EnvelopeCapping(Capping):
    """Learns from the curves of whole runs. It stops none while there are no curves.

    Args:
        sign: 1 if a smaller value is better, and -1 if a larger one is.
    """

    stops_runs = True
    needs_curves = True
    method = "as their curves fell behind those of good runs, and counted as poor runs"

    def __init__(self, sign: int) -> None:
        super().__init__()
        self._sign = sign
        self._curves: dict[int, deque[Curve]] = {}
        self._runs = 0

    def note(self, places: Ints, outcomes: Outcomes, curves: Sequence[Curve] = ()) -> None:
        is_whole = outcomes.have(Status.OK)
        for place, curve, counts in zip(places.tolist(), curves, is_whole, strict=False):
            if curve and counts:
                self._curves.setdefault(place, deque(maxlen=RECENT)).append(curve)

    def limits(self, place: int, at_least: float = 0) -> RunLimits:
        curves = self._curves.get(place, ())
        if len(curves) < LEAST_CURVES:
            return NO_LIMITS
        self._runs += 1
        if self._runs % SPARED == 0:
            return NO_LIMITS
        return RunLimits(envelope=self._envelope(curves))

    def _envelope(self, curves: Sequence[Curve]) -> Envelope | None:
        best_first = sorted(curves, key=lambda curve: self._cost_at(curve, math.inf))
        good = best_first[: math.ceil(GOOD * len(curves))]
        least_bound = self._cost_at(good[-1], math.inf)
        whole_effort = statistics.median(effort for *_, (effort, _) in good)

        bounds = []
        for share in CHECKS:
            effort = share * whole_effort
            costs = [self._cost_at(curve, effort) for curve in good]
            if max(costs) < math.inf:  # else a good run had no value yet
                margin = max(costs) - min(costs)
                bounds.append((effort, self._sign * (max(*costs, least_bound) + margin)))
        if not bounds:
            return None
        return Envelope(tuple(bounds), LAST_STOP * whole_effort, self._sign)

    def _cost_at(self, curve: Curve, effort: float) -> float:
        value = value_at(curve, effort)
        return math.inf if value is None else self._sign * value
