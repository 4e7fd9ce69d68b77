"""CSV with a heading for each column: a row for each item, and the capacities beside or below."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from instances.knapsack import Knapsack
from swarmtune.errors import InputError, excerpt, listed, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import Row, rows_of, separator_of

_HEADINGS = {
    "capacity": re.compile(r"capacit|limit|max.?(weight|volume)|^[bc]\W?_?\d*$", re.IGNORECASE),
    "profit": re.compile(r"profit|value|price|^[pv]$", re.IGNORECASE),
    "weight": re.compile(r"weight|volume|size|^w\W?_?\d*$", re.IGNORECASE),
}
_CAPACITY_ROW = re.compile(r"(knapsack )?(capacit(y|ies)|limits?|max.?weight)\W*$", re.IGNORECASE)
_TOTAL_ROW = re.compile(r"(total|sum)s?\W*$", re.IGNORECASE)
_HEADING_OF_NAMES = re.compile(
    r"(item|name|id|index|no|nr|number|label|[ij#]|)\W*(id|no|name)?", re.IGNORECASE
)
_MAX_TITLE_LINES = 30  # above the heading


class _Cell(NamedTuple):
    line: int
    text: str


def recognises(text: str) -> bool:
    """Tells whether a heading comes before any line of numbers, such as a layout's header."""
    for line in text.lstrip().split("\n", _MAX_TITLE_LINES)[:_MAX_TITLE_LINES]:
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t]", line[:10_000])]
        is_comment = line.lstrip().startswith(("#", "%", "//"))
        if not is_comment and _is_heading(cells):
            return True
        if re.fullmatch(r"[\d\s.,;]*", line) and re.search(r"\d", line):
            break
    return False


def read(text: str) -> list[Knapsack]:
    """Reads the one knapsack of a table of items."""
    titles, (heading_line, headings), body = _split_at_heading(rows_of(text))
    profit_column = _profit_column(headings)
    weight_columns = _columns_of("weight", headings)
    capacity_columns, doubts = _paired_capacity_columns(headings, weight_columns)
    item_columns = [profit_column, *weight_columns]

    body = [_padded(row, len(headings)) for row in body]
    capacity_rows = [row for row in [*titles, *body] if _is_called(_CAPACITY_ROW, row)]
    items = [row for row in body if not _is_called(_CAPACITY_ROW, row)]
    capacity_cells = _capacity_cells(capacity_rows, items, capacity_columns, len(weight_columns))
    notation = Notation(
        cells=chain(_texts_in(items, item_columns), (cell.text for cell in capacity_cells)),
        columns=zip(*(cells for _, cells in items), strict=False),
        separator=separator_of(text),
    )

    capacities = [_number(cell.line, cell.text, notation) for cell in capacity_cells]
    items = [row for row in items if any(_texts_in([row], item_columns))]
    if items and _is_called(_TOTAL_ROW, items[-1]):
        items.pop()
    profits = _numbers_in(items, profit_column, notation)
    weights = [_numbers_in(items, column, notation) for column in weight_columns]
    with located(f"from line {heading_line}"):
        knapsack = Knapsack(profits, weights, capacities)

    unused = [heading for heading in headings if _is_unused(heading)]
    if unused:
        doubts.append(f"the columns {excerpt(unused)} are not used.")
    knapsack._doubts = (*doubts, *notation.doubts)
    return [knapsack]


def _split_at_heading(rows: list[Row]) -> tuple[list[Row], Row, list[Row]]:
    for index, (_, cells) in enumerate(rows):
        if _is_heading(cells):
            return rows[:index], rows[index], rows[index + 1 :]
    raise InputError("no row has the headings profit, weight and capacity.")


def _is_heading(cells: list[str]) -> bool:
    return {"profit", "weight"} <= {_role(cell) for cell in cells if len(cell) < 40}


def _role(heading: str) -> str | None:
    for role, words in _HEADINGS.items():
        if words.search(heading):
            return role
    return None


def _is_unused(heading: str) -> bool:
    return _role(heading) is None and not _HEADING_OF_NAMES.fullmatch(heading)


def _columns_of(role: str, headings: list[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if _role(heading) == role]


def _profit_column(headings: list[str]) -> int:
    columns = _columns_of("profit", headings)
    if len(columns) > 1:
        names = [headings[column] for column in columns]
        raise InputError(f"{excerpt(names)} are all profits. Keep one.")
    return columns[0]


def _paired_capacity_columns(
    headings: list[str], weight_columns: list[int]
) -> tuple[list[int], list[str]]:
    """Orders the capacities' columns as the weights' are, by a number or a word that they share.

    If they share none, it keeps their order and gives a doubt too.
    """
    capacity_columns = _columns_of("capacity", headings)
    m = len(weight_columns)
    if len(capacity_columns) != m or m == 1:
        return capacity_columns, []
    for tag_pattern in (r"\d+", r"weight|volume|size"):
        weights = _columns_by_tag(headings, weight_columns, tag_pattern)
        capacities = _columns_by_tag(headings, capacity_columns, tag_pattern)
        unpaired = capacities.keys() - weights.keys()
        # One capacity may have no tag. It goes with the weight that is left over.
        if len(weights) == len(capacities) == m and unpaired <= {()}:
            return [capacities[tag if tag in capacities else ()] for tag in weights], []
    pairs = [
        f"{headings[capacity]} for {headings[weight]}"
        for capacity, weight in zip(capacity_columns, weight_columns, strict=True)
    ]
    doubt = f"the capacities are taken in the order of the columns: {listed(pairs)}."
    return capacity_columns, [doubt]


def _columns_by_tag(
    headings: list[str], columns: list[int], tag_pattern: str
) -> dict[tuple[str, ...], int]:
    """A column's tag is all that the pattern finds in its heading."""
    return {tuple(re.findall(tag_pattern, headings[column].lower())): column for column in columns}


def _padded(row: Row, width: int) -> Row:
    line, cells = row
    if any(cells[width:]):
        raise InputError(f"line {line}: it has more cells than the heading. Check its commas.")
    return line, cells + [""] * (width - len(cells))


def _is_called(label: re.Pattern[str], row: Row) -> bool:
    """A row is called by its first text, since the column of names need not be the first."""
    _, cells = row
    for cell in cells:
        if cell and not is_number(cell):
            return bool(label.match(cell))
    return False


def _capacity_cells(
    capacity_rows: list[Row], items: list[Row], columns: list[int], m: int
) -> list[_Cell]:
    capacities = []
    for line, cells in capacity_rows:
        capacities += [
            _Cell(line, cell) for cell in cells if cell and not _CAPACITY_ROW.match(cell)
        ]
    for column in columns:
        filled = [_Cell(line, cells[column]) for line, cells in items if cells[column]]
        are_equal = len({cell.text for cell in filled}) == 1
        if are_equal and (len(columns) == m or len(filled) > m):
            capacities.append(filled[0])  # one capacity, repeated beside each item
        else:
            capacities += filled
    if len(capacities) != m:
        raise InputError(
            f"found {len(capacities)} capacities for {m} columns of weights. Give one for each, "
            "in a column or a row that is headed capacity."
        )
    return capacities


def _texts_in(rows: list[Row], columns: list[int]) -> Iterator[str]:
    for _, cells in rows:
        for column in columns:
            yield cells[column]


def _numbers_in(rows: list[Row], column: int, notation: Notation) -> list[str]:
    return [_number(line, cells[column], notation) for line, cells in rows]


def _number(line: int, cell: str, notation: Notation) -> str:
    number = notation.plain(cell)
    if number is None:
        raise InputError(f"line {line}: expected a number, found {excerpt(cell)}.")
    return number
