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
    """The keys of an entry in `[parameters]`."""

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
    """Gives the value that a study means: None for `{ none = true }`, else what it wrote."""
    if isinstance(written, Mapping) and written == NONE:
        return None
    return written


def parameter_table(written: Any) -> ParameterTable:
    """Checks an entry of `[parameters]`, and gives it as a table.

    Args:
        written: A table, a list of levels, or the one value of a fixed parameter.
    """
    content = _as_dict(written)
    table = checked(ParameterTable, content)
    if not _is_either_levels_or_range(table):
        raise InputError(
            "a table holds either `levels` (and maybe `ordered`), or `low` and `high` (and maybe "
            "`step`, `log` and `digits`)."
        )
    if table.levels is None:
        return table
    if not table.levels:
        raise InputError("the list of levels is empty. List some, or remove it to use the default.")
    levels = [value_of(level) for level in table.levels]
    changes: dict[str, Any] = {"levels": levels}
    default_is_none = "default" in content and content["default"] is None
    if default_is_none and any(level is None for level in levels):
        changes["default"] = NONE
    return table.model_copy(update=changes)


def note_tuple(name: str, written: Any) -> None:
    """Warns of a tuple that looks like a range, since it is taken as levels.

    To other tuners `(1, 3)` is a range, and so are `(0, 100, 5)` and `(0.1, 10, "log")`.

    Args:
        name: The parameter.
        written: Its entry in `[parameters]`.
    """
    if not isinstance(written, tuple) or len(written) not in (2, 3):
        return
    low, high, *rest = written
    if not (_is_number(low) and _is_number(high)):
        return
    if any(_is_number(third) and third > high for third in rest):
        return
    logging.getLogger("swarmtune").warning(
        '%s = %s is taken as %s levels, not as a range. For a range, write {"low": %s, '
        '"high": %s}; for levels, a list.',
        name,
        excerpt(written),
        "three" if rest else "two",
        low,
        high,
    )


def as_declared(declared: Real | Choice) -> Parameter:
    """Gives a parameter that is tuned over all the values that its solver suggests."""
    domain: Range | Levels
    if isinstance(declared, Choice):
        domain = Levels(list(declared.choices))
    else:
        low, high = declared.search
        domain = Range(low, high, log=declared.log, whole=isinstance(declared, Whole))
    return Parameter(declared.name, domain, default=declared.default)


def as_written(declared: Real | Choice, written: Any) -> Parameter:
    """Gives a parameter as a study tunes or fixes it.

    Args:
        declared: What the solver says of it.
        written: Its entry in `[parameters]`.
    """
    table = parameter_table(written)
    note_tuple(declared.name, written)
    domain: Range | Levels
    if table.levels is not None:
        domain = Levels(_checked_levels(declared, table.levels), table.ordered)
    elif isinstance(declared, Choice):
        raise InputError(f"it has no range. List levels from: {declared.allowed()}.")
    else:
        domain = range_of(declared, table)
    default: Any = declared.default
    if table.default is not None:
        default = declared.check(value_of(table.default))
    return Parameter(declared.name, domain, table.when, default)


def range_of(declared: Real, table: ParameterTable) -> Range:
    """Checks the range that a table describes, and gives it.

    Args:
        declared: What the solver says of the parameter.
        table: An entry that has `low` and `high`. Each is a number or a formula.
    """
    if any(isinstance(end, str) and end != declared.word for end in (table.low, table.high)):
        domain = _between_formulas(declared, table)
    else:
        domain = _between_numbers(declared, table)
    if table.step is None:
        return domain
    return _with_step(domain, table, declared)


def _as_dict(written: Any) -> dict[str, Any]:
    if value_of(written) is None:
        return {"levels": [None]}
    if not isinstance(written, Mapping):
        written = {"levels": written}
    content = dict(written)
    if isinstance(content.get("levels"), np.ndarray):
        content["levels"] = content["levels"].tolist()
    levels = content.get("levels")
    if isinstance(levels, Sized) and not isinstance(levels, str) and len(levels) > MAX_LEVELS:
        raise InputError(f"it has more than the limit of {MAX_LEVELS:,} levels. Write a range.")
    return content


def _is_either_levels_or_range(table: ParameterTable) -> bool:
    if table.levels is None:
        return table.low is not None and table.high is not None and not table.ordered
    of_a_range = [table.low, table.high, table.step, table.digits]
    return all(value is None for value in of_a_range) and not table.log


def _checked_levels(declared: Real | Choice, written: list[Any]) -> list[Value]:
    levels: dict[Value, None] = {}
    for value in written:
        level = declared.check(value)
        if level in levels:
            raise InputError(f"the level {show(level)} is listed twice. Remove one.")
        levels[level] = None
    if None in levels and show(None) in levels:
        raise InputError("None and the text 'None' look alike in every table. Rename the text.")
    return list(levels)


def _between_formulas(declared: Real, table: ParameterTable) -> Range:
    """Gives all that the solver takes. The space narrows it once it knows the other parameters."""
    low, high = declared.valid
    return Range(
        low,
        high,
        log=table.log,
        whole=isinstance(declared, Whole),
        digits=table.digits,
        bounds=(str(table.low), str(table.high)),
    )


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
    if isinstance(declared, Whole) or _means_whole_numbers(table):
        return Range(int(table.low), int(table.high), table.log, whole=True, digits=table.digits)
    return Range(float(table.low), float(table.high), table.log, digits=table.digits)


def _means_whole_numbers(table: ParameterTable) -> bool:
    written = [table.low, table.high]
    if table.step is not None:
        written.append(table.step)
    if table.digits or not all(isinstance(number, numbers.Integral) for number in written):
        return False
    # A share or a chance is written from 0 to 1, and nobody means only its two ends by that.
    return bool(table.high - table.low > 1)


def _with_step(domain: Range, table: ParameterTable, declared: Any) -> Range:
    """Gives the range its step, and ends it at the last step that `high` allows."""
    _check_step(table, domain.whole)
    step = table.step
    low = declared.check(table.low)
    if domain.whole:
        domain = replace(domain, low=int(low), step=int(step))
    else:
        domain = replace(domain, low=float(low), step=float(step))
    if domain.bounds:
        return domain
    if not domain.whole and max(-domain.low, domain.high) > MAX_STEPS * step:
        raise InputError(f"step ({step}) is too fine for numbers of this size. Use digits.")
    high = domain.last_step(domain.high)
    if high == domain.low:
        raise InputError(f"step ({step}) leaves only low ({table.low}). Make it smaller.")
    return replace(domain, high=high)


def _check_step(table: ParameterTable, is_whole: bool) -> None:
    step = table.step
    if not _is_number(step) or not 0 < step < 1e300 or (is_whole and step != int(step)):
        noun = "whole number" if is_whole else "number"
        raise InputError(f"step must be a {noun} above 0; found {excerpt(step)}.")
    if table.digits is not None or (table.log and not (is_whole and step == 1)):
        raise InputError("step goes with neither log nor digits. Remove one, or list the levels.")
    if not _is_number(table.low):
        raise InputError("steps count from low, so it must be a number. Or use digits for step.")


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
