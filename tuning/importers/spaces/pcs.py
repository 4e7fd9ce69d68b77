"""The `.pcs` file of ParamILS, SMAC and AClib, in the old dialect and the new."""

import re
from collections.abc import Callable, Iterator

from solvers.parameters import Value
from swarmtune.errors import InputError, excerpt, located
from tuning.importers.spaces.expressions import forbidding
from tuning.importers.spaces.listing import Joined, Listing, Rule, SpaceFile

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
    first = next((line for _, line in _lines(text)), "")
    return bool(_LEVELS.fullmatch(first) or _RANGE.fullmatch(first))


def read_pcs(text: str, level_of: Callable[[str], Value] = str) -> SpaceFile:
    listing, rules = Listing(), []
    for number, line in _lines(text):
        with located(f"line {number}"):
            if line.startswith("{") or _CONDITION.fullmatch(line):
                rules.append((number, line))  # it may stand above the parameters that it names
            else:
                _add_parameter(listing, line, level_of)
    for number, line in rules:
        with located(f"line {number}"):
            if found := _CONDITION.fullmatch(line):
                listing.add_condition(found["name"], _condition(listing, found["rule"]), number)
            else:
                listing.forbid(_forbidden(listing, line), number)
    return listing.finished()


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, whole in enumerate(text.split("\n"), 1):
        if (line := whole.partition("#")[0].strip()) and not _HEADING.fullmatch(line):
            yield number, line


def _add_parameter(listing: Listing, line: str, level_of: Callable[[str], Value]) -> None:
    if found := _LEVELS.fullmatch(line):
        levels = list(map(level_of, _values(found["levels"])))
        is_ordered = found["type"] == "ordinal"
        listing.add_levels(found["name"], levels, is_ordered, _bare(found["default"]))
    elif found := _RANGE.fullmatch(line):
        is_whole = "i" in found["flags"] or found["type"] in ("integer", "int")
        if is_whole and found["type"] == "real":
            raise InputError(f"{found['name']} is both real and whole. Remove the i.")
        ends = found["low"], found["high"]
        listing.add_range(found["name"], ends, found["default"], is_whole, "l" in found["flags"])
    else:
        raise InputError(
            "expected NAME {A, B} [DEFAULT], NAME [LOW, HIGH] [DEFAULT], CHILD | CONDITION or "
            f"{{FORBIDDEN}}; found {excerpt(line)}."
        )


def _values(text: str) -> list[str]:
    if not all(map(str.strip, values := text.split(","))):
        raise InputError(f"a value is missing in {excerpt(text)}.")
    return list(map(_bare, values))


def _bare(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"""(["']).*\1""", text) else text


def _condition(listing: Listing, text: str) -> Rule:
    def comparison(part: str) -> Rule:
        if found := _AMONG.fullmatch(part):
            return listing.among(found["name"], _values(found["values"]))
        if found := _COMPARED.fullmatch(part):
            return listing.compared(found["name"], found["sign"], _bare(found["value"]))
        raise InputError(
            f"expected PARENT in {{A, B}}, or PARENT with ==, !=, < or > and a value; found "
            f"{excerpt(part)}."
        )

    cases = ([comparison(part.strip()) for part in case.split("&&")] for case in text.split("||"))
    return Joined("or", [Joined("and", case) for case in cases])


def _forbidden(listing: Listing, line: str) -> Rule:
    if not line.endswith("}"):
        raise InputError(f"a forbidden rule ends with }}; found {excerpt(line)}.")
    pairs = list(map(_PAIR.fullmatch, line[1:-1].split(",")))
    if not all(pairs):
        return forbidding(listing, line[1:-1])
    return Joined("and", [listing.among(p["name"], [_bare(p["value"])]) for p in pairs if p])
