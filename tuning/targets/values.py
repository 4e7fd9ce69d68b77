"""What counts as a run's value."""

import numbers
import re
from decimal import Decimal
from typing import Any

from instances.errors import excerpt

LARGEST = 1e100  # squares of costs must stay finite

_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|(?:nan|inf|infinity|na)\b)",
    re.IGNORECASE | re.ASCII,
)


class NoValue(ValueError):
    """Its text goes on from "it ..."."""


def returned(value: Any) -> int | float:
    if getattr(value, "size", None) == 1 and hasattr(value, "item"):  # NumPy's, and the like
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise NoValue(f"gave {excerpt(value)}, which is no number")
    number = int(value) if isinstance(value, numbers.Integral) else float(value)
    if not abs(number) < LARGEST:
        shown = f"{number}" if isinstance(number, float) else "a number of over 100 digits"
        raise NoValue(f"gave {shown}, which cannot be compared")
    return number


def printed(output: bytes, is_whole: bool) -> int | float:
    """The first number on the last line that holds anything. `output` may be only the end."""
    text = _COLOUR.sub("", output.decode(errors="replace")).replace("\N{MINUS SIGN}", "-")
    *earlier, line = re.split(r"[\r\n]", text.rstrip())
    if not earlier and not is_whole:
        raise NoValue(f"printed a last line of over {len(output):,} bytes")
    if not (found := _NUMBER.search(line)):
        raise NoValue(f"printed no number on its last line, {excerpt(line)}")
    if not re.fullmatch(r"[-+]?\d{1,99}", found[0]):
        word = found[0].lower()  # Fortran writes 1.5D+03, and R writes NA
        return returned(float("nan" if "na" in word else word.replace("d", "e")))
    if re.match(r",\d+(?![\d.])", line[found.end() :]):
        raise NoValue(f"printed {excerpt(line)}, in which the comma may be part of the number")
    return returned(int(found[0]))
