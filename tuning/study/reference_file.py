"""Reads a CSV file of instances' references, whatever else it holds and in whatever order."""

import logging
import re
from collections.abc import Container
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import Row, rows_of, separator_of
from swarmtune.text import read_text

# These match whole headings, so that "best time" is none of them.
_NAME_HEADING = re.compile(r"((instance|problem|file|data ?set) ?)?(name|file|id)?s?")
_VALUE_WORD = r"(value|val|objective|obj|cost|profit|solution|z)s?"
_REFERENCE_HEADINGS = [  # the first that fits a column decides
    re.compile(rf"{words}( ?{_VALUE_WORD})*")
    for words in (
        r"(references?|ref)",
        r"(best( ?known)?|(known )?(optim(um|a|al)|opt)|bk[sv]?)",
        _VALUE_WORD,
    )
]

_log = logging.getLogger("swarmtune")


class _SheetColumn(NamedTuple):
    position: int
    heading: str  # in lower case and without signs; empty if it has none
    cells: tuple[str, ...]


def read_references(path: Path, names: Container[str]) -> dict[str, float]:
    """Gives the reference in each row of a file, by the name in that row.

    Args:
        path: the CSV file.
        names: the names by which the file may call the study's instances. A row with one of them
            must hold exactly one reference.
    """
    text = read_text(path)
    with located(path):
        headings, rows = _headings_and_body(rows_of(text), names)
        columns = _columns(headings, rows)
        name_position = _name_position(columns, names)
        other_columns = [column for column in columns if column.position != name_position]
        value_columns = _value_columns(other_columns, headings)
        notation = Notation(
            chain.from_iterable(column.cells for column in value_columns),
            (column.cells for column in other_columns),
            separator_of(text),
        )
        references: dict[str, float] = {}
        for position, (line, cells) in enumerate(rows):
            name = columns[name_position].cells[position]
            heading_by_number = _numbers_in_row(position, value_columns, notation)
            contradicts = name in references and references[name] not in heading_by_number
            if name in names and (len(heading_by_number) != 1 or contradicts):
                raise InputError(
                    f"line {line}: expected a new name and one number: {excerpt(cells)}. "
                    + _cure(list(heading_by_number.values()))
                )
            if name and heading_by_number:
                references[name] = next(iter(heading_by_number))
        if not references:
            raise InputError("expected two columns: an instance's name, and its reference.")
    for doubt in notation.doubts:
        _log.warning("%s: %s", path, doubt)
    return references


def _headings_and_body(rows: list[Row], names: Container[str]) -> tuple[list[str], list[Row]]:
    """Gives the last headings above the first instance, if there are any, and the rows below."""
    above_instances = []
    for _, cells in rows:
        if any(cell in names for cell in cells):
            break
        above_instances.append(cells)

    for position in reversed(range(len(above_instances))):
        cells = above_instances[position]
        headings = [_plain_heading(cell) for cell in cells]
        if not _is_header(cells, headings):
            continue
        body = rows[position + 1 :]
        # Where spaces separate the cells, a heading of two words shifts those after it.
        if all(len(body_cells) < len(headings) for _, body_cells in body):
            return [], body
        return headings, body
    return [], rows


def _plain_heading(cell: str) -> str:
    """Gives a heading's words in lower case, without a unit in brackets."""
    before_brackets, *_ = re.split(r"[(\[]", cell)
    return " ".join(re.findall(r"[^\W_]+", before_brackets.casefold()))


def _is_header(cells: list[str], headings: list[str]) -> bool:
    heads_references = any(map(_is_reference_heading, headings))
    heads_names = any(map(_is_name_heading, headings))
    if not heads_references and not heads_names:
        return False
    if any(map(is_number, cells)):  # a number speaks against it, so it needs both signs
        return heads_references and heads_names
    filled_cells = [cell for cell in cells if cell]
    return len(filled_cells) > 1


def _is_name_heading(heading: str) -> bool:
    return bool(heading and _NAME_HEADING.fullmatch(heading))


def _is_reference_heading(heading: str) -> bool:
    return any(pattern.fullmatch(heading) for pattern in _REFERENCE_HEADINGS)


def _columns(headings: list[str], rows: list[Row]) -> list[_SheetColumn]:
    cells_by_column = zip_longest(*(cells for _, cells in rows), fillvalue="")
    heading_at = dict(enumerate(headings))
    return [
        _SheetColumn(position, heading_at.get(position, ""), cells)
        for position, cells in enumerate(cells_by_column)
    ]


def _name_position(columns: list[_SheetColumn], names: Container[str]) -> int:
    """Finds the column of the instances' names.

    An index may hold such names by chance, so a column's heading counts too.
    """

    def merit(column: _SheetColumn) -> tuple[bool, int, bool]:
        matches = sum(cell in names for cell in set(column.cells))
        heading_rank = 0
        if _is_name_heading(column.heading):
            heading_rank = 2 * matches
            if column.heading != "id":
                heading_rank += 1
        return matches > 0, heading_rank, any(column.cells)

    if not columns:
        return 0
    return max(columns, key=merit).position


def _value_columns(columns: list[_SheetColumn], headings: list[str]) -> list[_SheetColumn]:
    """Gives those of the columns beside the names in which a row's reference may stand."""
    usable = [column for column in columns if not _holds_flags(column, len(columns))]
    groups = []
    for pattern in _REFERENCE_HEADINGS:
        group = [column for column in usable if pattern.fullmatch(column.heading)]
        if group:
            groups.append(group)
    if not groups:
        return usable or columns
    first_filled_group = max(groups, key=_has_any_cell)
    last_headed = max(position for position, heading in enumerate(headings) if heading)
    # These come from a comma too many.
    surplus = [column for column in columns if column.position > last_headed]
    return first_filled_group + surplus


def _has_any_cell(columns: list[_SheetColumn]) -> bool:
    return any(any(column.cells) for column in columns)


def _holds_flags(column: _SheetColumn, column_count: int) -> bool:
    """Tells whether a column holds only words, or says by 0 and 1 if another's value is optimal."""
    values = set(column.cells) - {""}
    if not values:
        return False
    if values <= {"0", "1"} and column.heading in ("optimal", "opt") and column_count > 1:
        return True
    return not any(map(is_number, values))


def _numbers_in_row(
    position: int, columns: list[_SheetColumn], notation: Notation
) -> dict[float, str]:
    """Gives each number that a row has in these columns, with the heading above it."""
    heading_by_number = {}
    for column in columns:
        plain = notation.plain(column.cells[position])
        if plain:
            heading_by_number[float(plain)] = column.heading
    return heading_by_number


def _cure(headings: list[str]) -> str:
    """Says how to mend a row whose numbers stand under these headings."""
    if len(headings) < 2:
        return "Correct the row, or remove it."
    if not all(headings):
        return "Check its separators, or head the right column `reference`."
    return f"The reference may be {' or '.join(headings)}. Head the right column `reference`."
