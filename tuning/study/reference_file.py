"""Reads a CSV file of instances' references, whatever else it holds and in whatever order."""

import logging
import re
from collections.abc import Set
from itertools import takewhile, zip_longest
from pathlib import Path

from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import Row, rows_of, separator_of
from swarmtune.text import read_text

# Of whole headings, so that "best time" is none of them.
_NAME = re.compile(r"((instance|problem|file|data ?set) ?)?(name|file|id)?s?")
_VALUE = r"(value|val|objective|obj|cost|profit|solution|z)s?"
_REFERENCE = [  # the first that fits a column decides
    re.compile(rf"{words}( ?{_VALUE})*")
    for words in (
        r"(references?|ref)",
        r"(best( ?known)?|(known )?(optim(um|a|al)|opt)|bk[sv]?)",
        _VALUE,
    )
]


def read_references(path: Path, names: Set[str]) -> dict[str, float]:
    """By the name in each row. `names` are those by which it may call the study's instances."""
    text = read_text(path)
    with located(path):
        headings, rows = _split(rows_of(text), names)
        columns = list(zip_longest(*(cells for _, cells in rows), fillvalue=""))
        headings += [""] * (len(columns) - len(headings))
        named = _name_column(headings, columns, names)
        others = [k for k in range(len(columns)) if k != named]
        valued = _value_columns(headings, columns, others)
        notation = Notation(
            (cell for k in valued for cell in columns[k]),
            (columns[k] for k in others),
            separator_of(text),
        )
        values: dict[str, float] = {}
        for at, (line, cells) in enumerate(rows):
            name = columns[named][at]
            plain = {k: notation.plain(columns[k][at]) for k in valued}
            found = {float(number): headings[k] for k, number in plain.items() if number}
            contradicts = name in values and values[name] not in found
            if name in names and (len(found) != 1 or contradicts):
                raise InputError(
                    f"line {line}: expected a new name and one number: {excerpt(cells)}. "
                    + _cure(list(found.values()))
                )
            if name and found:
                values[name] = next(iter(found))
        if not values:
            raise InputError("expected two columns: an instance's name, and its reference.")
    for doubt in notation.doubts:
        logging.getLogger("swarmtune").warning("%s: %s", path, doubt)
    return values


def _split(rows: list[Row], names: Set[str]) -> tuple[list[str], list[Row]]:
    """The last headings above the first instance, if there are any, and the rows below them."""
    above = [cells for _, cells in takewhile(lambda row: names.isdisjoint(row[1]), rows)]
    for at, cells in reversed(list(enumerate(above))):
        headings = list(map(_words, cells))
        has_value = any(word.fullmatch(one) for word in _REFERENCE for one in headings)
        signs = has_value + any(map(_is_name, headings)) - any(map(is_number, cells))
        if signs > 0 and sum(map(bool, cells)) > 1:
            # Where spaces separate the cells, a heading of two words shifts those after it.
            fits = any(len(below) >= len(cells) for _, below in rows[at + 1 :])
            return headings if fits else [], rows[at + 1 :]
    return [], rows


def _words(heading: str) -> str:
    """Without a unit in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.split(r"[(\[]", heading)[0].casefold()))


def _is_name(heading: str) -> bool:
    return bool(heading and _NAME.fullmatch(heading))


def _name_column(headings: list[str], columns: list[tuple[str, ...]], names: Set[str]) -> int:
    """One that holds instances' names. An index may hold them by chance, so its heading counts."""

    def merit(k: int) -> tuple[bool, int, bool]:
        matches, is_headed = len(names & set(columns[k])), _is_name(headings[k])
        rank = is_headed * (2 * matches + (headings[k] != "id"))
        return matches > 0, rank, any(columns[k])

    return max(range(len(columns)), key=merit, default=0)


def _value_columns(
    headings: list[str], columns: list[tuple[str, ...]], others: list[int]
) -> list[int]:
    """Those in which a row's reference may stand."""

    def is_flag(k: int) -> bool:
        """As where `optimal` says whether the value beside it is."""
        cells = set(columns[k]) - {""}
        is_binary = cells <= {"0", "1"} and headings[k] in ("optimal", "opt") and len(others) > 1
        return bool(cells) and (is_binary or not any(map(is_number, cells)))

    usable = [k for k in others if not is_flag(k)]
    headed = [[k for k in usable if words.fullmatch(headings[k])] for words in _REFERENCE]
    if not any(headed):
        return usable or others
    found = max(filter(None, headed), key=lambda own: any(any(columns[k]) for k in own))
    last = max(k for k, heading in enumerate(headings) if heading)
    return found + [k for k in others if k > last]  # from a comma too many


def _cure(headings: list[str]) -> str:
    if len(headings) < 2:
        return "Correct the row, or remove it."
    if not all(headings):
        return "Check its separators, or head the right column `reference`."
    return f"The reference may be {' or '.join(headings)}. Head the right column `reference`."
