"""What counts as a run's value, and as its other figures."""

import json
import numbers
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

from swarmtune.errors import excerpt
from tuning.targets.evaluator import Outcome
from tuning.targets.terms import Terms

LARGEST = 1e100  # squares of costs must stay finite
MAX_FIGURES = 100
MAX_TEXT = 200  # characters of a figure such as a status

_FIRST = ""  # the key of the first number in a JSON line

_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|(?:nan|inf|infinity|na)\b)",
    re.IGNORECASE | re.ASCII,
)


class NoValue(ValueError):
    """Its text goes on from "it ..."."""


def outcome_of(given: Any, terms: Terms, seconds: float) -> Outcome:
    """Of a number, which is the value, or of some figures. `seconds` are ours."""
    if given is None and terms.is_only_timed:
        given = {}
    if not isinstance(given, Mapping):
        return Outcome("ok", returned(given), None, seconds)
    if len(given) > MAX_FIGURES:
        raise NoValue(f"gave {len(given):,} figures, and the limit is {MAX_FIGURES}")
    figures = {str(name): _figure(one) for name, one in given.items()}
    if (first := figures.pop(_FIRST, None)) is not None and "value" in terms.figures:
        figures.setdefault("value", first)
    for name in ("value", "evaluations", "seconds"):
        if isinstance(text := figures.get(name), str | bool):
            raise NoValue(f"gave {excerpt(text)} for `{name}`, which is no number")
    if figures.get("solved") not in (None, True, False):
        raise NoValue(f"gave {excerpt(figures['solved'])} for `solved`, which is true or false")
    is_unknown = "seconds" in figures and "seconds" in terms.figures  # ours may be in another unit
    value, evaluations = figures.pop("value", None), figures.pop("evaluations", None)
    if (own := figures.pop("seconds", None)) is None and not is_unknown:
        own = seconds
    others = {name: one for name, one in figures.items() if one is not None}
    if abs(evaluations or 0) >= 2**63:
        raise NoValue(f"gave {evaluations:.3g} for `evaluations`, which no run can make")
    return Outcome("ok", value, evaluations, own and float(own), figures=others or None)


def _figure(one: Any) -> Any:
    """None for what cannot be kept, such as NaN or a whole solution."""
    if getattr(one, "size", None) == 1 and hasattr(one, "item"):
        one = one.item()
    if isinstance(one, str | bool):
        return one if isinstance(one, bool) else one[:MAX_TEXT].encode(errors="replace").decode()
    with suppress(NoValue):
        return returned(one)
    return None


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


def printed(output: bytes, is_whole: bool) -> int | float | dict[str, Any]:
    """The last line that holds anything: a JSON object, or else its first number. `output` may be
    only the end."""
    text = _COLOUR.sub("", output.decode(errors="replace")).replace("\N{MINUS SIGN}", "-")
    *earlier, line = re.split(r"[\r\n]", text.rstrip())
    if not earlier and not is_whole:
        raise NoValue(f"printed a last line of over {len(output):,} bytes")
    with suppress(ValueError, RecursionError):
        if line.lstrip().startswith("{") and isinstance(figures := json.loads(line), dict):
            with suppress(NoValue):  # it stands in for a missing `value`
                figures[_FIRST] = _first_number(line)
            return figures
    return _first_number(line)


def _first_number(line: str) -> int | float:
    if not (found := _NUMBER.search(line)):
        raise NoValue(f"printed no number on its last line, {excerpt(line)}")
    if not re.fullmatch(r"[-+]?\d{1,99}", found[0]):
        word = found[0].lower()  # Fortran writes 1.5D+03, and R writes NA
        return returned(float("nan" if "na" in word else word.replace("d", "e")))
    if re.match(r",\d+(?![\d.])", line[found.end() :]):
        raise NoValue(f"printed {excerpt(line)}, in which the comma may be part of the number")
    return returned(int(found[0]))
