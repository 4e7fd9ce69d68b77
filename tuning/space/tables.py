"""Reads an entry of a study's `[parameters]`."""

import logging
import numbers
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from solvers.parameters import Choice, Real, Value, Whole, show
from swarmtune.errors import InputError, excerpt
from tuning.space.parameter import Levels, Parameter, Range
from tuning.validation import OneOrMore, Table, checked

MAX_LEVELS = 100_000  # of one parameter
MAX_STEPS = 10**7  # from 0 to the end of a real range; Optuna cannot tell finer steps apart
NONE = {"none": True}  # how TOML, which has no word for it, writes None


class ParameterTable(Table):
    levels: OneOrMore[Any] | None = None
    low: Any = None
    high: Any = None
    step: Any = None
    log: bool = False
    digits: Annotated[int, Field(ge=0, le=15)] | None = None
    ordered: bool = False
    when: str | None = None
    default: Any = None  # there is none; NONE makes None the default


def value_of(written: Any) -> Any:
    return None if isinstance(written, Mapping) and written == NONE else written


def parameter_table(written: Any) -> ParameterTable:
    if value_of(written) is None:
        written = [None]
    content = dict(written) if isinstance(written, Mapping) else {"levels": written}
    levels = content.get("levels")
    if isinstance(levels, np.ndarray):
        content["levels"] = levels = levels.tolist()
    if isinstance(levels, Sized) and not isinstance(levels, str) and len(levels) > MAX_LEVELS:
        raise InputError(f"it has more than the limit of {MAX_LEVELS:,} levels. Write a range.")
    table = checked(ParameterTable, content)
    if table.levels is None:
        is_sound = table.low is not None and table.high is not None and not table.ordered
    else:
        of_a_range = table.low, table.high, table.step, table.digits
        is_sound = all(one is None for one in of_a_range) and not table.log
    if not is_sound:
        raise InputError(
            "a table holds either `levels` (and maybe `ordered`), or `low` and `high` (and maybe "
            "`step`, `log` and `digits`)."
        )
    if table.levels == []:
        raise InputError("the list of levels is empty. List some, or remove it to use the default.")
    if table.levels is None:
        return table
    changes: dict[str, Any] = {"levels": list(map(value_of, table.levels))}
    if content.get("default", "") is None and any(one is None for one in changes["levels"]):
        changes["default"] = NONE
    return table.model_copy(update=changes)


def note_tuple(name: str, written: Any) -> None:
    """To other tuners `(1, 3)` is a range, and so are `(0, 100, 5)` and `(0.1, 10, "log")`."""
    if not isinstance(written, tuple) or len(written) not in (2, 3):
        return
    low, high, *more = written
    if _is_number(low) and _is_number(high) and not any(_is_number(x) and x > high for x in more):
        logging.getLogger("swarmtune").warning(
            '%s = %s is taken as %s levels, not as a range. For a range, write {"low": %s, '
            '"high": %s}; for levels, a list.',
            *(name, excerpt(written), "three" if more else "two", low, high),
        )


def as_declared(declared: Real | Choice) -> Parameter:
    """Over all that its solver suggests."""
    if isinstance(declared, Choice):
        return Parameter(declared.name, Levels(list(declared.choices)), default=declared.default)
    domain = Range(*declared.search, declared.log, isinstance(declared, Whole))
    return Parameter(declared.name, domain, default=declared.default)


def as_written(declared: Real | Choice, written: Any) -> Parameter:
    table = parameter_table(written)
    note_tuple(declared.name, written)
    domain: Range | Levels
    if table.levels is not None:
        domain = Levels(_levels(declared, table.levels), table.ordered)
    elif isinstance(declared, Choice):
        raise InputError(f"it has no range. List levels from: {declared.allowed()}.")
    else:
        domain = range_of(declared, table)
    default = declared.default if table.default is None else declared.check(value_of(table.default))
    return Parameter(declared.name, domain, table.when, default)


def range_of(declared: Real, table: ParameterTable) -> Range:
    if any(isinstance(end, str) and end != declared.word for end in (table.low, table.high)):
        bounds = str(table.low), str(table.high)
        domain = Range(
            *declared.valid, table.log, isinstance(declared, Whole), table.digits, bounds
        )
    else:
        domain = _between_numbers(declared, table)
    return domain if table.step is None else _stepped(domain, table, declared)


def _levels(declared: Real | Choice, written: list[Any]) -> list[Value]:
    levels: dict[Value, None] = {}
    for level in map(declared.check, written):
        if level in levels:
            raise InputError(f"the level {show(level)} is listed twice. Remove one.")
        levels[level] = None
    if None in levels and show(None) in levels:
        raise InputError("None and the text 'None' look alike in every table. Rename the text.")
    return list(levels)


def _between_numbers(declared: Real, table: ParameterTable) -> Range:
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
    written = table.low, table.high, 1 if table.step is None else table.step
    is_whole = isinstance(declared, Whole) or bool(
        all(isinstance(one, numbers.Integral) for one in written)
        and table.high - table.low > 1
        and not table.digits
    )
    number = int if is_whole else float
    return Range(number(table.low), number(table.high), table.log, is_whole, table.digits)


def _stepped(domain: Range, table: ParameterTable, declared: Any) -> Range:
    """It ends at the last step that `high` allows."""
    step = table.step
    if not _is_number(step) or not 0 < step < 1e300 or (domain.whole and step != int(step)):
        noun = "whole number" if domain.whole else "number"
        raise InputError(f"step must be a {noun} above 0; found {excerpt(step)}.")
    if table.digits is not None or (table.log and not (domain.whole and step == 1)):
        raise InputError("step goes with neither log nor digits. Remove one, or list the levels.")
    if not _is_number(table.low):
        raise InputError("steps count from low, so it must be a number. Or use digits for step.")
    number = int if domain.whole else float
    domain = replace(domain, low=number(declared.check(table.low)), step=number(step))
    if domain.bounds:
        return domain
    if not domain.whole and max(-domain.low, domain.high) > MAX_STEPS * step:
        raise InputError(f"step ({step}) is too fine for numbers of this size. Use digits.")
    if (high := domain.last_step(domain.high)) == domain.low:
        raise InputError(f"step ({step}) leaves only low ({table.low}). Make it smaller.")
    return replace(domain, high=high)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
