"""CSV with a heading for each column: a row for each item, and the capacities beside or below."""

import re
from itertools import chain, zip_longest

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
_NAMING = re.compile(
    r"(item|name|id|index|no|nr|number|label|[ij#]|)\W*(id|no|name)?", re.IGNORECASE
)
_TITLES = 30  # lines above the heading, at most


def recognises(text: str) -> bool:
    """A heading, and numbers only below it. A layout's own header would come before."""
    for line in text.lstrip().split("\n", _TITLES)[:_TITLES]:
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t]", line[:10_000])]
        if not line.lstrip().startswith(("#", "%", "//")) and _is_heading(cells):
            return True
        if re.fullmatch(r"[\d\s.,;]*", line) and re.search(r"\d", line):
            break
    return False


def read(text: str) -> list[Knapsack]:
    rows = rows_of(text)
    start = next((k for k, (_, cells) in enumerate(rows) if _is_heading(cells)), None)
    if start is None:
        raise InputError("no row has the headings profit, weight and capacity.")
    headings, body = rows[start][1], rows[start + 1 :]
    roles = list(map(_role, headings))
    profits, weights, limits = (
        [k for k, one in enumerate(roles) if one == role]
        for role in ("profit", "weight", "capacity")
    )
    if len(profits) > 1:
        raise InputError(f"{excerpt([headings[k] for k in profits])} are all profits. Keep one.")
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise InputError(f"line {line}: it has more cells than the heading. Check its commas.")
        cells += [""] * (len(headings) - len(cells))
    apart = [row for row in [*rows[:start], *body] if _is_called(_CAPACITY_ROW, row)]
    items = [row for row in body if not _is_called(_CAPACITY_ROW, row)]
    limits, doubts = _paired(headings, weights, limits)
    written = _capacities(apart, items, limits, len(weights))
    numbers = (cells[k] for _, cells in items for k in [*profits, *weights])
    notation = Notation(
        chain(numbers, (cell for _, cell in written)),
        zip(*(cells for _, cells in items), strict=False),
        separator_of(text),
    )

    def number(line: int, cell: str) -> str:
        if (plain := notation.plain(cell)) is None:
            raise InputError(f"line {line}: expected a number, found {excerpt(cell)}.")
        return plain

    capacities = [number(*cell) for cell in written]
    items = [row for row in items if any(row[1][k] for k in [*profits, *weights])]
    if items and _is_called(_TOTAL_ROW, items[-1]):
        items.pop()
    values, *loads = ([number(n, cells[k]) for n, cells in items] for k in [*profits, *weights])
    with located(f"from line {rows[start][0]}"):
        knapsack = Knapsack(values, loads, capacities)
    pairs = zip_longest(headings, roles)
    if unused := [heading for heading, role in pairs if not (role or _NAMING.fullmatch(heading))]:
        doubts.append(f"the columns {excerpt(unused)} are not used.")
    knapsack._doubts = (*doubts, *notation.doubts)
    return [knapsack]


def _is_called(label: re.Pattern[str], row: Row) -> bool:
    """By its first text, since the column of names need not be the first."""
    return bool(label.match(next((cell for cell in row[1] if cell and not is_number(cell)), "")))


def _paired(
    headings: list[str], weights: list[int], limits: list[int]
) -> tuple[list[int], list[str]]:
    """The capacities' columns in the order of the weights', by a number or a word that they share.
    And a doubt, if there is none."""
    if len(limits) != len(weights) or len(weights) == 1:
        return limits, []
    for shared in (r"\d+", r"weight|volume|size"):
        ours, theirs = (
            {tuple(re.findall(shared, headings[k].lower())): k for k in columns}
            for columns in (weights, limits)
        )
        rest = [k for tag, k in theirs.items() if tag not in ours]
        if len(ours) == len(theirs) == len(weights) and rest in ([], [theirs.get(())]):
            return [theirs[tag if tag in theirs else ()] for tag in ours], []
    pairs = (f"{headings[c]} for {headings[w]}" for c, w in zip(limits, weights, strict=True))
    return limits, [f"the capacities are taken in the order of the columns: {listed(pairs)}."]


def _capacities(
    apart: list[Row], items: list[Row], columns: list[int], m: int
) -> list[tuple[int, str]]:
    found = [
        (line, cell)
        for line, cells in apart
        for cell in cells
        if cell and not _CAPACITY_ROW.match(cell)
    ]
    for k in columns:
        cells = [(line, row[k]) for line, row in items if row[k]]
        repeated = len({cell for _, cell in cells}) == 1 and (len(columns) == m or len(cells) > m)
        found += cells[:1] if repeated else cells
    if len(found) != m:
        raise InputError(
            f"found {len(found)} capacities for {m} columns of weights. Give one for each, in a "
            "column or a row that is headed capacity."
        )
    return found


def _role(heading: str) -> str | None:
    return next((role for role, words in _HEADINGS.items() if words.search(heading)), None)


def _is_heading(cells: list[str]) -> bool:
    return {"profit", "weight"} <= {_role(cell) for cell in cells if len(cell) < 40}
