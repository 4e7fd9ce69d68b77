"""The cells of an xlsx workbook, as texts."""

import io
import warnings
import zipfile
from typing import Any

import openpyxl

from swarmtune.errors import InputError
from swarmtune.notation import Stored
from swarmtune.sheets import Row
from swarmtune.text import unzips_to


def read_workbook(content: bytes) -> dict[str, list[Row]]:
    """Gives the rows that hold anything, for each sheet by its title."""
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > unzips_to(content):
            raise InputError("it unzips to more than the limit. Save the table as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _filled_rows(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many libraries' ways
        raise InputError(f"this is no xlsx workbook ({error}). Save it again, or as CSV.") from None


def _filled_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_as_text(value) for value in values]
        if any(cells):
            rows.append((line, cells))
    return rows


def _as_text(value: object) -> str:
    if value is None:  # so is a formula that was never calculated
        return ""
    if isinstance(value, float):
        return Stored(f"{value:.15g}")  # as many digits as Excel shows
    return str(value).strip()
