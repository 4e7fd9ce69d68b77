"""Reads irace's parameter file."""

import math
import re
from collections.abc import Collection, Iterator, Sequence, Set
from typing import Any, NamedTuple

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt, located
from swarmtune.sheets import NUMBER
from tuning.importers.inactive import left_out_note, never_active
from tuning.importers.irace.conditions import Translator
from tuning.importers.irace.syntax import Call, Name, Node, expression, names_in, statements
from tuning.importers.refusals import Refusals
from tuning.space.space import Space
from tuning.targets.declarations import check_count, declare

DEFAULT_DIGITS = 4  # irace's, for a real parameter
MAX_DIGITS = 15

_PARAMETER = re.compile(
    r'(?P<name>[\w.]+)\s+"(?P<switch>[^"]*)"\s+(?P<type>[cior])(?P<log>,log)?\s*'
    r'\((?P<domain>(?:"[^"]*"|[^"|])*)\)\s*(?:\|(?P<when>.*))?'
)
_LEVEL = re.compile(r'\s*+(?:"(?P<quoted>[^"]*)"\s*,?|(?P<bare>[^,]+),?)')
_BEFORE_COMMENT = re.compile(r'(?:"[^"]*"|[^#])*+')
_TYPES_WITH_LEVELS = ("c", "o")


class _ParameterLine(NamedTuple):
    line: int
    switch: str
    type: str  # c, o, i or r
    log: bool
    levels: list[str] | None
    is_padded: bool  # a level without quotes has a space before its comma
    bounds: list[Node]
    conditions: list[Node]  # one at most; None would be the condition NA


class IraceParameters:
    """The parameters and the forbidden rules of a scenario, in a study's terms.

    Attributes:
        tables: the study's table for each parameter.
        forbidden: the study's forbidden rules.
        switches: the text that irace puts before each parameter's value.
    """

    def __init__(self, declared: dict[str, _ParameterLine], digits: int) -> None:
        self.switches = {name: parameter.switch for name, parameter in declared.items()}
        self.tables: dict[str, dict[str, Any]] = {}
        self.forbidden: list[str] = []
        self._declared = declared
        self._digits = digits
        self._forbidden_nodes: list[Node] = []
        self._rounding_notes: dict[str, str] = {}
        self._translate(absent=set())

    def translator(self) -> Translator:
        """Gives the translator for R expressions about these parameters."""
        return self._translator

    def space(self) -> Space:
        """Builds the study's space, which checks the tables and the rules."""
        return declare(self.tables).space(self.forbidden)

    def notes(self) -> list[str]:
        """Says where the study's parameters differ from irace's."""
        rules = list(self._forbidden_nodes)
        for parameter in self._declared.values():
            rules += parameter.conditions
        compared: list[str] = []
        for rule in rules:
            compared += names_in(rule)

        notes = list(self._rounding_notes.values())
        for name in dict.fromkeys(compared):
            if name in self._declared and self._declared[name].is_padded:
                notes.append(
                    f"A value of {name} ends in a space. It is dropped here. irace keeps it, and "
                    "so finds no match in a condition."
                )
        return notes

    def forbid(self, code: str) -> None:
        """Adds each statement of this R code as a forbidden rule."""
        for line, node in statements(code):
            with located(f"line {line}"):
                self.forbidden.append(self._translator.condition(node))
            self._forbidden_nodes.append(node)

    def leave_out_inactive(self, known: Sequence[Params], notes: list[str]) -> None:
        """Removes the parameters that are never active. A rule then takes them as inactive.

        Args:
            known: configurations whose parameters are known to be active.
            notes: gets a note if any parameter is left out.
        """
        absent = never_active(self.space(), known)
        if absent:
            notes.append(left_out_note(absent))
            self._translate(set(absent))

    def _translate(self, absent: Set[str]) -> None:
        levels = {name: parameter.levels for name, parameter in self._declared.items()}
        self._translator = Translator(levels, absent)
        self.tables = {}
        for name, parameter in self._declared.items():
            if name not in absent:
                with located(f"line {parameter.line}"):
                    self.tables[name] = self._table(name, parameter)
        self.forbidden = [self._translator.condition(node) for node in self._forbidden_nodes]

    def _table(self, name: str, parameter: _ParameterLine) -> dict[str, Any]:
        table: dict[str, Any]
        if parameter.levels:
            table = {"levels": parameter.levels}
        else:
            table = self._range_table(name, parameter)
        if parameter.type == "o":
            table["ordered"] = True
        if parameter.log:
            table["log"] = True
        for condition in parameter.conditions:
            table["when"] = self._translator.condition(condition)
        return table

    def _range_table(self, name: str, parameter: _ParameterLine) -> dict[str, Any]:
        if len(parameter.bounds) != 2:
            raise InputError(f"a range has two bounds; found {len(parameter.bounds)}.")
        low, high = parameter.bounds
        formulas = {"low": self._translator.formula(low), "high": self._translator.formula(high)}
        bare = {key: formula.strip("()") for key, formula in formulas.items()}
        numbers = {key: float(text) for key, text in bare.items() if NUMBER.fullmatch(text)}

        if parameter.type == "i":
            if _fewest_digits(numbers.values(), at_least=0) != 0:
                raise InputError(f"type i needs whole bounds; found {', '.join(bare.values())}.")
            return _whole_range(formulas, numbers)

        digits = _fewest_digits(numbers.values(), at_least=self._digits)
        if digits != self._digits:
            self._note_rounding(name, digits)
        if digits is None:
            return formulas | numbers
        if digits == 0:
            return _whole_range(formulas, numbers)
        rounded = {key: round(number, digits) for key, number in numbers.items()}
        return formulas | rounded | {"digits": digits}

    def _note_rounding(self, name: str, digits: int | None) -> None:
        rounding = "is not rounded" if digits is None else f"has digits = {digits}"
        self._rounding_notes[name] = (
            f"digits = {self._digits} would move a bound of {name}, which irace refuses. Here it "
            f"{rounding}."
        )


def _fewest_digits(numbers: Collection[float], at_least: int) -> int | None:
    """Gives the fewest decimal places that leave these numbers as they are, or else None."""
    for digits in range(at_least, MAX_DIGITS + 1):
        # The tolerance is for the error of arithmetic, as in 0.1 + 0.2.
        if all(math.isclose(round(number, digits), number, rel_tol=1e-15) for number in numbers):
            return digits
    return None


def _whole_range(formulas: dict[str, str], numbers: dict[str, float]) -> dict[str, Any]:
    """Gives the table of a whole parameter. `numbers` has those bounds that are constant."""
    table: dict[str, Any] = {}
    for key, formula in formulas.items():
        if key in numbers:
            table[key] = round(numbers[key])
        else:
            table[key] = f"trunc({formula})"  # as irace does
    may_be_share = table == {"low": 0, "high": 1}
    if len(numbers) < 2 or may_be_share:  # else a study sees from the bounds that it is whole
        table["digits"] = 0
    return table


def is_parameter_file(text: str) -> bool:
    """Tells whether a text begins as irace's parameter file does."""
    for _, line in _lines(text):
        return bool(_PARAMETER.match(line))
    return False


def read_parameters(text: str, digits: int) -> IraceParameters:
    """Reads the parameters, and the sections [forbidden] and [global].

    Args:
        text: the content of the parameter file.
        digits: the decimal places of a real parameter, unless [global] sets them.
    """
    sections = _sections(text)
    for number, line in sections["[global]"].items():
        digits = _global_digits(line, number)
    parameters = IraceParameters(_declarations(sections[""]), digits)

    # A rule may take several lines. Other lines become empty, so that errors name the right one.
    rule_lines = sections["[forbidden]"]
    numbers = range(1, max(rule_lines, default=0) + 1)
    parameters.forbid("\n".join(rule_lines.get(number, "") for number in numbers))
    return parameters


def _sections(text: str) -> dict[str, dict[int, str]]:
    """Gives the lines of each section by their numbers. The parameters have no heading."""
    sections: dict[str, dict[int, str]] = {"": {}, "[forbidden]": {}, "[global]": {}}
    heading = ""
    for number, line in _lines(text):
        if line in sections:
            heading = line
        else:
            sections[heading][number] = line
    return sections


def _global_digits(line: str, number: int) -> int:
    match expression(line, number):
        case Call("=" | "<-", (Name("digits"), float(digits))) if digits in range(MAX_DIGITS + 1):
            return int(digits)
    raise InputError(f"line {number}: [global] takes only digits = 0 to {MAX_DIGITS}.")


def _declarations(lines: dict[int, str]) -> dict[str, _ParameterLine]:
    check_count(sum(bool(_PARAMETER.match(line)) for line in lines.values()))
    declared: dict[str, _ParameterLine] = {}
    with Refusals() as refusals:
        for number, line in lines.items():
            with refusals.noted():
                _declare(line, number, declared)
    if not declared:
        raise InputError("it has no parameter.")
    return declared


def _declare(line: str, number: int, declared: dict[str, _ParameterLine]) -> None:
    fields = _PARAMETER.fullmatch(line)
    if not fields or (fields["log"] and fields["type"] in _TYPES_WITH_LEVELS):
        raise InputError(
            f'line {number}: expected NAME "SWITCH" TYPE (VALUES), and maybe | CONDITION; '
            f"found {excerpt(line)}. The types are c, o, i, r, i,log and r,log."
        )
    name = fields["name"]
    if name in declared:
        raise InputError(f"line {number}: {name} stands twice. Remove one.")
    declared[name] = _parameter_line(fields, number)


def _parameter_line(fields: re.Match[str], line: int) -> _ParameterLine:
    levels = None
    is_padded = False
    bounds = []
    if fields["type"] in _TYPES_WITH_LEVELS:
        domain = fields["domain"].strip()
        levels = _levels(domain, line)
        is_padded = _has_padded_level(domain)
    else:
        bounds = _bounds(fields["domain"], line)
    conditions = []
    if fields["when"] is not None:
        conditions.append(expression(fields["when"], line))
    return _ParameterLine(
        line=line,
        switch=fields["switch"],
        type=fields["type"],
        log=bool(fields["log"]),
        levels=levels,
        is_padded=is_padded,
        bounds=bounds,
        conditions=conditions,
    )


def _levels(domain: str, line: int) -> list[str]:
    levels: list[str] = []
    position = 0
    while position < len(domain) or not levels:
        level = _LEVEL.match(domain, position)
        if not level:
            raise InputError(f"line {line}: cannot read the values {excerpt(domain)}.")
        if level["quoted"] is None:
            levels.append(level["bare"].strip())
        else:
            levels.append(level["quoted"])
        position = level.end()
    return levels


def _has_padded_level(domain: str) -> bool:
    return any(level["bare"] and level["bare"][-1].isspace() for level in _LEVEL.finditer(domain))


def _bounds(domain: str, line: int) -> list[Node]:
    vector = expression(f"c({domain})", line)
    if not isinstance(vector, Call) or vector.function != "c":
        return []
    bounds = []
    for bound in vector.arguments:
        if isinstance(bound, str):  # a formula may stand in quotes
            bound = expression(bound, line)
        bounds.append(bound)
    return bounds


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Gives the number and the text of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        code = _BEFORE_COMMENT.match(line)
        if code and code.group().strip():
            yield number, code.group().strip()
