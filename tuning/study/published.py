"""Reads the table of published figures that a study names."""

from collections import Counter
from itertools import zip_longest
from pathlib import Path

from instances.decimals import to_decimal
from swarmtune.errors import InputError, located, unknown
from swarmtune.notation import Notation
from swarmtune.sheets import Row, rows_of
from swarmtune.text import read_text
from tuning.objectives.published import KEYS, MEASURES
from tuning.study.study import BUNDLED
from tuning.targets.dependencies import absolute

_REQUIRED_COLUMNS = ("instances", "measure", "paper")


def read_published(name: str, folder: Path) -> list[dict[str, str]]:
    """Gives each row of a table of published figures, as its cells by their headings.

    Args:
        name: a path, or a bundled table's name, so that a copied study works anywhere.
        folder: what a path is relative to.
    """
    bundled = {path.stem: path for path in BUNDLED.with_name("published").glob("*.csv")}
    path = bundled.get(name, absolute(folder, name))
    text = read_text(path)
    row_by_line = {}
    with located(path):
        header, body = _header_and_body(rows_of(text))
        for line, cells in body:
            with located(f"line {line}"):
                row_by_line[line] = _row(header, cells)
        _normalise_references(row_by_line)
    return list(row_by_line.values())


def _header_and_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Gives the first row that names the required columns, and the rows below it."""
    for position, (_, cells) in enumerate(rows):
        header = [_column_name(cell) for cell in cells]
        if set(_REQUIRED_COLUMNS) <= set(header):
            _check_distinct(header)
            return header, rows[position + 1 :]
    raise InputError(f"its first line must name {', '.join(_REQUIRED_COLUMNS)}.")


def _column_name(heading: str) -> str:
    """Puts our own headings in lower case. Any other keeps its case."""
    if heading.lower() in (*KEYS, "paper"):
        return heading.lower()
    return heading


def _check_distinct(header: list[str]) -> None:
    for name, count in Counter(header).items():
        if name and count > 1:
            raise InputError(f"two columns are called {name}. Rename one.")


def _row(header: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError("it has more cells than the first line. Remove some.")
    row = {name: cell.strip() for name, cell in zip_longest(header, cells, fillvalue="") if name}
    if row["measure"] not in MEASURES:
        raise unknown("measure", row["measure"], MEASURES)
    return row


def _normalise_references(row_by_line: dict[int, dict[str, str]]) -> None:
    """Rewrites each reference as a plain number, whatever marks the table uses in its numbers."""
    references = [row.get("reference", "") for row in row_by_line.values()]
    figures = [row["paper"] for row in row_by_line.values()]
    notation = Notation(references, [figures])
    for line, row in row_by_line.items():
        reference = row.get("reference")
        if reference:
            row["reference"] = notation.plain(reference) or reference
            with located(f"line {line}"):
                to_decimal(row["reference"])  # raises if it is no number
