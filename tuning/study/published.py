"""Reads the table of published figures that a study names."""

from collections import Counter
from itertools import zip_longest
from pathlib import Path

from instances.decimals import to_decimal
from swarmtune.errors import InputError, located, unknown
from swarmtune.notation import Notation
from swarmtune.sheets import rows_of
from swarmtune.text import read_text
from tuning.objectives.published import KEYS, MEASURES
from tuning.study.study import BUNDLED

_NEEDED = ("instances", "measure", "paper")


def read_published(name: str, folder: Path) -> list[dict[str, str]]:
    """`name` is a path, or a bundled table's name, so that a copied study works anywhere."""
    tables = {path.stem: path for path in BUNDLED.with_name("published").glob("*.csv")}
    path = tables.get(name, folder / name)
    text = read_text(path)
    found: dict[int, dict[str, str]] = {}
    with located(path):
        rows = rows_of(text)
        headers = ([*map(_column, cells)] for _, cells in rows)
        at, header = next(((k, h) for k, h in enumerate(headers) if {*_NEEDED} <= {*h}), (0, []))
        if not header:
            raise InputError(f"its first line must name {', '.join(_NEEDED)}.")
        if twice := [name for name, count in Counter(header).items() if name and count > 1]:
            raise InputError(f"two columns are called {twice[0]}. Rename one.")
        for line, cells in rows[at + 1 :]:
            with located(f"line {line}"):
                found[line] = _row(header, cells)
        references = [row.get("reference", "") for row in found.values()]
        notation = Notation(references, [[row["paper"] for row in found.values()]])
        for (line, row), reference in zip(found.items(), references, strict=True):
            if reference:
                row["reference"] = notation.plain(reference) or reference
                with located(f"line {line}"):
                    to_decimal(row["reference"])
    return list(found.values())


def _column(name: str) -> str:
    return name.lower() if name.lower() in (*KEYS, "paper") else name


def _row(header: list[str], cells: list[str]) -> dict[str, str]:
    if any(cells[len(header) :]):
        raise InputError("it has more cells than the first line. Remove some.")
    row = {name: cell.strip() for name, cell in zip_longest(header, cells, fillvalue="") if name}
    if row["measure"] not in MEASURES:
        raise unknown("measure", row["measure"], MEASURES)
    return row
