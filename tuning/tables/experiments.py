"""A table's cells as experiments: a level of each factor, and responses."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.parameters import to_number
from swarmtune.errors import InputError, excerpt
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import Row
from tuning.space.parameter import Floats, Ints

MAX_LEVELS = 500  # of all factors together

_MISSING = {"", "*", "-", "na", "n/a", "nan", "#n/a"}
_TWINS = "{} and {} are two levels. If they are one, write them alike"
# A sign, a currency, the number, and a unit.
_MEASURED = re.compile(r"([-+\N{MINUS SIGN}]?)([$€£¥]?)\s?(.{0,60}\d)\s?([^\d\s.,+-]\D{0,9})?")


class Experiments(NamedTuple):
    levels: dict[str, list[Any]]
    array: Ints
    responses: Floats  # a column for each; NaN where one is missing
    places: list[str]  # of each row, for messages
    warnings: list[str]


def experiments_of(
    rows: list[Row], factors: Sequence[str], responses: Sequence[str], separator: str
) -> Experiments:
    """Each row has the factors' cells, the responses', and then any others."""
    count, end = len(factors), len(factors) + len(responses)
    complete, notes = {}, []
    for number, (line, cells) in enumerate((row for row in rows if any(row[1][:end])), 1):
        place = f"row {number} (line {line})"
        missing = [cell.lower() in _MISSING for cell in cells[count:end]]
        if not all(cells[:count]):
            notes.append(f"{place} has no level of {factors[cells.index('')]}, so it is left out.")
        elif all(missing):
            notes.append(f"{place} has no response, so it is left out.")
        else:
            notes += [f"{place} lacks a response; its others are used."] * any(missing)
            complete[place] = cells
    written = _without_unit({place: cells[count:end] for place, cells in complete.items()})
    columns = list(zip(*complete.values(), strict=True))
    numbers = (cell for cells in written.values() for cell in cells)
    notation = Notation(numbers, [*columns[:count], *columns[end:]], separator)
    values = [[_response(cell, notation, place) for cell in written[place]] for place in written]
    if len(values) < 2:
        raise InputError(f"fewer than two rows have a value of {responses[0]}. Fill them in.")

    levels, array = {}, []
    for name, column in zip(factors, columns, strict=False):
        meant, doubt = _levels(list(dict.fromkeys(column)), notation)
        notes += [f"the levels of {name} are taken as text: {doubt}."] * bool(doubt)
        levels[name] = list(dict.fromkeys(meant.values()))
        if not isinstance(levels[name][0], str):
            levels[name].sort()
        if len(levels[name]) < 2:
            only = excerpt(levels[name][0])
            raise InputError(f"{name} is {only} in every row. Leave that factor out.")
        if sum(map(len, levels.values())) > MAX_LEVELS:
            raise InputError(f"with {name} there are over {MAX_LEVELS} levels. Is it a response?")
        ranks = {level: k for k, level in enumerate(levels[name])}
        array.append([ranks[meant[cell]] for cell in column])
    notes += notation.doubts
    return Experiments(levels, np.array(array).T, np.array(values), list(written), notes)


def unquoted(cell: str) -> str:
    """Without the apostrophe that keeps a text from being a formula."""
    return cell[1:] if cell[:1] == "'" and cell[1:2] in ("=", "+", "-", "@") else cell


def _without_unit(rows: dict[str, list[str]]) -> dict[str, list[str]]:
    """45% is 45, if all the others have that sign too. Beside 0.5 it might be either."""
    first: tuple[str, str] | None = None  # a unit, and the cell that has it
    bare = {place: list(cells) for place, cells in rows.items()}
    for place, cells in bare.items():
        for k, cell in enumerate(cells):
            if (found := _MEASURED.fullmatch(cell)) and is_number(found[1] + found[3]):
                unit = found[2] + (found[4] or "")
                first = first or (unit, cell)
                if unit != first[0]:
                    raise InputError(
                        f"{place}: expected a number like {excerpt(first[1])}, found "
                        f"{excerpt(cell)}. Give all responses one unit, or none."
                    )
                cells[k] = found[1] + found[3] if unit else cell
    return bare


def _response(cell: str, notation: Notation, place: str) -> float:
    if cell.lower() in _MISSING:
        return math.nan
    if (plain := notation.plain(cell)) is None or not abs(float(plain)) < 1e100:
        raise InputError(f"{place}: expected a number, found {excerpt(cell)}.")
    return float(plain)


def _levels(cells: list[str], notation: Notation) -> tuple[dict[str, Any], str]:
    """What each of these different cells means: a number, if all are different numbers. Else its
    text, with the reason where the user may expect numbers."""
    texts = {cell: str(unquoted(cell)) for cell in cells}
    numbers: dict[Any, str] = {}
    doubt = ""
    for cell in cells:
        plain = notation.plain(unquoted(cell))
        if plain is None or not abs(float(plain)) < 1e100:
            differs = plain is None and all(map(is_number, cells))
            unlike = f"{cell} is not written like the file's other numbers"
            return texts, unlike if differs else _look_alikes(cells)
        if notation.leaves_open(cell):
            doubt = doubt or f"the comma in {cell} may mark decimals or thousands"
        if (twin := numbers.setdefault(to_number(plain), cell)) != cell:
            doubt = _TWINS.format(twin, cell)
    return (texts, doubt) if doubt else ({cell: n for n, cell in numbers.items()}, "")


def _look_alikes(cells: list[str]) -> str:
    """Two texts that may differ only by a slip. Single letters such as m and M do not."""
    seen: dict[str, str] = {}
    for cell in cells:
        key = " ".join(unicodedata.normalize("NFKC", cell).split()).removesuffix(".")
        if (twin := seen.setdefault(key.casefold() if len(key) > 1 else key, cell)) != cell:
            return _TWINS.format(twin, cell)
    return ""
