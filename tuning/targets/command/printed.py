"""Reads the last line that a command has printed."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from swarmtune.errors import excerpt
from tuning.runs.figures import Unreadable, number_in

_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|(?:nan|inf|infinity|na)\b)",
    re.IGNORECASE | re.ASCII,
)


def last_line(
    output: bytes, is_whole: bool, needed: Sequence[str] = ("value",)
) -> int | float | dict[str, Any]:
    """Gives the JSON object on the last line that holds anything, or else its first number.

    Args:
        output: what the command has printed.
        is_whole: whether that is all of it, and not only its end.
        needed: the figures of the objectives. If `value` is one, the line's first number stands in
            for it where an object has none. If `seconds` is the only one, any output will do.
    """
    try:
        return _last_line(output, is_whole, "value" in needed)
    except Unreadable:
        if list(needed) == ["seconds"]:
            return {}
        raise


def _last_line(output: bytes, is_whole: bool, needs_value: bool) -> int | float | dict[str, Any]:
    text = _COLOUR.sub("", output.decode(errors="replace")).replace("\N{MINUS SIGN}", "-")
    *earlier, line = re.split(r"[\r\n]", text.rstrip())
    if not earlier and not is_whole:
        raise Unreadable(f"printed a last line of over {len(output):,} bytes")
    figures = _json_object(line)
    if figures is None:
        return _first_number(line)
    if needs_value and "value" not in figures:
        with suppress(Unreadable):
            figures["value"] = _first_number(line)
    return figures


def _json_object(line: str) -> dict[str, Any] | None:
    if not line.lstrip().startswith("{"):
        return None
    try:
        return dict(json.loads(line))
    except (ValueError, RecursionError):
        return None


def _first_number(line: str) -> int | float:
    match = _NUMBER.search(line)
    if not match:
        raise Unreadable(f"printed no number on its last line, {excerpt(line)}")
    word = match[0].lower()
    if "na" in word:  # as R writes it, or `nan`
        return number_in(float("nan"))
    if not re.fullmatch(r"[-+]?\d{1,99}", word):
        return number_in(float(word.replace("d", "e")))  # Fortran writes 1.5D+03
    if re.match(r",\d+(?![\d.])", line[match.end() :]):
        raise Unreadable(f"printed {excerpt(line)}, in which the comma may be part of the number")
    return number_in(int(word))
