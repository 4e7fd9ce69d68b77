"""Finds a table of experiments in a CSV or xlsx file."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import openpyxl

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.notation import Stored
from swarmtune.sheets import Row, rows_of, separator_of
from swarmtune.text import decode, read_bytes, unzips_to
from tuning.tables.experiments import Experiments, experiments_of, unquoted

MAX_ROWS = 100_000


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
        sheets = {sheet: sheets[sheet]} if sheet else sheets
        responses = [column for name in responses for column in _under_noise(name, sheets)]
        rows = _below_heading(sheets, [*factors, *responses])
        if len(rows) > MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows.")
        return experiments_of(rows, factors, responses, separator_of(text))


def noise_heading(response: str, noise: str) -> str:
    return f"{response} [{noise}]"


def _under_noise(response: str, sheets: dict[str, list[Row]]) -> list[str]:
    """Its own column, or else one for each row of an outer array."""
    tops = [list(map(unquoted, cells)) for rows in sheets.values() for _, cells in rows[:50]]
    if any(_columns(response, headings) for headings in tops):
        return [response]
    start = noise_heading(response, "").removesuffix("]")
    found = ([cell for cell in headings if cell.startswith(start)] for headings in tops)
    return next(filter(None, found), [response])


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
        if any(cells := list(map(_text, row))):
            yield line, cells


def _text(cell: object) -> str:
    """With as many digits as Excel shows. A formula that was never calculated has no value."""
    if isinstance(cell, float):
        return Stored(f"{cell:.15g}")
    return "" if cell is None else str(cell).strip()


def _below_heading(sheets: dict[str, list[Row]], names: list[str]) -> list[Row]:
    """The rows below the one that has all the names, with the named columns first."""
    found: dict[str, list[Row]] = {}
    nearest: list[str] = []
    for title, rows in sheets.items():
        for at, (line, cells) in enumerate(rows):
            headings = [unquoted(cell) for cell in cells]
            columns = [_columns(name, headings) for name in names]
            if all(columns):
                if twice := [name for name, c in zip(names, columns, strict=True) if len(c) > 1]:
                    raise InputError(f"line {line}: two columns are called {twice[0]}. Rename one.")
                for below, row in rows[at + 1 :]:
                    if not title and any(row[len(cells) :]):
                        raise InputError(f"line {below}: it has more cells than the heading.")
                padded = ((n, row + [""] * len(cells)) for n, row in rows[at + 1 :] if row != cells)
                order = dict.fromkeys([*(k for k, *_ in columns), *range(len(cells))])
                if len({k for k, *_ in columns}) < len(names):
                    raise InputError("two of the names are of one column. Name each only once.")
                found[title] = [(n, [row[k] for k in order]) for n, row in padded]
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
