"""irace's parameter file."""

import math
import re
from collections.abc import Iterator, Set
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.sheets import NUMBER
from tuning.importers.irace.conditions import Translator
from tuning.importers.irace.syntax import Call, Name, Node, expression, names_in, statements
from tuning.space.space import Space
from tuning.targets.declarations import declare

MAX_DIGITS = 15

_ROW = re.compile(
    r'(?P<name>[\w.]+)\s+"(?P<switch>[^"]*)"\s+(?P<type>[cior])(?P<log>,log)?\s*'
    r'\((?P<domain>(?:"[^"]*"|[^"|])*)\)\s*(?:\|(?P<when>.*))?'
)
_LEVEL = re.compile(r'\s*+(?:"([^"]*)"\s*,?|([^,]+),?)')


class _Row(NamedTuple):
    line: int
    switch: str
    type: str
    log: bool
    levels: list[str] | None
    is_padded: bool  # a level without quotes has a space before its comma
    ends: list[Node]
    when: tuple[Node] | tuple[()]


class Parameters:
    """`tables` and `forbidden` are in a study's terms."""

    def __init__(self, rows: dict[str, _Row], digits: int) -> None:
        self.switches = {name: row.switch for name, row in rows.items()}
        self._rows, self._digits = rows, digits
        self._rules: list[Node] = []
        self._rounding: dict[str, str] = {}
        self.leave_out(set())

    def translator(self) -> Translator:
        return self._translator

    def space(self) -> Space:
        return declare(self.tables).space(self.forbidden)

    def notes(self) -> list[str]:
        rules = [*self._rules, *(node for row in self._rows.values() for node in row.when)]
        compared = dict.fromkeys(name for node in rules for name in names_in(node))
        padded = [name for name in compared if name in self._rows and self._rows[name].is_padded]
        return [*self._rounding.values()] + [
            f"A value of {name} ends in a space. It is dropped here. irace keeps it, and so "
            "finds no match in a condition."
            for name in padded
        ]

    def forbid(self, text: str) -> None:
        for line, node in statements(text):
            with located(f"line {line}"):
                self.forbidden.append(self._translator.condition(node))
            self._rules.append(node)

    def leave_out(self, absent: Set[str]) -> None:
        """Whatever names one of these then takes it as inactive."""
        self._translator = Translator({n: row.levels for n, row in self._rows.items()}, absent)
        self.tables: dict[str, dict[str, Any]] = {}
        for name, row in self._rows.items():
            if name not in absent:
                with located(f"line {row.line}"):
                    self.tables[name] = self._table(name, row)
        self.forbidden = list(map(self._translator.condition, self._rules))

    def _table(self, name: str, row: _Row) -> dict[str, Any]:
        table: dict[str, Any] = {"levels": row.levels} if row.levels else self._range(name, row)
        table |= {"ordered": True} if row.type == "o" else {}
        table |= {"log": True} if row.log else {}
        return table | ({"when": self._translator.condition(*row.when)} if row.when else {})

    def _range(self, name: str, row: _Row) -> dict[str, Any]:
        if len(row.ends) != 2:
            raise InputError(f"a range has two bounds; found {len(row.ends)}.")
        ends = dict(zip(("low", "high"), map(self._translator.formula, row.ends), strict=True))
        plain = {key: end.strip("()") for key, end in ends.items()}
        numbers = {key: float(end) for key, end in plain.items() if NUMBER.fullmatch(end)}
        least = self._digits if row.type == "r" else 0
        enough = (k for k in range(least, MAX_DIGITS + 1) if _keeps(k, *numbers.values()))
        if (digits := next(enough, None)) != least:
            if row.type == "i":
                raise InputError(f"type i needs whole bounds; found {', '.join(plain.values())}.")
            self._rounding[name] = (
                f"digits = {least} would move a bound of {name}, which irace refuses. Here it "
                + ("is not rounded." if digits is None else f"has digits = {digits}.")
            )
        if digits is None:
            return ends | numbers
        if digits:
            return ends | {key: round(x, digits) for key, x in numbers.items()} | {"digits": digits}
        table: dict[str, Any] = {key: f"trunc({end})" for key, end in ends.items()}  # as irace does
        table |= {key: round(number) for key, number in numbers.items()}
        is_clear = len(numbers) == 2 and list(table.values()) != [0, 1]  # which may mean a share
        return table if is_clear else table | {"digits": 0}


def _keeps(digits: int, *numbers: float) -> bool:
    """But for the error of arithmetic, as in 0.1 + 0.2."""
    return all(math.isclose(round(one, digits), one, rel_tol=1e-15) for one in numbers)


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
            case Call("=" | "<-", (Name("digits"), float(count))) if count in range(MAX_DIGITS + 1):
                digits = int(count)
            case _:
                raise InputError(f"line {number}: [global] takes only digits = 0 to {MAX_DIGITS}.")
    rows: dict[str, _Row] = {}
    for number, line in sections[""].items():
        if not (found := _ROW.fullmatch(line)) or (found["log"] and found["type"] in "co"):
            raise InputError(
                f'line {number}: expected NAME "SWITCH" TYPE (VALUES), and maybe | CONDITION; '
                f"found {excerpt(line)}. The types are c, o, i, r, i,log and r,log."
            )
        if (name := found["name"]) in rows:
            raise InputError(f"line {number}: {name} stands twice. Remove one.")
        rows[name] = _row(found, number)
    if not rows:
        raise InputError("it has no parameter.")
    parameters, lines = Parameters(rows, digits), sections["[forbidden]"]
    parameters.forbid("\n".join(lines.get(k, "") for k in range(1, max(lines, default=0) + 1)))
    return parameters


def _row(found: re.Match[str], line: int) -> _Row:
    levels, is_padded, ends = None, False, []
    if found["type"] in "co":
        levels = _levels(domain := found["domain"].strip(), line)
        is_padded = any((one[2] or "")[-1:].isspace() for one in _LEVEL.finditer(domain))
    else:
        match expression(f"c({found['domain']})", line):
            case Call("c", written):
                ends = [expression(end, line) if isinstance(end, str) else end for end in written]
    when = () if found["when"] is None else (expression(found["when"], line),)
    return _Row(
        line, found["switch"], found["type"], bool(found["log"]), levels, is_padded, ends, when
    )


def _levels(domain: str, line: int) -> list[str]:
    levels, at = list[str](), 0
    while at < len(domain) or not levels:
        if not (found := _LEVEL.match(domain, at)):
            raise InputError(f"line {line}: cannot read the values {excerpt(domain)}.")
        levels.append(found[2].strip() if found[1] is None else found[1])
        at = found.end()
    return levels


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        code = re.match(r'(?:"[^"]*"|[^#])*+', line)
        if code and code[0].strip():
            yield number, code[0].strip()
