"""irace's table of initial configurations."""

import math
import re
from collections.abc import Iterator
from typing import Any

from solvers.parameters import Params, show
from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.sheets import NUMBER
from tuning.importers.irace.parameters import Parameters

# As R's read.table has it: a quote counts only at the start of a cell.
_CELL = re.compile(
    r"""(?P<comment>\#.*)|"(?P<double>(?:\\"|[^"])*+)"|'(?P<single>(?:\\'|[^'])*+)'"""
    r"""|(?P<open>["'])|(?P<plain>[^\s#]+)"""
)


def read_configurations(text: str, parameters: Parameters, notes: list[str]) -> list[Params]:
    """Those that are allowed, each with the values of its tuned and active parameters."""
    space, found = parameters.space(), dict[str, Params]()
    for k, (line, cells) in enumerate(_rows(text, parameters), 1):
        with located(f"line {line}"):
            given = {n: _value(n, cell, parameters.tables[n]) for n, cell in cells.items()}
            params = space.with_defaults(given)
            tuned = space.tuned(params)
            for name, value in tuned.items():
                if given.get(name) != value or value not in space.parameters[name].domain:
                    raise InputError(
                        f"configuration {k} needs a value within its bounds for {name}; found "
                        f"{show(given.get(name, 'NA'))}."
                    )
        if inactive := [name for name in given if name not in params]:
            notes.append(f"{inactive[0]} is inactive in configuration {k}, so it is read as NA.")
        if space.forbids(params):
            notes.append(f"Configuration {k} is forbidden, so it is left out, as in irace.")
        elif found.setdefault(repr(tuned), tuned) is not tuned:
            notes.append(f"Configuration {k} repeats an earlier one, so it is left out.")
    return list(found.values())


def _rows(text: str, parameters: Parameters) -> Iterator[tuple[int, dict[str, str]]]:
    """Without the cells that are NA."""
    header: list[str] = []
    width = 0
    for number, line in enumerate(text.split("\n"), 1):
        with located(f"line {number}"):
            if not (cells := list(_cells(line))):
                continue
            if not header:
                header = _header(cells, parameters)
                continue
            width = width or len(header) + (len(cells) > len(header))  # R may name its rows
            if len(cells) != width:
                raise InputError(f"expected {width} values; found {len(cells)}.")
        pairs = zip(header, cells[-len(header) :], strict=True)
        yield number, {name: cell for name, cell in pairs if cell not in ("NA", "<NA>")}


def _cells(line: str) -> Iterator[str]:
    for found in _CELL.finditer(line):
        if (kind := found.lastgroup) == "open":
            raise InputError("it has an open quote. Close it.")
        if kind == "plain":
            yield found[0]
        elif kind != "comment":
            quote = found[0][0]
            yield found[0][1:-1].replace(f"\\{quote}", quote)


def _header(names: list[str], parameters: Parameters) -> list[str]:
    seen = set()
    for name in names:
        if name not in parameters.switches:
            raise unknown("parameter", name, parameters.switches)
        if name in seen:
            raise InputError(f"{name} stands twice. Remove one column.")
        seen.add(name)
    return names


def _value(name: str, cell: str, table: dict[str, Any]) -> Any:
    if "levels" in table:
        if cell not in table["levels"]:
            raise unknown(f"value of {name}", cell, table["levels"])
        return cell
    if not NUMBER.fullmatch(cell) or not math.isfinite(number := float(cell)):
        raise InputError(f"{name} must be a number; found {excerpt(cell)}.")
    digits = table.get("digits", 0 if isinstance(table["low"], int) else None)
    if digits == 0 and not number.is_integer():
        raise InputError(f"{name} must be a whole number; found {cell}.")
    return number if digits is None else round(number, digits or None)
