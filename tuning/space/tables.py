"""Reads an entry of a study's `[parameters]`."""

import numbers
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from instances.errors import InputError
from solvers.parameters import Choice, Real, Value, Whole, show
from tuning.space.parameter import Levels, Parameter, Range
from tuning.validation import OneOrMore, Table, checked


class ParameterTable(Table):
    levels: OneOrMore[Any] | None = None
    low: Any = None
    high: Any = None
    log: bool = False
    digits: Annotated[int, Field(ge=0, le=15)] | None = None
    ordered: bool = False
    when: str | None = None
    default: Any = None


def parameter_table(written: Any) -> ParameterTable:
    if isinstance(written, np.ndarray):
        written = written.tolist()
    content = dict(written) if isinstance(written, Mapping) else {"levels": written}
    table = checked(ParameterTable, content)
    if table.levels is None:
        is_sound = table.low is not None and table.high is not None and not table.ordered
    else:
        is_sound = all(x is None for x in (table.low, table.high, table.digits)) and not table.log
    if not is_sound:
        raise InputError(
            "a table holds either `levels` (and maybe `ordered`), or `low` and `high` (and maybe "
            "`log` and `digits`)."
        )
    if table.levels == []:
        raise InputError("the list of levels is empty. List some, or remove it to use the default.")
    return table


def as_declared(declared: Real | Choice) -> Parameter:
    """Over all that its solver suggests."""
    if isinstance(declared, Choice):
        return Parameter(declared.name, Levels(list(declared.choices)), default=declared.default)
    domain = Range(*declared.search, declared.log, isinstance(declared, Whole))
    return Parameter(declared.name, domain, default=declared.default)


def as_written(declared: Real | Choice, written: Any) -> Parameter:
    table = parameter_table(written)
    domain: Range | Levels
    if table.levels is not None:
        domain = Levels(_levels(declared, table.levels), table.ordered)
    elif isinstance(declared, Choice):
        raise InputError(f"it has no range. List levels from: {declared.allowed()}.")
    elif any(isinstance(end, str) and end != declared.word for end in (table.low, table.high)):
        bounds = str(table.low), str(table.high)
        is_whole = isinstance(declared, Whole)
        domain = Range(*declared.valid, table.log, is_whole, table.digits, bounds)
    else:
        domain = _range(declared, table)
    default = declared.default if table.default is None else declared.check(table.default)
    return Parameter(declared.name, domain, table.when, default)


def _levels(declared: Real | Choice, written: list[Any]) -> list[Value]:
    levels: dict[Value, None] = {}
    for level in map(declared.check, written):
        if level in levels:
            raise InputError(f"the level {show(level)} is listed twice. Remove one.")
        levels[level] = None
    return list(levels)


def _range(declared: Real, table: ParameterTable) -> Range:
    for end in (table.low, table.high):
        if isinstance(declared.check(end), str):
            raise InputError(f"low and high must be numbers; found {end!r}.")
        if table.digits is not None and round(end, table.digits) != end:
            raise InputError(f"{end} has more than {table.digits} digits. Raise digits.")
    if not table.low < table.high:
        raise InputError(f"low ({table.low}) must be below high ({table.high}).")
    if table.log and table.low <= 0:
        raise InputError(f"with log = true, low must be above 0; found {table.low}.")
    # A share or a chance is written from 0 to 1, and nobody means only its two ends by that.
    written_whole = all(isinstance(end, numbers.Integral) for end in (table.low, table.high))
    is_whole = isinstance(declared, Whole) or bool(
        written_whole and table.high - table.low > 1 and not table.digits
    )
    number = int if is_whole else float
    return Range(number(table.low), number(table.high), table.log, is_whole, table.digits)
