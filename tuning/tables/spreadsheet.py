"""Finds a table of experiments in a CSV or xlsx file."""

from collections.abc import Sequence
from pathlib import Path

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.sheets import Row, rows_of, separator_of
from swarmtune.text import decode, read_bytes
from tuning.tables.experiments import Experiments, TableRow, experiments_of, unquoted
from tuning.tables.workbook import read_workbook

MAX_ROWS = 100_000
TOP_ROWS = 50  # of a sheet, in which headings that are not quite the given names are sought

# The first bytes of a file tell its format.
_XLSX_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"
_CSV_TITLE = ""  # a CSV file is taken as one sheet without a title

Sheets = dict[str, list[Row]]  # by their titles


def read_experiments(
    path: Path, factors: Sequence[str], responses: Sequence[str], sheet: str | None
) -> Experiments:
    """Reads the experiments below the row that has all these headings.

    Args:
        path: a CSV or xlsx file.
        factors: the headings of the factors' columns.
        responses: the headings of the responses' columns.
        sheet: the title of the sheet to read. By default it is the one that has these headings.
    """
    content = read_bytes(path)
    names = [*factors, *responses]
    if not factors or not responses or len(set(names)) < len(names):
        raise InputError("name at least one factor and one response, and each column only once.")
    if content.startswith(_XLS_START):
        raise InputError(f"{path} is an old or a locked workbook. Save it as xlsx or CSV.")
    is_workbook = content.startswith(_XLSX_START)
    text = ""
    if not is_workbook:
        text = decode(content, str(path))

    with located(path):
        if is_workbook:
            sheets = _chosen_sheets(read_workbook(content), sheet)
        else:
            sheets = _chosen_sheets({_CSV_TITLE: rows_of(text)}, sheet, "A CSV file has none.")
        response_headings = []
        for response in responses:
            response_headings += _headings_of_response(response, sheets)
        rows = _find_table(sheets, factors, response_headings)
        if len(rows) > MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows.")
        return experiments_of(rows, factors, response_headings, separator_of(text))


def noise_heading(response: str, noise: str) -> str:
    """Gives the heading of a response under one condition of noise, such as `y [T=20]`."""
    return f"{response} [{noise}]"


def _chosen_sheets(sheets: Sheets, title: str | None, hint: str = "") -> Sheets:
    if title is not None and title not in sheets:
        raise unknown("sheet", title, sheets, hint)
    if title:
        return {title: sheets[title]}
    return sheets


def _headings_of_response(response: str, sheets: Sheets) -> list[str]:
    """Gives the response's own heading, or else one for each row of an outer array."""
    top_rows = _top_rows(sheets)
    if any(_columns_called(response, headings) for headings in top_rows):
        return [response]
    start = noise_heading(response, "").removesuffix("]")
    for headings in top_rows:
        under_noise = [heading for heading in headings if heading.startswith(start)]
        if under_noise:
            return under_noise
    return [response]


def _top_rows(sheets: Sheets) -> list[list[str]]:
    """Lists the first rows of all sheets, each read as headings."""
    top_rows = []
    for rows in sheets.values():
        for _, cells in rows[:TOP_ROWS]:
            top_rows.append([unquoted(cell) for cell in cells])
    return top_rows


def _find_table(sheets: Sheets, factors: Sequence[str], responses: list[str]) -> list[TableRow]:
    """Gives the rows below the heading, from the only sheet that has all these columns."""
    tables = {}
    for title, rows in sheets.items():
        table = _table_in(rows, factors, responses, is_csv=title == _CSV_TITLE)
        if table is not None:
            tables[title] = table
    if not tables:
        raise _missing_column(sheets, [*factors, *responses])
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(tables)} have these columns. Name one with --sheet."
        )
    (table,) = tables.values()
    return table


def _table_in(
    rows: list[Row], factors: Sequence[str], responses: list[str], is_csv: bool
) -> list[TableRow] | None:
    """Gives the rows below the first one that has all the names, or None if no row has them."""
    names = [*factors, *responses]
    for place, (line, heading) in enumerate(rows):
        columns = _named_columns(names, heading, line)
        if columns is None:
            continue
        body = rows[place + 1 :]
        if is_csv:
            _require_no_extra_cells(body, len(heading))
        if len(set(columns)) < len(names):
            raise InputError("two of the names are of one column. Name each only once.")
        return _table_rows(body, heading, columns[: len(factors)], columns[len(factors) :])
    return None


def _named_columns(names: list[str], cells: list[str], line: int) -> list[int] | None:
    """Gives each name's column in a row, or None if the row lacks one of the names."""
    headings = [unquoted(cell) for cell in cells]
    matches = [_columns_called(name, headings) for name in names]
    if not all(matches):
        return None
    for name, columns in zip(names, matches, strict=True):
        if len(columns) > 1:
            raise InputError(f"line {line}: two columns are called {name}. Rename one.")
    return [column for (column,) in matches]


def _columns_called(name: str, headings: list[str]) -> list[int]:
    """Finds the columns with this heading. Case counts only if some heading matches exactly."""
    exact = [column for column, heading in enumerate(headings) if heading == name]
    if exact:
        return exact
    folded = name.casefold()
    return [column for column, heading in enumerate(headings) if heading.casefold() == folded]


def _require_no_extra_cells(body: list[Row], width: int) -> None:
    for line, cells in body:
        if any(cells[width:]):
            raise InputError(f"line {line}: it has more cells than the heading.")


def _table_rows(
    body: list[Row], heading: list[str], factor_columns: list[int], response_columns: list[int]
) -> list[TableRow]:
    """Sorts each row's cells by the kind of their column. A repeated heading is left out."""
    named_columns = {*factor_columns, *response_columns}
    other_columns = [column for column in range(len(heading)) if column not in named_columns]
    table = []
    for line, cells in body:
        if cells == heading:
            continue
        padded = cells + [""] * (len(heading) - len(cells))
        row = TableRow(
            line=line,
            levels=[padded[column] for column in factor_columns],
            responses=[padded[column] for column in response_columns],
            others=[padded[column] for column in other_columns],
        )
        table.append(row)
    return table


def _missing_column(sheets: Sheets, names: list[str]) -> InputError:
    """Makes the error for a name that is missing from the row most like a heading."""

    def likeness(headings: list[str]) -> tuple[int, int]:
        return len(set(headings) & set(names)), len(headings)

    nearest = max(_top_rows(sheets), key=likeness, default=[])
    missing = next(name for name in names if not _columns_called(name, nearest))
    return unknown("column", missing, nearest, f"The headings are {excerpt(nearest)}.")
