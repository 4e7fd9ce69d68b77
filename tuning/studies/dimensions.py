"""What a study says about one parameter: its levels or its range."""

import math
import numbers
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.errors import InputError
from solvers.conditions import Condition, Formula
from solvers.parameters import Choice, Parameter, Params, Value, Whole, show
from solvers.solver import Tunable
from tuning.studies.schema import ParameterTable, checked

_HULL_DRAWS = 2000


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool
    whole: bool

    def four_levels(self) -> list[Value]:
        points = (np.geomspace if self.log else np.linspace)(self.low, self.high, 4).tolist()
        return list(dict.fromkeys(round(x) if self.whole else float(f"{x:.3g}") for x in points))

    def at(self, share: float) -> float:
        """The value at a share of the way from low to high, with no needless digits."""
        low, high = self.low, self.high
        value = low * (high / low) ** share if self.log else low * (1 - share) + high * share
        if self.whole or low == high:
            return round(value) if self.whole else low
        places = 3 - math.floor(math.log10(min(value, high - low) if self.log else high - low))
        return min(max(round(value, places), low), high)

    def share(self, value: float) -> float:
        inside, scale = min(max(value, self.low), self.high), math.log if self.log else float
        return (scale(inside) - scale(self.low)) / (scale(self.high) - scale(self.low))


@dataclass(frozen=True)
class Dimension:
    """One level means that it is fixed. With `bounds`, the range holds all that they can allow."""

    values: list[Value] | Range
    when: Condition | None = None
    default: Value | None = None
    digits: int | None = None
    ordered: bool = False
    bounds: tuple[Formula, ...] = ()

    def varies(self) -> bool:
        return isinstance(self.values, Range) or len(self.values) > 1

    def fit(self, value: Any, others: Params) -> Any:
        """Rounds to `digits`. A value beyond its bounds takes the same place within them, and NaN
        their middle."""
        if not isinstance(self.values, Range) or isinstance(value, str):
            return value
        if self.bounds:
            allowed = self._allowed(others)
            if allowed and not allowed.low <= value <= allowed.high:
                value = allowed.at(0.5 if math.isnan(value) else self.values.share(value))
            elif math.isnan(value):
                value = self.values.at(0.5)
        return value if self.digits is None else round(value, self.digits) + 0

    def is_empty(self, others: Params) -> bool:
        """Whether its bounds leave it no value."""
        return None not in self._ends(others) and not self._allowed(others)

    def _ends(self, others: Params) -> list[Any]:
        ends: list[Any] = [bound.value(others) for bound in self.bounds]
        is_plain = self.digits is None or None in ends
        return ends if is_plain else [round(end, self.digits) for end in ends]

    def _allowed(self, others: Params) -> Range | None:
        assert isinstance(self.values, Range)
        if None in (ends := self._ends(others)):
            return None
        low, high = max(ends[0], self.values.low), min(ends[1], self.values.high)
        if self.values.whole:
            low, high = math.ceil(low), math.floor(high)
        return replace(self.values, low=low, high=high) if low <= high else None


def as_declared(declared: Parameter) -> Dimension:
    if isinstance(declared, Choice):
        return Dimension(list(declared.choices))
    return Dimension(Range(*declared.search, declared.log, isinstance(declared, Whole)))


def parameter_table(written: Any) -> ParameterTable:
    if isinstance(written, np.ndarray):
        written = written.tolist()
    content = dict(written) if isinstance(written, Mapping) else {"levels": written}
    table = checked(ParameterTable, content)
    ends = [end is not None for end in (table.low, table.high)]
    is_range = table.levels is None and all(ends) and not table.ordered
    if not is_range and (
        table.levels is None or any(ends) or table.log or table.digits is not None
    ):
        raise InputError(
            "a table holds either `levels` (and maybe `ordered`), or `low` and `high` (and maybe "
            "`log` and `digits`)."
        )
    if table.levels == []:
        raise InputError("the list of levels is empty. List some, or remove it to use the default.")
    return table


def as_written(solver: Tunable, declared: Parameter, written: Any) -> Dimension:
    table, bounds = parameter_table(written), tuple[Formula, ...]()
    values: list[Value] | Range
    if table.levels is not None:
        values = _levels(declared, table.levels)
    elif isinstance(declared, Choice):
        raise InputError(f"it has no range. List levels from: {declared.allowed()}.")
    elif any(isinstance(end, str) and end != declared.word for end in (table.low, table.high)):
        bounds = tuple(Formula(str(end), solver.declared) for end in (table.low, table.high))
        values = Range(*declared.valid, table.log, isinstance(declared, Whole))
    else:
        values = _range(declared, table)
    return Dimension(
        values,
        when=None if table.when is None else Condition(table.when, solver.declared),
        default=None if table.default is None else declared.check(table.default),
        digits=table.digits,
        ordered=table.ordered,
        bounds=bounds,
    )


def with_hull(dimension: Dimension, values_of: Callable[[str], list[Value] | Range]) -> Dimension:
    """Narrows its range to what its bounds give, at the others' ends and at random points."""
    chance, wide = random.Random(0), dimension.values
    assert isinstance(wide, Range)

    def draw(values: list[Value] | Range) -> Value:
        if isinstance(values, list):
            return values[int(chance.random() * len(values))]
        return values.at(min(max(3 * chance.random() - 1, 0), 1))

    names = sorted({name for bound in dimension.bounds for name in bound.names})
    draws = ({name: draw(values_of(name)) for name in names} for _ in range(_HULL_DRAWS))
    ranges = list(filter(None, map(dimension._allowed, draws)))
    low, high = min((r.low for r in ranges), default=0), max((r.high for r in ranges), default=0)
    if low >= high:
        raise InputError("low is never below high. Check the two.")
    if wide.log and low <= 0:
        raise InputError(f"with log = true, low must be above 0; it can be {low}.")
    return replace(dimension, values=replace(wide, low=low, high=high))


def _levels(declared: Parameter, written: list[Any]) -> list[Value]:
    levels: dict[Value, None] = {}
    for level in map(declared.check, written):
        if level in levels:
            raise InputError(f"the level {show(level)} is listed twice. Remove one.")
        levels[level] = None
    return list(levels)


def _range(declared: Parameter, table: ParameterTable) -> Range:
    for bound in (table.low, table.high):
        if isinstance(declared.check(bound), str):
            raise InputError(f"low and high must be numbers; found {bound!r}.")
        if table.digits is not None and round(bound, table.digits) != bound:
            raise InputError(f"{bound} has more than {table.digits} digits. Raise digits.")
    if not table.low < table.high:
        raise InputError(f"low ({table.low}) must be below high ({table.high}).")
    if table.log and table.low <= 0:
        raise InputError(f"with log = true, low must be above 0; found {table.low}.")
    # A share or a chance is written from 0 to 1, and nobody means only its two ends by that.
    written_whole = all(isinstance(bound, numbers.Integral) for bound in (table.low, table.high))
    if isinstance(declared, Whole) or (
        written_whole and table.high - table.low > 1 and not table.digits
    ):
        return Range(int(table.low), int(table.high), table.log, whole=True)
    return Range(float(table.low), float(table.high), table.log, whole=False)
