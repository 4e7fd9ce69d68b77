"""irace's parameter file, and its table of configurations."""

import math
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from instances.errors import InputError, excerpt, located, unknown
from instances.sheets import NUMBER
from tuning.importers.irace.conditions import Translator
from tuning.importers.irace.syntax import Call, Name, expression, statements

_ROW = re.compile(
    r'(?P<name>[\w.]+)\s+"(?P<switch>[^"]*)"\s+(?P<type>[cior])(?P<log>,log)?\s*'
    r'\((?P<domain>(?:"[^"]*"|[^"|])*)\)\s*(?:\|(?P<when>.*))?'
)
_VALUE = re.compile(r'\s*+(?:"([^"]*)"\s*|([^,"]+))(?:,|$)')


@dataclass
class Parameters:
    """In a study's terms."""

    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    switches: dict[str, str] = field(default_factory=dict)
    forbidden: list[str] = field(default_factory=list)

    def translator(self) -> Translator:
        return Translator({name: table.get("levels") for name, table in self.tables.items()})

    def forbid(self, text: str) -> None:
        for line, node in statements(text):
            with located(f"line {line}"):
                self.forbidden.append(self.translator().condition(node))


def is_parameter_file(text: str) -> bool:
    return bool(_ROW.match(next((line for _, line in _lines(text)), "")))


def read_parameters(text: str, digits: int) -> Parameters:
    sections: dict[str, dict[int, str]] = {"": {}, "[forbidden]": {}, "[global]": {}}
    current = sections[""]
    for number, line in _lines(text):
        if line in sections:
            current = sections[line]
        else:
            current[number] = line
    for number, line in sections["[global]"].items():
        match expression(line, number):
            case Call("=" | "<-", (Name("digits"), float(count))) if count in range(16):
                digits = int(count)
            case _:
                raise InputError(f"line {number}: [global] takes only digits = 0 to 15.")
    rows, found = {}, Parameters()
    for number, line in sections[""].items():
        with located(f"line {number}"):
            if not (row := _ROW.fullmatch(line)) or (row["log"] and row["type"] in "co"):
                raise InputError(
                    f'expected NAME "SWITCH" TYPE (VALUES), and maybe | CONDITION; found '
                    f"{excerpt(line)}. The types are c, o, i, r, i,log and r,log."
                )
            if row["name"] in found.tables:
                raise InputError(f"{row['name']} stands twice. Remove one.")
            values = _values(row["domain"])
        rows[number], found.switches[row["name"]] = (row, values), row["switch"]
        found.tables[row["name"]] = {"levels": values} if row["type"] in "co" else {}
    if not rows:
        raise InputError("it has no parameter.")
    for number, (row, values) in rows.items():
        table = found.tables[row["name"]]
        ends = [] if table else [expression(value, number) for value in values]
        when = row["when"] is not None and [expression(row["when"], number)]
        with located(f"line {number}"):
            if not table:
                table |= _range([found.translator().formula(end) for end in ends], row, digits)
            table |= {"ordered": True} if row["type"] == "o" else {}
            table |= {"when": found.translator().condition(when[0])} if when else {}
    lines = sections["[forbidden]"]
    found.forbid("\n".join(lines.get(k, "") for k in range(1, max(lines, default=0) + 1)))
    return found


def read_configurations(text: str, parameters: Parameters) -> list[dict[str, Any]]:
    """Without the values that are NA."""
    header: list[str] = []
    found = []
    for number, line in _lines(text):
        with located(f"line {number}"):
            try:
                cells = shlex.split(line)
            except ValueError:
                raise InputError("it has an open quote.") from None
            if not header:
                header = cells
                for name in header:
                    if name not in parameters.tables:
                        raise unknown("parameter", name, parameters.tables)
            elif len(cells) - len(header) not in (0, 1):  # R writes a row's name first
                raise InputError(f"expected {len(header)} values; found {len(cells)}.")
            else:
                pairs = zip(header, cells[-len(header) :], strict=True)
                given = {name: cell for name, cell in pairs if cell not in ("NA", "<NA>")}
                found.append({k: _value(k, v, parameters.tables[k]) for k, v in given.items()})
    return found


def _value(name: str, cell: str, table: dict[str, Any]) -> Any:
    if "levels" in table:
        if cell not in table["levels"]:
            raise unknown(f"value of {name}", cell, table["levels"])
        return cell
    if not NUMBER.fullmatch(cell) or not math.isfinite(number := float(cell)):
        raise InputError(f"{name} must be a number; found {excerpt(cell)}.")
    if not table.get("digits") and not number.is_integer():
        raise InputError(f"{name} must be a whole number; found {cell}.")
    return round(number, table.get("digits") or None)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        code = re.match(r'(?:"[^"]*"|[^#])*', line)
        if code and code[0].strip():
            yield number, code[0].strip()


def _values(domain: str) -> list[str]:
    values, at, domain = list[str](), 0, domain.strip()
    while at < len(domain) or not values:
        if not (found := _VALUE.match(domain, at)):
            raise InputError(f"cannot read the values {excerpt(domain)}.")
        values.append(found[2].strip() if found[1] is None else found[1])
        at = found.end()
    return values


def _range(ends: list[str], row: re.Match[str], digits: int) -> dict[str, Any]:
    if len(ends) != 2:
        raise InputError(f"a range has two bounds; found {len(ends)}.")
    table: dict[str, Any] = {}
    is_real = row["type"] == "r" and digits > 0
    for key, end in zip(("low", "high"), ends, strict=True):
        if not NUMBER.fullmatch(number := end.strip("()")):
            table[key] = end if is_real else f"trunc({end})"  # as irace does
        elif row["type"] == "i" and not float(number).is_integer():
            raise InputError(f"type i needs whole bounds; found {number}.")
        else:
            table[key] = round(float(number), digits if is_real else None)
    if is_real or all(isinstance(end, str) for end in table.values()):
        table["digits"] = digits if is_real else 0
    return table | ({"log": True} if row["log"] else {})
