"""Reads irace's table of initial configurations."""

import math
import re
from collections.abc import Iterator
from typing import Any

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt, located, unknown
from tuning.importers.irace.parameters import IraceParameters
from tuning.importers.irace.values import as_numeric
from tuning.space.space import Space

# As R's read.table has it: a quote counts only at the start of a cell.
_CELL = re.compile(
    r"""(?P<comment>\#.*)|"(?P<double>(?:\\"|[^"])*+)"|'(?P<single>(?:\\'|[^'])*+)'"""
    r"""|(?P<open>["'])|(?P<plain>[^\s#]+)"""
)


def read_configurations(text: str, parameters: IraceParameters, notes: list[str]) -> list[Params]:
    """Gives the allowed configurations, each with the values of its tuned and active parameters.

    Args:
        text: the content of the configurationsFile.
        parameters: the scenario's parameters.
        notes: gets a note for each configuration or value that is left out.
    """
    space = parameters.space()
    configurations: dict[str, Params] = {}
    for position, (line, cells) in enumerate(_rows(text, parameters), 1):
        with located(f"line {line}"):
            given = _given_values(cells, parameters)
            params = space.with_defaults(given)
            tuned = space.tuned(params)
            _check_values(position, cells, given, tuned, space)
        inactive = [name for name in given if name not in params]
        if inactive:
            notes.append(
                f"{inactive[0]} is inactive in configuration {position}, so it is read as NA."
            )
        if space.forbids(params):
            notes.append(f"Configuration {position} is forbidden, so it is left out, as in irace.")
        elif repr(tuned) in configurations:
            notes.append(f"Configuration {position} repeats an earlier one, so it is left out.")
        else:
            configurations[repr(tuned)] = tuned
    return list(configurations.values())


def _given_values(cells: dict[str, str], parameters: IraceParameters) -> Params:
    values = {name: _value(name, cell, parameters.tables[name]) for name, cell in cells.items()}
    return {name: value for name, value in values.items() if value is not None}


def _check_values(
    position: int, cells: dict[str, str], given: Params, tuned: Params, space: Space
) -> None:
    """Refuses a configuration that gives a tuned parameter no value, or one out of bounds."""
    for name, value in tuned.items():
        if given.get(name) != value or value not in space.parameters[name].domain:
            raise InputError(
                f"configuration {position} needs a value within its bounds for {name}; found "
                f"{cells.get(name, 'NA')[:80] or 'nothing'}."
            )


def _rows(text: str, parameters: IraceParameters) -> Iterator[tuple[int, dict[str, str]]]:
    """Gives the line of each configuration, and those of its cells that are not NA."""
    header: list[str] = []
    width = 0
    for number, line in enumerate(text.split("\n"), 1):
        with located(f"line {number}"):
            cells = _cells(line)
            if cells in ([], [""]):  # R takes both for an empty line
                continue
            if not header:
                _check_header(cells, parameters)
                header = cells
                continue
            if not width:
                width = len(header)
                if len(cells) > len(header):  # R may put a name before each row
                    width += 1
            if len(cells) != width:
                raise InputError(f"expected {width} values; found {len(cells)}.")
        pairs = zip(header, cells[-len(header) :], strict=True)
        yield number, {name: cell for name, cell in pairs if cell not in ("NA", "<NA>")}


def _cells(line: str) -> list[str]:
    cells = []
    for cell in _CELL.finditer(line):
        if cell.lastgroup == "open":
            raise InputError("it has an open quote. Close it.")
        if cell.lastgroup == "plain":
            cells.append(cell["plain"])
        elif cell.lastgroup == "double":
            cells.append(cell["double"].replace('\\"', '"'))
        elif cell.lastgroup == "single":
            cells.append(cell["single"].replace("\\'", "'"))
    return cells


def _check_header(names: list[str], parameters: IraceParameters) -> None:
    seen = set()
    for name in names:
        if name not in parameters.switches:
            raise unknown("parameter", name, parameters.switches)
        if name in seen:
            raise InputError(f"{name} stands twice. Remove one column.")
        seen.add(name)


def _value(name: str, cell: str, table: dict[str, Any]) -> Any:
    if "levels" in table:
        if cell not in table["levels"]:
            raise unknown(f"value of {name}", cell, table["levels"])
        return cell
    number = as_numeric(cell)
    if number is None:  # to irace, all that is no number is NA
        return None
    if math.isinf(number):
        raise InputError(f"{name} must be a number; found {excerpt(cell)}.")
    digits = table.get("digits")
    if digits is None and isinstance(table["low"], int):
        digits = 0
    if digits is None:
        return number
    if digits > 0:
        return round(number, digits)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number; found {cell}.")
    return round(number)
