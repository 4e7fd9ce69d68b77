"""Reads the table of published figures that a study names."""

from itertools import zip_longest
from pathlib import Path

from instances.decimals import to_decimal
from instances.errors import InputError, located, unknown
from instances.sheets import rows_of
from instances.text import read_text
from tuning.objectives.published import KEYS, MEASURES
from tuning.study.study import BUNDLED

_NEEDED = ("instances", "measure", "paper")


def read_published(name: str, folder: Path) -> list[dict[str, str]]:
    """`name` is a path, or a bundled table's name, so that a copied study works anywhere."""
    tables = {path.stem: path for path in BUNDLED.with_name("published").glob("*.csv")}
    path = tables.get(name, folder / name)
    text = read_text(path)
    found = []
    with located(path):
        rows = rows_of(text)
        header = list(map(_column, rows[0][1])) if rows else []
        if not set(_NEEDED) <= set(header):
            raise InputError(f"its first line must name {', '.join(_NEEDED)}.")
        for line, cells in rows[1:]:
            with located(f"line {line}"):
                found.append(_row(header, cells))
    return found


def _column(name: str) -> str:
    return name.lower() if name.lower() in (*KEYS, "paper") else name


def _row(header: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError("it has more cells than the first line. Remove some.")
    row = {name: cell.strip() for name, cell in zip_longest(header, cells, fillvalue="") if name}
    if row["measure"] not in MEASURES:
        raise unknown("measure", row["measure"], MEASURES)
    to_decimal(row.get("reference") or 0)
    return row
