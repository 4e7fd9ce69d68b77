"""A table's cells as experiments: a level of each factor, and responses."""

import itertools
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.parameters import to_number
from swarmtune.errors import InputError, excerpt
from swarmtune.notation import Notation, is_number
from tuning.space.parameter import Floats, Ints

MAX_LEVELS = 500  # of all factors together

_TOO_LARGE = 1e100  # for a number in a cell
_MISSING = {"", "*", "-", "na", "n/a", "nan", "#n/a"}
_TWO_SPELLINGS = "{} and {} are two levels. If they are one, write them alike"
_QUANTITY = re.compile(
    r"(?P<sign>[-+\N{MINUS SIGN}]?)"
    r"(?P<currency>[$€£¥]?)\s?"
    r"(?P<digits>.{0,60}\d)\s?"
    r"(?P<unit>[^\d\s.,+-]\D{0,9})?"
)


class TableRow(NamedTuple):
    """The cells of a row below the heading, sorted by the kind of their column."""

    line: int
    levels: list[str]
    responses: list[str]
    others: list[str]


class Experiments(NamedTuple):
    """The experiments of a table, one for each row that can be used.

    Attributes:
        levels: each factor's levels, by its name.
        array: each experiment's levels, counted from 0.
        responses: a row for each experiment, with NaN where a response is missing.
        places: where each experiment is in the file, for messages.
        warnings: what was left out, or could be read in two ways.
    """

    levels: dict[str, list[Any]]
    array: Ints
    responses: Floats
    places: list[str]
    warnings: list[str]


def experiments_of(
    rows: list[TableRow], factors: Sequence[str], responses: Sequence[str], separator: str
) -> Experiments:
    """Reads the levels and the numbers that a table's cells stand for.

    Args:
        rows: the rows below the heading.
        factors: the headings of the factors' columns.
        responses: the headings of the responses' columns.
        separator: the file's separator of cells, which hints at how it writes numbers.
    """
    usable, warnings = _usable_rows(rows, factors)
    number_cells = _responses_without_unit(usable)
    level_columns = list(zip(*(row.levels for row in usable.values()), strict=True))
    other_columns = list(zip(*(row.others for row in usable.values()), strict=True))
    all_numbers = itertools.chain.from_iterable(number_cells.values())
    notation = Notation(all_numbers, level_columns + other_columns, separator)

    values = []
    for place, cells in number_cells.items():
        values.append([_read_response(cell, notation, place) for cell in cells])
    if len(values) < 2:
        raise InputError(f"fewer than two rows have a value of {responses[0]}. Fill them in.")

    levels = {}
    numbered_columns = []
    for factor, column in zip(factors, level_columns, strict=True):
        level_of_cell, doubt = _read_levels(list(dict.fromkeys(column)), notation)
        if doubt:
            warnings.append(f"the levels of {factor} are taken as text: {doubt}.")
        levels[factor] = _ordered_levels(factor, level_of_cell)
        if sum(map(len, levels.values())) > MAX_LEVELS:
            raise InputError(f"with {factor} there are over {MAX_LEVELS} levels. Is it a response?")
        number_of_level = {level: number for number, level in enumerate(levels[factor])}
        numbered_columns.append([number_of_level[level_of_cell[cell]] for cell in column])

    return Experiments(
        levels=levels,
        array=np.array(numbered_columns).T,
        responses=np.array(values),
        places=list(usable),
        warnings=[*warnings, *notation.doubts],
    )


def unquoted(cell: str) -> str:
    """Removes the apostrophe that keeps a text from being a formula."""
    if cell.startswith(("'=", "'+", "'-", "'@")):
        return cell[1:]
    return cell


def _usable_rows(
    rows: list[TableRow], factors: Sequence[str]
) -> tuple[dict[str, TableRow], list[str]]:
    """Gives the rows that have all levels and a response, by their places, and the warnings."""
    usable = {}
    warnings = []
    filled_rows = [row for row in rows if any(row.levels) or any(row.responses)]
    for number, row in enumerate(filled_rows, 1):
        place = f"row {number} (line {row.line})"
        is_missing = [cell.lower() in _MISSING for cell in row.responses]
        if not all(row.levels):
            factor = factors[row.levels.index("")]
            warnings.append(f"{place} has no level of {factor}, so it is left out.")
        elif all(is_missing):
            warnings.append(f"{place} has no response, so it is left out.")
        else:
            if any(is_missing):
                warnings.append(f"{place} lacks a response; its others are used.")
            usable[place] = row
    return usable, warnings


def _responses_without_unit(rows: dict[str, TableRow]) -> dict[str, list[str]]:
    """Gives each row's responses without their unit, which has to be the same for all.

    45% is 45, if all the others have that sign too. Beside 0.5 it might be either.
    """
    first_unit = None
    first_cell = ""
    responses = {place: list(row.responses) for place, row in rows.items()}
    for place, cells in responses.items():
        for column, cell in enumerate(cells):
            quantity = _QUANTITY.fullmatch(cell)
            if quantity is None:
                continue
            number = quantity["sign"] + quantity["digits"]
            if not is_number(number):
                continue
            unit = quantity["currency"] + (quantity["unit"] or "")
            if first_unit is None:
                first_unit = unit
                first_cell = cell
            if unit != first_unit:
                raise InputError(
                    f"{place}: expected a number like {excerpt(first_cell)}, found "
                    f"{excerpt(cell)}. Give all responses one unit, or none."
                )
            if unit:
                cells[column] = number
    return responses


def _read_response(cell: str, notation: Notation, place: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    plain = notation.plain(cell)
    if plain is None or not abs(float(plain)) < _TOO_LARGE:
        raise InputError(f"{place}: expected a number, found {excerpt(cell)}.")
    return float(plain)


def _read_levels(cells: list[str], notation: Notation) -> tuple[dict[str, Any], str]:
    """Reads the different cells of a factor's column.

    Returns:
        The level that each cell means. That is a number if all are different numbers, and else
        its text. Then the reason for taking texts, where the user may expect numbers, or "".
    """
    texts = {cell: str(unquoted(cell)) for cell in cells}
    cell_of_number: dict[Any, str] = {}
    doubt = ""
    for cell in cells:
        plain = notation.plain(unquoted(cell))
        if plain is None and all(map(is_number, cells)):
            return texts, f"{cell} is not written like the file's other numbers"
        if plain is None or not abs(float(plain)) < _TOO_LARGE:
            return texts, _look_alikes(cells)
        if notation.leaves_open(cell) and not doubt:
            doubt = f"the comma in {cell} may mark decimals or thousands"
        first_spelling = cell_of_number.setdefault(to_number(plain), cell)
        if first_spelling != cell:
            doubt = _TWO_SPELLINGS.format(first_spelling, cell)
    if doubt:
        return texts, doubt
    return {cell: number for number, cell in cell_of_number.items()}, ""


def _look_alikes(cells: list[str]) -> str:
    """Names two texts that may differ only by a slip. Single letters such as m and M do not."""
    spellings: dict[str, str] = {}
    for cell in cells:
        words = unicodedata.normalize("NFKC", cell).split()
        simplified = " ".join(words).removesuffix(".")
        if len(simplified) > 1:
            simplified = simplified.casefold()
        first_spelling = spellings.setdefault(simplified, cell)
        if first_spelling != cell:
            return _TWO_SPELLINGS.format(first_spelling, cell)
    return ""


def _ordered_levels(factor: str, level_of_cell: dict[str, Any]) -> list[Any]:
    """Lists a factor's levels: numbers by their size, and texts in the order of the table."""
    levels = list(dict.fromkeys(level_of_cell.values()))
    if len(levels) < 2:
        raise InputError(f"{factor} is {excerpt(levels[0])} in every row. Leave that factor out.")
    if isinstance(levels[0], str):
        return levels
    return sorted(levels)
