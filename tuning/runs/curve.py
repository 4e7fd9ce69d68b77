"""A run's curve: its value as its effort grows. Workers import this, so it needs no NumPy."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from swarmtune.errors import excerpt
from tuning.runs.figures import Unreadable, number_in

CURVE = "curve"  # its name among what a solver gives
MOST_POINTS = 100  # that the record keeps
MOST_HELD = 200_000  # points of a run that goes on; it then keeps a tenth of that
LOG_SPAN = 1000  # how many times its start the end of a span is, on a log scale

Point = tuple[float, float]  # an effort, and the value from then on
Curve = Sequence[Point]

_effort = itemgetter(0)


def is_curve(given: Any) -> bool:
    """Whether this is meant as a curve. A number or a text of that name is a figure."""
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0


def curve_in(given: Any) -> list[Point]:
    """Reads a list of pairs.

    Raises:
        Unreadable: if it has anything else, or its efforts fall.
    """
    curve = []
    for pair in given:
        if isinstance(pair, str | Mapping) or not is_curve(pair) or len(pair) != 2:
            raise Unreadable(f"gave {excerpt(pair)} in its curve, for a pair of effort and value")
        curve.append(point_of(*pair))
    for (earlier, _), (later, _) in pairwise(curve):
        _require_order(earlier, later)
    return curve


def point_of(effort: Any, value: Any) -> Point:
    """Checks one point of a curve, or raises `Unreadable`."""
    point = number_in(effort), number_in(value)
    if point[0] < 0:
        raise Unreadable(f"gave the effort {point[0]} in its curve, which is below 0")
    return point


def value_at(curve: Curve, effort: float) -> float | None:
    """Gives the value that holds after so much effort, or None if there is none yet."""
    reached = bisect_right(curve, effort, key=_effort)
    if not reached:
        return None
    _, value = curve[reached - 1]
    return value


def thinned(curve: Curve, most: int = MOST_POINTS) -> Curve:
    """Keeps at most so many points, with the first and the last.

    They are spread over the effort, half of them evenly and half on a log scale.
    """
    if len(curve) <= most:
        return curve
    end = _effort(curve[-1])
    start = max(_effort(curve[0]), end / 1e6)
    kept = {0, len(curve) - 1}
    steps = most // 2
    for step in range(1, steps if end else 0):
        share = step / steps
        for effort in (share * end, start * (end / start) ** share):
            kept.add(max(bisect_right(curve, effort, key=_effort) - 1, 0))
    return [curve[place] for place in sorted(kept)]


class CurveMean(NamedTuple):
    """The rule for the mean of a curve: the area under it, divided by its width.

    Attributes:
        sign: 1 if less is better, and -1 if more is.
        span: the efforts from which and to which it is taken, if the study gives them.
        log: whether each doubling of the effort counts alike.
    """

    sign: int
    span: Sequence[float] | None = None
    log: bool = False

    def efforts(self, end: float) -> tuple[float, float]:
        """Gives the span, which ends at this effort unless the study says where."""
        if self.span:
            return self.span[0], self.span[1]
        if self.log:
            return end / LOG_SPAN, end
        return 0, end

    def value_before(self, curve: Curve) -> float:
        """Gives what counts before the first point: its value, made worse by 100%."""
        _, first = curve[0]
        return first + self.sign * abs(first)

    def of(self, curve: Curve, limit: float | None) -> float:
        """Gives the mean of a curve. Without a span or a limit, that ends at its last point."""
        start, end = self.efforts(limit or _effort(curve[-1]))
        if not end:
            return curve[-1][1]
        scale = math.log if self.log else float
        steps = [(0, self.value_before(curve)), *curve, (end, 0)]
        area = 0.0
        for (since, value), (until, _) in pairwise(steps):
            if max(since, start) < min(until, end):
                area += value * (scale(min(until, end)) - scale(max(since, start)))
        return area / (scale(end) - scale(start))


class Envelope(NamedTuple):
    """The worst values with which a run is still worth going on.

    Attributes:
        bounds: those values, each from its effort on.
        until: the effort from which no run is stopped any more.
        sign: 1 if less is better, and -1 if more is.
    """

    bounds: tuple[Point, ...]
    until: float
    sign: int

    def is_left_at(self, point: Point) -> bool:
        """Whether a run that has come to this point is hopeless."""
        effort, value = point
        bound = value_at(self.bounds, effort)
        return bound is not None and effort <= self.until and self.sign * (value - bound) > 0


class Hopeless(BaseException):
    """Ends a run that has left its envelope. It passes the `except Exception` of a solver."""


class GrowingCurve:
    """Takes a run's points as they come.

    Args:
        envelope: that of the run, if it may be stopped.

    Attributes:
        is_hopeless: whether the run has left its envelope. The last point is then where it did.
    """

    def __init__(self, envelope: Envelope | None) -> None:
        self._envelope = envelope
        self.points: list[Point] = []
        self.is_hopeless = False

    def add(self, effort: Any, value: Any) -> None:
        """Adds a point.

        Raises:
            Hopeless: if the run is to end here.
            Unreadable: if the point is none.
        """
        if self.is_hopeless:  # the solver has caught the first
            raise Hopeless
        point = point_of(effort, value)
        if self.points:
            _require_order(_effort(self.points[-1]), _effort(point))
        if len(self.points) == MOST_HELD:
            self.points = list(thinned(self.points, MOST_HELD // 10))
        self.points.append(point)
        if self._envelope and self._envelope.is_left_at(point):
            self.is_hopeless = True
            raise Hopeless


def _require_order(earlier: float, later: float) -> None:
    if later < earlier:
        raise Unreadable(
            f"gave the effort {later} after {earlier} in its curve, where efforts have to rise"
        )
