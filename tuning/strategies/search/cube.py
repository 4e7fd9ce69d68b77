"""Configurations as rows of numbers, so that thousands can be drawn and compared at once.

A value is its place, from 0 to 1, in its range or among its levels. NaN is an inactive parameter,
or a default that lies outside.
"""

import math
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from tuning.analysis.gaps import Floats
from tuning.studies.distributions import holds

# From the values of the deciding parameters: the inactive ones, or None if that is forbidden.
Rule = Callable[[dict[str, Any]], Collection[str] | None]

APART = 0.5  # two categories; also an inactive number and one at the end of its range


class Numbers:
    """A range. Whole numbers, and other steps, each get a stretch of their own."""

    ordered = True

    def __init__(self, distribution: IntDistribution | FloatDistribution, parts: int) -> None:
        self._of, self._parts = distribution, parts
        half = (distribution.step or 0) / 2
        self._scale: Callable[[Any], Any] = np.log if distribution.log else np.asarray
        self._start = self._scale(distribution.low - half)
        self._width = self._scale(distribution.high + half) - self._start

    def place(self, value: Any) -> float:
        return float(self._places(value)) if holds(self._of, value) else math.nan

    def value(self, place: float) -> Any:
        value = float(self._values(np.array(place)))
        if isinstance(self._of, IntDistribution):
            return round(value)
        return min(max(float(f"{value:.15g}"), self._of.low), self._of.high)

    def snap(self, places: Floats) -> Floats:
        return self._places(self._values(places))

    def _places(self, values: Any) -> Floats:
        return np.asarray((self._scale(values) - self._start) / self._width)

    def _values(self, places: Floats) -> Floats:
        of, values = self._of, self._start + places * self._width
        values = np.exp(values) if of.log else values
        if of.step:
            return np.clip(  # type: ignore[no-any-return]
                of.low + np.round((values - of.low) / of.step) * of.step, of.low, of.high
            )
        # Users put these in tables, and no run can tell more than a hundredth of a range apart.
        unit = 10 ** np.floor(np.log10(self._width / self._parts * (values if of.log else 1)))
        return np.asarray(np.clip(np.round(values / unit) * unit, of.low, of.high))


class Levels:
    """Listed values. If all are numbers, or they are `ordered`, they stand at equal steps."""

    def __init__(self, distribution: CategoricalDistribution, ordered: bool) -> None:
        self.levels: list[Any] = list(distribution.choices)
        are_numbers = all(type(x) in (int, float) for x in self.levels)
        self.ordered = len(self.levels) > 2 and (ordered or are_numbers)
        if self.ordered and not ordered:
            self.levels.sort()

    def place(self, value: Any) -> float:
        if value not in self.levels:
            return math.nan
        return (self.levels.index(value) + 0.5) / len(self.levels)

    def value(self, place: float) -> Any:
        return self.levels[int(place * len(self.levels))]

    def snap(self, places: Floats) -> Floats:
        count = len(self.levels)
        return np.asarray((np.clip(np.floor(places * count), 0, count - 1) + 0.5) / count)


def _axis(distribution: Any, entry: Mapping[str, Any]) -> Levels | Numbers:
    if isinstance(distribution, CategoricalDistribution):
        return Levels(distribution, entry.get("ordered", False))
    return Numbers(distribution, 10_000 if "bounds" in entry else 100)  # bounds may leave little


class Cube:
    """`fit` gives the deciding values as a configuration has them, if bounds can move them."""

    def __init__(
        self,
        distributions: Mapping[str, BaseDistribution],
        deciding: Collection[str] = (),
        rule: Rule = lambda values: (),
        described: Mapping[str, Mapping[str, Any]] | None = None,
        fit: Callable[[dict[str, Any]], Mapping[str, Any]] | None = None,
    ) -> None:
        self.distributions, self.names = dict(distributions), list(distributions)
        self.axes = [_axis(one, (described or {}).get(n, {})) for n, one in distributions.items()]
        self._fit = fit
        self.ordered = np.array([axis.ordered for axis in self.axes])
        self._deciding = [j for j, name in enumerate(self.names) if name in deciding]
        self._rule = rule
        self._inactive = lru_cache(maxsize=50_000)(self._ask_rule)

    def encode(self, params: Mapping[str, Any]) -> list[float]:
        pairs = zip(self.names, self.axes, strict=True)
        return [axis.place(params[name]) if name in params else math.nan for name, axis in pairs]

    def decode(self, point: Floats) -> dict[str, Any]:
        entries = zip(self.names, self.axes, point.tolist(), strict=True)
        return {name: axis.value(place) for name, axis, place in entries if not math.isnan(place)}

    def random(self, chance: np.random.Generator, count: int) -> Floats:
        """Those of `count` random points that are allowed."""
        points, allowed = self.settle(chance.random((count, len(self.axes))))
        return np.asarray(points[allowed])

    def settle(self, places: Floats) -> tuple[Floats, Any]:
        """Places from 0 to 1 as the points of real configurations, and which are allowed."""
        points = np.column_stack([axis.snap(places[:, j]) for j, axis in enumerate(self.axes)])
        if self._fit:
            for point in points:
                values = {self.names[j]: self.axes[j].value(point[j]) for j in self._deciding}
                fitted = values | dict(self._fit(values))
                for j in self._deciding:
                    place = self.axes[j].place(fitted[self.names[j]])
                    point[j] = point[j] if math.isnan(place) else place
        keys = map(tuple, points[:, self._deciding].tolist())
        masks = np.array([self._inactive(key) for key in keys]).reshape(len(points), -1)
        points[masks[:, :-1]] = np.nan
        return points, masks[:, -1]

    def features(self, points: Floats) -> tuple[Floats, Any]:
        """Coordinates in which distance is Euclidean, and the parameter that owns each column.

        Two points that both lack a parameter do not differ in its columns.
        """
        blocks = []
        for axis, column in zip(self.axes, points.T, strict=True):
            if isinstance(axis, Levels) and not axis.ordered:
                count = len(axis.levels)
                blocks.append(np.floor(column[:, None] * count) == np.arange(count))
                blocks[-1] = blocks[-1] * APART / math.sqrt(2)
            else:
                absent = np.isnan(column) * APART / math.sqrt(2)
                blocks.append(np.column_stack([np.nan_to_num(column - 0.5), absent]))
        return np.hstack(blocks), np.repeat(np.arange(len(blocks)), [b.shape[1] for b in blocks])

    def _ask_rule(self, places: tuple[float, ...]) -> list[bool]:
        entries = zip(self._deciding, places, strict=True)
        inactive = self._rule({self.names[j]: self.axes[j].value(place) for j, place in entries})
        return [*(name in (inactive or ()) for name in self.names), inactive is not None]
