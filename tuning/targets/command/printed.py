"""Reads the end of what a command has printed: an object of figures, or else a number."""

import ast
import json
import re
import warnings
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from typing import Any

from swarmtune.errors import excerpt
from tuning.runs.claims import CLAIMS
from tuning.runs.figures import Unreadable, number_in

_MAX_OBJECT_STARTS = 200  # lines that are tried as the first of an object of several lines

_COLOUR = re.compile(r"\x1b\[[\d;?]*[A-Za-z]")
_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|(?:nan|inf|infinity|na)\b)",
    re.IGNORECASE | re.ASCII,
)
_OBJECT_START = re.compile(r"^[ \t]*\{", re.MULTILINE)
_FIRST_KEY = re.compile(r"""\{\s*(?:"[^"]*"|'[^']*'|\w+)\s*[:=]""")
_CLAIM = re.compile(
    rf"""\b(?P<claim>{"|".join(CLAIMS)})(?P<quote>["']?)\s*[:=]\s*["']?(?P<word>[\w.]+)""",
    re.IGNORECASE,
)
_WORDS_FOR_A_VALUE = re.compile(
    r"(?:^|[_ ])(?:value|cost|objective|result|best|score|fitness|quality|loss|accuracy|profit"
    r"|distance|length|makespan)$",
    re.IGNORECASE,
)
_FALSE = ("false", "np.false_")
_NOT_TRUE = (*_FALSE, "0", "0.0", "no", "null", "none", "nan")
_CURE = "Print all figures as one JSON object, at the end of standard output"


def last_line(
    output: bytes, is_whole: bool, needed: Sequence[str] = ("value",)
) -> int | float | dict[str, Any]:
    """Gives the object that the output ends with, or else the first number of its last line.

    Args:
        output: what the command has printed.
        is_whole: whether that is all of it, and not only its end.
        needed: the figures of the objectives. If `seconds` is the only one, no number is needed.
    """
    text = _plain(output)
    figures = _last_object(text)
    if figures is not None:
        return _with_value(figures, needed)

    before, _, line = text.rpartition("\n")
    is_cut = not before and not is_whole
    if not _NUMBER.fullmatch(line.strip()) or "value" not in needed:
        _refuse_unread_figures(text, needed)
    if list(needed) == ["seconds"] and not (is_cut and line.endswith("}")):
        with suppress(Unreadable):
            return _first_number(line, is_cut)
        return {}
    return _first_number(line, is_cut)


def refuse_unread_denial(printed: bytes, unread: Container[str], place: str) -> None:
    """Refuses a run whose last word on `solved` or `correct` is a no that we have not read.

    Args:
        printed: some output of the run.
        unread: those of the two that matter, and are not among the run's figures.
        place: what that output is called in the message.
    """
    last = {match["claim"].lower(): match for match in _CLAIM.finditer(_plain(printed))}
    for claim, match in last.items():
        # Outside an object, `solved: 0` may be a count in a solver's log.
        denials = _NOT_TRUE if match["quote"] else _FALSE
        if claim in unread and match["word"].lower().rstrip(".") in denials:
            raise Unreadable(
                f"gave no `{claim}` that can be read, though {place} has {excerpt(match[0])}. "
                f"{_CURE}"
            )


def _with_value(figures: dict[str, Any], needed: Sequence[str]) -> dict[str, Any]:
    """Takes an object's first number as its value, if its name says that it is one."""
    if "value" in figures or "value" not in needed:
        return figures
    numbers = [name for name, figure in figures.items() if type(figure) in (int, float)]
    if numbers and numbers[0] not in needed and _WORDS_FOR_A_VALUE.search(numbers[0]):
        return figures | {"value": figures[numbers[0]]}
    return figures


def _plain(output: bytes) -> str:
    text = _COLOUR.sub("", output.decode("utf-8-sig", errors="replace"))
    return text.replace("\N{MINUS SIGN}", "-").replace("\r", "\n").rstrip()


def _refuse_unread_figures(text: str, needed: Sequence[str]) -> None:
    for name in needed:
        if re.search(rf"""["']{re.escape(name)}["']\s*:""", text):
            raise Unreadable(f"printed `{name}` where it cannot be read. {_CURE}")


def _last_object(text: str) -> dict[str, Any] | None:
    """Gives the object that starts a line and ends the text, in JSON or as Python prints it."""
    if not text.endswith("}"):
        return None
    starts = [match.end() - 1 for match in _OBJECT_START.finditer(text)]
    for start in reversed(starts[-_MAX_OBJECT_STARTS:]):
        entries = _json_entries(text[start:])
        if entries is None:
            entries = _python_entries(text[start:])
        if entries is not None:
            return _without_doubles(entries)
    return None


def _json_entries(text: str) -> list[tuple[Any, Any]] | None:
    objects = []  # the outermost is finished last

    def keep(entries: list[tuple[str, Any]]) -> dict[str, Any]:
        objects.append(entries)
        return dict(entries)

    try:
        json.loads(text, object_pairs_hook=keep)
    except (ValueError, RecursionError):
        return None
    return objects[-1]


def _python_entries(text: str) -> list[tuple[Any, Any]] | None:
    errors = (SyntaxError, ValueError, TypeError, RecursionError, MemoryError)
    with suppress(*errors), warnings.catch_warnings(action="ignore"):
        table = ast.parse(text, mode="eval").body
        if isinstance(table, ast.Dict):
            names = [ast.literal_eval(key) for key in table.keys if key]
            return list(zip(names, map(ast.literal_eval, table.values), strict=True))
    return None


def _without_doubles(entries: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, figure in entries:
        first = figures.setdefault(str(name), figure)
        if repr(first) != repr(figure):
            raise Unreadable(f"gave both {excerpt(first)} and {excerpt(figure)} for `{name}`")
    return figures


def _first_number(line: str, is_cut: bool) -> int | float:
    if is_cut:
        raise Unreadable(f"printed a last line of over {len(line):,} characters")
    match = _NUMBER.search(line)
    if not match:
        raise Unreadable(f"printed no number on its last line, {excerpt(line)}")
    if _FIRST_KEY.search(line, endpos=match.start()):
        raise Unreadable(f"printed {excerpt(line)}, which is not valid JSON. {_CURE}")
    word = match[0].lower()
    if "na" in word:  # as R writes it, or `nan`
        return number_in(float("nan"))
    if not re.fullmatch(r"[-+]?\d{1,99}", word):
        return number_in(float(word.replace("d", "e")))  # Fortran writes 1.5D+03
    if re.match(r",\d+(?![\d.])", line[match.end() :]):
        raise Unreadable(f"printed {excerpt(line)}, in which the comma may be part of the number")
    return number_in(int(word))
