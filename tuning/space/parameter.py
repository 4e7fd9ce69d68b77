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
    """The numbers from `low` to `high`.

    Args:
        low: The smallest value.
        high: The largest value.
        log: Whether it is searched on a logarithmic scale.
        whole: Whether it holds only whole numbers.
        digits: The most digits that a value has after the decimal point.
        bounds: The formulas of its two ends, if these follow other parameters. Then `low` and
            `high` span all that the formulas can allow.
        step: The distance between its values, which count from `low`.
        exact: Values that a condition needs, and that `snap` must not round.
    """

    is_ordered: ClassVar[bool] = True

    low: float
    high: float
    log: bool = False
    whole: bool = False
    digits: int | None = None
    bounds: tuple[str, ...] = ()
    step: float | None = None
    exact: tuple[Any, ...] = ()

    def __contains__(self, value: Any) -> bool:
        if not self._spans(value):
            return False
        return not self.step or abs(value - self.nearest(value)) <= 1e-8 * self.step

    @property
    def spacing(self) -> float:
        """The distance between neighbouring values. It is 0 if any real number will do."""
        if self.step:
            return self.step
        if self.whole:
            return 1
        return 0

    def steps(self) -> int:
        """Counts the values of a range that has a `step`."""
        return self._steps_to(self.high) + 1

    def at_step(self, count: int) -> float:
        """Gives the value that lies `count` steps above `low`."""
        # In decimals, so that three steps of 0.1 are 0.3.
        value = _decimal(self.low) + count * _decimal(self.step)
        if self.whole:
            return int(value)
        return float(value) + 0.0  # adding zero turns -0.0 into 0.0

    def last_step(self, limit: float) -> float:
        """Gives the value of the last step that does not pass `limit`."""
        return self.at_step(self._steps_to(limit))

    def nearest(self, value: float) -> float:
        """Gives the value of the range that is nearest to any number."""
        value = min(max(value, self.low), self.high)
        if self.step:
            return self.at_step(round((value - self.low) / self.step))
        if self.whole:
            return round(value)
        if self.digits is None:
            return float(f"{value:.15g}")
        return round(value, self.digits) + 0.0

    def four_levels(self) -> list[Value]:
        """Gives four values that are evenly spread over the range, or fewer if some coincide."""
        if self.log:
            points = np.geomspace(self.low, self.high, 4).tolist()
        else:
            points = np.linspace(self.low, self.high, 4).tolist()
        if self.whole:
            levels = [round(point) for point in points]
        else:
            levels = [float(f"{point:.3g}") for point in points]
        return list(dict.fromkeys(levels))

    def between(self, share: float) -> float:
        """Gives the value at a share of the way from low to high, with no needless digits."""
        if self.log:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low * (1 - share) + self.high * share
        if self.whole or self.step:
            return self.nearest(value)
        if self.low == self.high:
            return self.low
        magnitude = self.high - self.low
        if self.log:
            magnitude = min(value, magnitude)
        digits = 3 - math.floor(math.log10(magnitude))
        return min(max(round(value, digits), self.low), self.high)

    def place(self, value: Any) -> float:
        """Gives the place of a value, or NaN if it lies outside."""
        if not self._spans(value):
            return math.nan
        return float(self._places(value))

    def value(self, place: float) -> Any:
        """Gives the value that a place stands for."""
        return self._tidy(float(self._values(np.array(place))))

    def values_at(self, places: Floats) -> list[Any]:
        """Gives the value that each place stands for."""
        return [self._tidy(value) for value in self._values(places).tolist()]

    def snap(self, places: Floats) -> Floats:
        """Gives the nearest places that stand for values."""
        return self._places(self._values(places))

    def _spans(self, value: Any) -> bool:
        if value is None or isinstance(value, str) or not self.low <= value <= self.high:
            return False
        return not self.whole or value == int(value)

    def _steps_to(self, limit: float) -> int:
        steps = (_decimal(limit) - _decimal(self.low)) / _decimal(self.step)
        if steps < 10**15:
            steps = round(steps, 9)  # 3 * 0.7 is below 2.1
        return math.floor(steps)

    def _tidy(self, value: float) -> float:
        """Removes the rounding errors of `_values`."""
        if self.whole:
            return round(value)
        if self.step:
            return self.nearest(value)
        if value in self.exact:
            return value
        return float(min(max(float(f"{value:.15g}"), self.low), self.high))

    @cached_property
    def _start_and_width(self) -> tuple[Any, Any]:
        # Half a step beyond each end, so that each whole number gets an equal stretch.
        margin = self.spacing / 2
        start = self._scaled(self.low - margin)
        end = self._scaled(self.high + margin)
        return start, end - start

    def _scaled(self, values: Any) -> Any:
        if self.log:
            return np.log(values)
        return np.asarray(values)

    def _places(self, values: Any) -> Floats:
        start, width = self._start_and_width
        return np.asarray((self._scaled(values) - start) / width)

    def _values(self, places: Floats) -> Floats:
        start, width = self._start_and_width
        values = start + places * width
        if self.log:
            values = np.exp(values)
        spacing = self.spacing
        if spacing:
            values = self.low + np.round((values - self.low) / spacing) * spacing
        else:
            values = self._with_few_digits(values, width)
        for value in self.exact:
            values = np.where(places == self._places(value), value, values)
        return np.asarray(np.clip(values, self.low, self.high))

    def _with_few_digits(self, values: Any, width: Any) -> Any:
        """Rounds real values, because users put them in tables."""
        parts = 100  # no run can tell more than a hundredth of a range apart
        if self.bounds:
            parts = 10_000  # they may leave only a small part of the range
        resolution = width / parts
        if self.log:
            resolution = resolution * values
        unit = 10 ** np.floor(np.log10(resolution))
        return np.round(values / unit) * unit


@dataclass(frozen=True)
class Levels:
    """The listed values of a parameter.

    Args:
        values: The levels, as the study lists them.
        ordered: Whether their order has a meaning. Then they stand at equal steps, as levels
            also do if all are numbers.
    """

    values: list[Any]
    ordered: bool = False

    def __contains__(self, value: Any) -> bool:
        return value in self._ranks

    @cached_property
    def _ranks(self) -> dict[Any, int]:
        ranks: dict[Any, int] = {}
        for rank, value in enumerate(self.by_place):
            ranks.setdefault(value, rank)
        return ranks

    def level(self, value: Any) -> Any:
        """Gives the level that equals a value, as 1 does 1.0."""
        return self.by_place[self._ranks[value]]

    @cached_property
    def is_ordered(self) -> bool:
        """Whether some levels lie between others."""
        are_numbers = all(type(value) in (int, float) for value in self.values)
        return len(self.values) > 2 and (self.ordered or are_numbers)

    @cached_property
    def by_place(self) -> list[Any]:
        """The levels in the order of their places."""
        if self.is_ordered and not self.ordered:
            return sorted(self.values)
        return self.values

    def between(self, share: float) -> Any:
        """Gives the level at a share of the way through the list."""
        return self.values[int(share * len(self.values))]

    def place(self, value: Any) -> float:
        """Gives the place of a value, or NaN if it is no level."""
        if value not in self:
            return math.nan
        return (self._ranks[value] + 0.5) / len(self.values)

    def value(self, place: float) -> Any:
        """Gives the level that a place stands for."""
        return self.by_place[int(place * len(self.values))]

    def values_at(self, places: Floats) -> list[Any]:
        """Gives the level that each place stands for."""
        return [self.value(place) for place in places.tolist()]

    def snap(self, places: Floats) -> Floats:
        """Gives the nearest places that stand for levels."""
        count = len(self.values)
        ranks = np.clip(np.floor(places * count), 0, count - 1)
        return np.asarray((ranks + 0.5) / count)


@dataclass(frozen=True)
class Parameter:
    """A parameter as a study tunes or fixes it.

    Args:
        name: The solver's name for it.
        domain: The values that it may take.
        when: The condition under which it is tuned.
        default: Its value in the baseline. A record keeps it there, and not here.
    """

    name: str
    domain: Range | Levels
    when: str | None = None
    default: Any = None

    @property
    def is_tuned(self) -> bool:
        """Whether there is a choice. A parameter with one level is fixed."""
        return isinstance(self.domain, Range) or len(self.domain.values) > 1

    def to_json(self) -> Json:
        """Gives the entry that a record stores for it."""
        domain = self.domain
        entry: Json
        if isinstance(domain, Levels):
            entry = {"levels": domain.values, "ordered": domain.ordered or None}
        else:
            entry = {
                "low": domain.low,
                "high": domain.high,
                "log": domain.log,
                "whole": domain.whole,
                "digits": domain.digits,
                "step": domain.step,
                "bounds": list(domain.bounds) or None,
            }
        entry["when"] = self.when
        return {key: value for key, value in entry.items() if value is not None}

    @classmethod
    def from_json(cls, name: str, entry: Json) -> "Parameter":
        """Reads a parameter from a record.

        Args:
            name: The parameter's name.
            entry: What `to_json` gave.
        """
        domain: Range | Levels
        if "levels" in entry:
            domain = Levels(entry["levels"], ordered="ordered" in entry)
        else:
            fields = {key: value for key, value in entry.items() if key not in ("when", "bounds")}
            domain = Range(**fields, bounds=tuple(entry.get("bounds", ())))
        return cls(name, domain, when=entry.get("when"))


def _decimal(number: Any) -> Decimal:
    return Decimal(str(number))
