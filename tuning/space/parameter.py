"""A parameter in its one form, from the study file to the model and the report.

A value's *place* is where it lies in its range or among its levels, from 0 to 1.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from solvers.parameters import Value

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Json = dict[str, Any]  # only on its way to or from a file


@dataclass(frozen=True)
class Range:
    """Numbers from `low` to `high`. With `bounds`, all that those two formulas can allow."""

    is_ordered: ClassVar[bool] = True

    low: float
    high: float
    log: bool = False
    whole: bool = False
    digits: int | None = None
    bounds: tuple[str, ...] = ()
    step: float | None = None
    exact: tuple[Any, ...] = ()  # values that a condition needs, and `snap` must not round

    def __contains__(self, value: Any) -> bool:
        if not self._spans(value):
            return False
        return not self.step or abs(value - self.nearest(value)) <= 1e-8 * self.step

    def steps(self) -> int:
        """How many values it has, if it has a `step`."""
        return self._steps_to(self.high) + 1

    def at_step(self, count: int) -> float:
        """In decimals, so that three steps of 0.1 are 0.3."""
        value = _decimal(self.low) + count * _decimal(self.step)
        return int(value) if self.whole else float(value) + 0.0

    def last_step(self, limit: float) -> float:
        return self.at_step(self._steps_to(limit))

    def nearest(self, value: float) -> float:
        """Its own value that is nearest to any number."""
        value = min(max(value, self.low), self.high)
        if self.step:
            return self.at_step(round((value - self.low) / self.step))
        if self.whole:
            return round(value)
        return float(f"{value:.15g}") if self.digits is None else round(value, self.digits) + 0.0

    def four_levels(self) -> list[Value]:
        points = (np.geomspace if self.log else np.linspace)(self.low, self.high, 4).tolist()
        return list(dict.fromkeys(round(x) if self.whole else float(f"{x:.3g}") for x in points))

    def between(self, share: float) -> float:
        """The value at a share of the way from low to high, with no needless digits."""
        low, high = self.low, self.high
        value = low * (high / low) ** share if self.log else low * (1 - share) + high * share
        if self.whole or self.step or low == high:
            return self.nearest(value) if self.whole or self.step else low
        places = 3 - math.floor(math.log10(min(value, high - low) if self.log else high - low))
        return min(max(round(value, places), low), high)

    def place(self, value: Any) -> float:
        return float(self._places(value)) if self._spans(value) else math.nan

    def value(self, place: float) -> Any:
        return self._tidy(float(self._values(np.array(place))))

    def values_at(self, places: Floats) -> list[Any]:
        return list(map(self._tidy, self._values(places).tolist()))

    def snap(self, places: Floats) -> Floats:
        """The nearest places that stand for values."""
        return self._places(self._values(places))

    def _spans(self, value: Any) -> bool:
        if value is None or isinstance(value, str) or not self.low <= value <= self.high:
            return False
        return not self.whole or value == int(value)

    def _steps_to(self, limit: float) -> int:
        steps = (_decimal(limit) - _decimal(self.low)) / _decimal(self.step)
        return math.floor(round(steps, 9) if steps < 10**15 else steps)  # 3 * 0.7 is below 2.1

    def _tidy(self, value: float) -> float:
        if self.whole:
            return round(value)
        if self.step or value in self.exact:
            return self.nearest(value) if self.step else value
        return float(min(max(float(f"{value:.15g}"), self.low), self.high))

    @cached_property
    def _start_and_width(self) -> tuple[Any, Any]:
        """Half a step beyond each end, so that each whole number gets an equal stretch."""
        half = (self.step or self.whole) / 2
        start = self._scaled(self.low - half)
        return start, self._scaled(self.high + half) - start

    def _scaled(self, values: Any) -> Any:
        return np.log(values) if self.log else np.asarray(values)

    def _places(self, values: Any) -> Floats:
        start, width = self._start_and_width
        return np.asarray((self._scaled(values) - start) / width)

    def _values(self, places: Floats) -> Floats:
        start, width = self._start_and_width
        values = np.exp(start + places * width) if self.log else start + places * width
        if step := self.step or int(self.whole):
            values = self.low + np.round((values - self.low) / step) * step
        else:
            # Users put these in tables, and no run can tell more than a hundredth of a range
            # apart. Bounds may leave only a small part of the range.
            parts = 10_000 if self.bounds else 100
            unit = 10 ** np.floor(np.log10(width / parts * (values if self.log else 1)))
            values = np.round(values / unit) * unit
        for value in self.exact:
            values = np.where(places == self._places(value), value, values)
        return np.asarray(np.clip(values, self.low, self.high))


@dataclass(frozen=True)
class Levels:
    """Listed values. If all are numbers, or they are `ordered`, they stand at equal steps."""

    values: list[Any]
    ordered: bool = False

    def __contains__(self, value: Any) -> bool:
        return value in self._ranks

    @cached_property
    def _ranks(self) -> dict[Any, int]:
        return {value: rank for rank, value in reversed(list(enumerate(self.by_place)))}

    def level(self, value: Any) -> Any:
        """The level that equals it, as 1 does 1.0."""
        return self.by_place[self._ranks[value]]

    @cached_property
    def is_ordered(self) -> bool:
        are_numbers = all(type(value) in (int, float) for value in self.values)
        return len(self.values) > 2 and (self.ordered or are_numbers)

    @cached_property
    def by_place(self) -> list[Any]:
        return sorted(self.values) if self.is_ordered and not self.ordered else self.values

    def between(self, share: float) -> Any:
        return self.values[int(share * len(self.values))]

    def place(self, value: Any) -> float:
        return (self._ranks[value] + 0.5) / len(self.values) if value in self else math.nan

    def value(self, place: float) -> Any:
        return self.by_place[int(place * len(self.values))]

    def values_at(self, places: Floats) -> list[Any]:
        return list(map(self.value, places.tolist()))

    def snap(self, places: Floats) -> Floats:
        count = len(self.values)
        return np.asarray((np.clip(np.floor(places * count), 0, count - 1) + 0.5) / count)


@dataclass(frozen=True)
class Parameter:
    name: str
    domain: Range | Levels
    when: str | None = None  # the condition under which it is tuned
    default: Any = None  # a record keeps it in the baseline, and not here

    @property
    def is_tuned(self) -> bool:
        """One level means that it is fixed."""
        return isinstance(self.domain, Range) or len(self.domain.values) > 1

    def to_json(self) -> Json:
        domain = self.domain
        if isinstance(domain, Levels):
            entry: Json = {"levels": domain.values, "ordered": domain.ordered or None}
        else:
            keys = ("low", "high", "log", "whole", "digits", "step")
            entry = {key: getattr(domain, key) for key in keys}
            entry["bounds"] = list(domain.bounds) or None
        entry["when"] = self.when
        return {key: value for key, value in entry.items() if value is not None}

    @classmethod
    def from_json(cls, name: str, entry: Json) -> "Parameter":
        if "levels" in entry:
            return cls(name, Levels(entry["levels"], "ordered" in entry), entry.get("when"))
        fields = {key: value for key, value in entry.items() if key not in ("when", "bounds")}
        return cls(name, Range(**fields, bounds=tuple(entry.get("bounds", ()))), entry.get("when"))


def _decimal(number: Any) -> Decimal:
    return Decimal(str(number))
