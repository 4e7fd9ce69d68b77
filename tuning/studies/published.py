"""Reads the table of published figures that a study names."""

import csv
import io
from itertools import zip_longest
from pathlib import Path

from instances.decimals import to_decimal
from instances.errors import InputError, located, unknown
from instances.text import read_text
from tuning.analysis.published import KEYS, MEASURES
from tuning.studies.study import BUNDLED

_NEEDED = ("instances", "measure", "paper")


def read_published(name: str, folder: Path) -> list[dict[str, str]]:
    """`name` is a path, or a bundled table's name, so that a copied study works anywhere."""
    tables = {path.stem: path for path in BUNDLED.with_name("published").glob("*.csv")}
    path = tables.get(name, folder / name)
    text, rows = read_text(path), []
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    with located(path):
        try:
            header = [_column(cell.strip()) for cell in next(reader, [])]
            if not set(_NEEDED) <= set(header):
                raise InputError(f"its first line must name {', '.join(_NEEDED)}.")
            for cells in reader:
                if "".join(cells).strip():
                    with located(f"line {reader.line_num}"):
                        rows.append(_row(header, cells))
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: this is not CSV ({error}).") from None
    return rows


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
