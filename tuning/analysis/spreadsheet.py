"""Finds a table of experiments in a CSV or xlsx file."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openpyxl

from instances.errors import InputError, excerpt, located, unknown
from instances.sheets import Notation, Row, rows_of
from instances.text import decode, read_bytes, unzips_to
from solvers.parameters import to_number
from tuning.space.parameter import Floats, Ints

MAX_ROWS = 100_000
MAX_LEVELS = 500  # of all factors together

_MISSING = {"", "*", "-", "na", "n/a", "nan", "#n/a"}


class Experiments(NamedTuple):
    levels: dict[str, list[Any]]
    array: Ints
    responses: Floats  # a column for each; NaN where one is missing
    places: list[str]  # of each row, for messages
    warnings: list[str]


def read_experiments(
    path: Path, factors: Sequence[str], responses: Sequence[str], sheet: str | None
) -> Experiments:
    names, content = [*factors, *responses], read_bytes(path)
    if not factors or not responses or len(set(names)) < len(names):
        raise InputError("name at least one factor and one response, and each column only once.")
    is_workbook = content.startswith(b"PK\x03\x04")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or a locked workbook. Save it as xlsx or CSV.")
    text = "" if is_workbook else decode(content, str(path))
    with located(path):
        sheets = _workbook(content) if is_workbook else {"": rows_of(text)}
        if sheet is not None and sheet not in sheets:
            raise unknown("sheet", sheet, sheets, "" if is_workbook else "A CSV file has none.")
        rows = _below_heading({sheet: sheets[sheet]} if sheet else sheets, names)
        return _experiments(rows, factors, responses)


def _workbook(content: bytes) -> dict[str, list[Row]]:
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if size > unzips_to(content):
            raise InputError("it unzips to more than the limit. Save the table as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {page.title: list(_cells(page)) for page in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many libraries' ways
        raise InputError(f"this is no xlsx workbook ({error}). Save it again, or as CSV.") from None


def _cells(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state them wrongly
    for line, row in enumerate(page.iter_rows(values_only=True), 1):
        # As Excel shows them. A formula that was never calculated has no value.
        texts = (f"{cell:.15g}" if isinstance(cell, float) else cell for cell in row)
        if any(cells := ["" if cell is None else str(cell).strip() for cell in texts]):
            yield line, cells


def _below_heading(sheets: dict[str, list[Row]], names: list[str]) -> list[Row]:
    """The named columns of the rows below the one that has all the names."""
    found: dict[str, list[Row]] = {}
    nearest: list[str] = []
    for title, rows in sheets.items():
        for at, (line, cells) in enumerate(rows):
            headings = [_unquoted(cell) for cell in cells]
            columns = [_columns(name, headings) for name in names]
            if all(columns):
                if twice := [name for name, c in zip(names, columns, strict=True) if len(c) > 1]:
                    raise InputError(f"line {line}: two columns are called {twice[0]}. Rename one.")
                for below, row in rows[at + 1 :]:
                    if not title and any(row[len(cells) :]):
                        raise InputError(f"line {below}: it has more cells than the heading.")
                padded = ((n, row + [""] * len(cells)) for n, row in rows[at + 1 :] if row != cells)
                found[title] = [(n, [row[k] for k, *_ in columns]) for n, row in padded]
                break
            if at < 50:
                nearest = max(nearest, headings, key=lambda h: (len(set(h) & set(names)), len(h)))
    if len(found) > 1:
        raise InputError(
            f"the sheets {', '.join(found)} have these columns. Name one with --sheet."
        )
    if not found:
        missing = next(name for name in names if not _columns(name, nearest))
        raise unknown("column", missing, nearest, f"The headings are {excerpt(nearest)}.")
    return found.popitem()[1]


def _columns(name: str, headings: list[str]) -> list[int]:
    alike = [k for k, heading in enumerate(headings) if heading.casefold() == name.casefold()]
    return [k for k in alike if headings[k] == name] or alike


def _unquoted(cell: str) -> str:
    """Without the apostrophe that keeps a text from being a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:2] in ("=", "+", "-", "@") else cell


def _experiments(rows: list[Row], factors: Sequence[str], responses: Sequence[str]) -> Experiments:
    if len(rows) > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows.")
    rows, count = [row for row in rows if any(row[1])], len(factors)
    notation = Notation(cell for _, cells in rows for cell in cells[count:])
    settings, values, places, notes = [], [], [], []
    for number, (line, cells) in enumerate(rows, 1):
        place = f"row {number} (line {line})"
        if not all(cells[:count]):
            notes.append(f"{place} has no level of {factors[cells.index('')]}, so it is left out.")
            continue
        row = [_response(cell, notation, place) for cell in cells[count:]]
        if all(map(math.isnan, row)):
            notes.append(f"{place} has no response, so it is left out.")
            continue
        if any(map(math.isnan, row)):
            notes.append(f"{place} lacks a response; its others are used.")
        settings.append(cells[:count])
        values.append(row)
        places.append(place)
    if len(values) < 2:
        raise InputError(f"fewer than two rows have a value of {responses[0]}. Fill them in.")
    levels, columns = {}, []
    for name, written in zip(factors, zip(*settings, strict=True), strict=True):
        column = _levels(written, notation)
        levels[name] = list(dict.fromkeys(column))
        if not any(isinstance(level, str) for level in column):
            levels[name].sort()
        if len(levels[name]) < 2:
            raise InputError(f"{name} is {excerpt(column[0])} in every row. Leave that factor out.")
        if sum(map(len, levels.values())) > MAX_LEVELS:
            raise InputError(f"with {name} there are over {MAX_LEVELS} levels. Is it a response?")
        columns.append(list(map({level: k for k, level in enumerate(levels[name])}.get, column)))
    return Experiments(levels, np.array(columns).T, np.array(values), places, notes)


def _response(cell: str, notation: Notation, place: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    if (plain := notation.plain(cell)) is None or not abs(float(plain)) < 1e100:
        raise InputError(f"{place}: expected a number, found {excerpt(cell)}.")
    return float(plain)


def _levels(cells: Sequence[str], notation: Notation) -> list[Any]:
    """20 and 20.0 are one level. Whole responses say nothing of how decimals are written."""
    levels: list[Any] = []
    for cell in cells:
        plain = notation.plain(cell) or notation.plain(cell.replace(",", ".", 1))
        number = to_number(plain) if plain else math.inf
        levels.append(number if abs(number) < 1e100 else _unquoted(cell))  # type: ignore[arg-type]
    return levels
