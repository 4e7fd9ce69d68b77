"""Reads the `.pcs` file of ParamILS, SMAC and AClib, in the old dialect and the new."""

import re
from collections.abc import Callable, Iterator

from solvers.parameters import Value
from swarmtune.errors import InputError, excerpt, located
from tuning.importers.refusals import Refusals
from tuning.importers.spaces.builder import SpaceBuilder, SpaceFile
from tuning.importers.spaces.expressions import read_expression
from tuning.importers.spaces.rules import CompoundRule, Rule
from tuning.importers.spaces.series import series_in
from tuning.targets.declarations import check_count

_NAME = r"(?P<name>[^\s{}\[\]|,=]++)"
_DEFAULT = r"\s*+\[(?P<default>[^\[\]]*+)\]"
_LEVELS = re.compile(
    rf"{_NAME}\s*+(?P<type>categorical|ordinal)?\s*+\{{(?P<levels>[^{{}}]*+)\}}{_DEFAULT}"
)
_RANGE = re.compile(
    rf"{_NAME}\s*+(?P<type>real|integer|int)?\s*+\[(?P<low>[^\[\],]*+),(?P<high>[^\[\],]*+)\]"
    rf"{_DEFAULT}(?P<flags>(?:\s*+(?:log|[il])){{0,2}})"
)
_CONDITION = re.compile(rf"{_NAME}\s*+\|(?!\|)(?P<rule>.*)")
_AMONG = re.compile(r"(?P<name>\S++)\s++in\s*+\{(?P<values>[^{}]*+)\}")
_COMPARED = re.compile(r"(?P<name>[^\s=!<>]++)\s*+(?P<sign>[=!<>]=|[<>])(?P<value>[^{}=]+)")
_PAIR = re.compile(r"\s*+(?P<name>[^\s=!<>]++)\s*+=(?!=)(?P<value>.*)")
_HEADING = re.compile(r"(conditionals?|conditions|forbidden)\s*:", re.IGNORECASE)


def is_pcs(text: str) -> bool:
    """Tells whether a text begins with a parameter as a `.pcs` file declares it."""
    for _, line in _lines(text):
        return _is_parameter(line)
    return False


def read_pcs(text: str, level_of: Callable[[str], Value] = str) -> SpaceFile:
    """Reads the parameters, conditions and forbidden rules of a `.pcs` file.

    Args:
        text: the content of the file.
        level_of: turns the text of a level into its value.
    """
    parameter_lines = {}
    rule_lines = {}  # they are read last, as a rule may stand above the parameters that it names
    for number, line in _lines(text):
        if line.startswith("{") or _CONDITION.fullmatch(line):
            rule_lines[number] = line
        else:
            parameter_lines[number] = line
    check_count(sum(map(_is_parameter, parameter_lines.values())))

    builder = SpaceBuilder()
    with Refusals() as refusals:
        for number, line in parameter_lines.items():
            with refusals.noted(), located(f"line {number}"):
                _add_parameter(builder, line, level_of)
    with Refusals() as refusals:
        for number, line in rule_lines.items():
            with refusals.noted(), located(f"line {number}"):
                _add_rule(builder, line, number)
    return builder.build()


def _is_parameter(line: str) -> bool:
    return bool(_LEVELS.fullmatch(line) or _RANGE.fullmatch(line))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Gives the number and the text of each line that holds more than a comment or a heading."""
    for number, line in enumerate(text.split("\n"), 1):
        content, _, _ = line.partition("#")
        content = content.strip()
        if content and not _HEADING.fullmatch(content):
            yield number, content


def _add_parameter(builder: SpaceBuilder, line: str, level_of: Callable[[str], Value]) -> None:
    if fields := _LEVELS.fullmatch(line):
        levels = [level_of(text) for text in _values(fields["levels"])]
        builder.add_levels(fields["name"], levels, ordered=fields["type"] == "ordinal")
        builder.set_default_level(fields["name"], _unquoted(fields["default"]))
        if series_in(fields["levels"]):
            builder.notes.append(
                f"{fields['name']} is read as a series of {len(levels):,} levels, as in "
                "MO-ParamILS. SMAC would take the dots for text."
            )
    elif fields := _RANGE.fullmatch(line):
        is_whole = "i" in fields["flags"] or fields["type"] in ("integer", "int")
        if is_whole and fields["type"] == "real":
            raise InputError(f"{fields['name']} is both real and whole. Remove the i.")
        builder.add_range(
            fields["name"],
            low=fields["low"],
            high=fields["high"],
            default=fields["default"],
            whole=is_whole,
            log="l" in fields["flags"],
        )
    else:
        raise InputError(
            "expected NAME {A, B} [DEFAULT], NAME [LOW, HIGH] [DEFAULT], CHILD | CONDITION or "
            f"{{FORBIDDEN}}; found {excerpt(line)}."
        )


def _values(text: str) -> list[str]:
    series = series_in(text)
    if series:
        return series
    values = text.split(",")
    if not all(value.strip() for value in values):
        raise InputError(f"a value is missing in {excerpt(text)}.")
    return [_unquoted(value) for value in values]


def _unquoted(text: str) -> str:
    text = text.strip()
    if re.fullmatch(r"""(["']).*\1""", text):
        return text[1:-1]
    return text


def _add_rule(builder: SpaceBuilder, line: str, number: int) -> None:
    fields = _CONDITION.fullmatch(line)
    if fields:
        builder.add_condition(fields["name"], _condition(builder, fields["rule"]), number)
    else:
        builder.forbid(_forbidden_rule(builder, line), number)


def _condition(builder: SpaceBuilder, text: str) -> Rule:
    """Reads comparisons that are joined by && and ||. A condition has no brackets."""
    alternatives = []
    for alternative in text.split("||"):
        comparisons = [_comparison(builder, part.strip()) for part in alternative.split("&&")]
        alternatives.append(CompoundRule("and", comparisons))
    return CompoundRule("or", alternatives)


def _comparison(builder: SpaceBuilder, text: str) -> Rule:
    if fields := _AMONG.fullmatch(text):
        return builder.among(fields["name"], _values(fields["values"]))
    if fields := _COMPARED.fullmatch(text):
        return builder.compared(fields["name"], fields["sign"], _unquoted(fields["value"]))
    raise InputError(
        f"expected PARENT in {{A, B}}, or PARENT with ==, !=, < or > and a value; found "
        f"{excerpt(text)}."
    )


def _forbidden_rule(builder: SpaceBuilder, line: str) -> Rule:
    """Reads a list of pairs such as {a=x, b=y}, or else an expression in braces."""
    if not line.endswith("}"):
        raise InputError(f"a forbidden rule ends with }}; found {excerpt(line)}.")
    text = line[1:-1]
    pairs = []
    for part in text.split(","):
        pair = _PAIR.fullmatch(part)
        if not pair:
            return read_expression(builder, text)
        pairs.append(pair)
    equalities = [builder.among(pair["name"], [_unquoted(pair["value"])]) for pair in pairs]
    return CompoundRule("and", equalities)
