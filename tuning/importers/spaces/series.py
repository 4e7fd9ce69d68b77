"""Writes out a series of levels, as MO-ParamILS takes it: `{1..9}` or `{0.0,0.05..1.0}`."""

import re
from decimal import Decimal

from swarmtune.errors import InputError, excerpt
from tuning.space.tables import MAX_LEVELS

_NUMBER = r"[-+]?\d{1,15}(?:\.\d{1,12})?"
_SERIES = re.compile(
    rf"\s*+(?P<first>{_NUMBER})\s*+(?:,\s*+(?P<second>{_NUMBER})\s*+)?"
    rf"\.\.\s*+(?P<last>{_NUMBER})\s*+",
    re.ASCII,
)
_DOTS_AMONG_NUMBERS = re.compile(r"[-+\d\s]*+(?:\.?[-+\deE\s]++)*+(?:\.\.|…)[-+\deE\s.]*+")


def series_in(text: str) -> list[str] | None:
    """Gives the levels of a series, or None if the text is a plain list of levels.

    Args:
        text: what stands between the braces.

    Raises:
        InputError: if it looks like a series, but its levels are in doubt.
    """
    fields = _SERIES.fullmatch(text)
    if fields:
        return _written_out(fields)
    # Two dots alone are a folder's name.
    values = [value for value in text.split(",") if value.strip() != ".."]
    if any(map(_DOTS_AMONG_NUMBERS.fullmatch, values)):
        raise _unclear(text)
    return None


def _written_out(fields: re.Match[str]) -> list[str]:
    first = Decimal(fields["first"])
    last = Decimal(fields["last"])
    is_whole = fields.group().count(".") == 2
    if fields["second"]:
        step = Decimal(fields["second"]) - first
    elif is_whole:
        step = Decimal(1)
    else:
        raise _unclear(fields.group())
    if not step or (last - first) / step < 0 or (last - first) % step:
        raise _unclear(fields.group())
    count = int((last - first) / step) + 1
    if count > MAX_LEVELS:
        raise InputError(f"the limit is {MAX_LEVELS:,} levels. Write a range, [LOW, HIGH].")
    numbers = [first + position * step for position in range(count)]
    if is_whole:
        return [str(int(number)) for number in numbers]
    return [str(float(number)) for number in numbers]


def _unclear(text: str) -> InputError:
    return InputError(
        f"cannot tell the levels of {excerpt(text)}. List them all, or write FIRST, SECOND..LAST "
        "with a step that reaches LAST. Put a level in quotes if it is a text."
    )
