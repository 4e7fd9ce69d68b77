"""The parameters and rules that a reader has found, checked and put in a study's terms."""

import math
from collections.abc import Sequence, Set
from contextlib import suppress
from typing import Any, NamedTuple

from solvers.conditions import Condition, spelt
from solvers.parameters import Value, show
from swarmtune.errors import InputError, excerpt, located, unknown
from tuning.importers.inactive import left_out, never_active
from tuning.importers.irace.values import COMPARISONS
from tuning.space.space import Space
from tuning.space.tables import NONE
from tuning.targets.declarations import declare


class Comparison(NamedTuple):
    text: str
    names: Sequence[str]


class Joined(NamedTuple):
    word: str  # and, or
    parts: Sequence["Rule"]


Rule = Comparison | Joined


class SpaceFile(NamedTuple):
    tables: dict[str, dict[str, Any]]
    forbidden: list[str]
    notes: list[str]


class Listing:
    """No rule has a `not`, so a comparison with an inactive parameter is as good as false."""

    def __init__(self) -> None:
        self.tables: dict[str, dict[str, Any]] = {}
        self.notes: list[str] = []
        self._conditions: dict[str, list[tuple[Rule, int]]] = {}
        self._forbidden: list[tuple[Rule, int]] = []

    def add_levels(self, name: str, levels: list[Value], ordered: bool, *default: Any) -> None:
        self._add(name, {"levels": levels} | ({"ordered": True} if ordered else {}))
        for written in default:
            level = self._level(name, written)
            self.tables[name]["default"] = NONE if level is None else level

    def add_range(
        self, name: str, ends: Sequence[Any], default: Any, whole: bool, log: bool
    ) -> None:
        low, high = (_number(name, end, whole) for end in ends)
        start = None if default is None else _number(name, default, whole)
        if low <= high and start is not None and not low <= start <= high:
            raise InputError(f"the default of {name}, {show(start)}, is outside its range.")
        if low == high:
            return self.add_levels(name, [low], False)
        table: dict[str, Any] = {"low": low, "high": high} | ({"log": True} if log else {})
        table |= {"digits": 0} if whole and (low, high) == (0, 1) else {}  # it is not a share
        return self._add(name, table | ({} if start is None else {"default": start}))

    def add_condition(self, child: str, rule: Rule, line: int) -> None:
        """All those of one child must hold."""
        self.levels(child)
        self._conditions.setdefault(child, []).append((rule, line))

    def forbid(self, rule: Rule, line: int) -> None:
        self._forbidden.append((rule, line))

    def levels(self, name: str) -> list[Value]:
        """None for a range."""
        if name not in self.tables:
            raise unknown("parameter", name, self.tables)
        return list(self.tables[name].get("levels", ()))

    def among(self, name: str, values: Sequence[Any]) -> Comparison:
        if self.levels(name):
            return _one_of(name, [self._level(name, one) for one in values])
        return _one_of(name, [_number(name, one) for one in values])

    def compared(self, name: str, sign: str, value: Any) -> Comparison:
        """Ordered levels compare by their position, and others by their numbers."""
        if not (levels := self.levels(name)):
            return Comparison(f"{spelt(name)} {sign} {_spelt(_number(name, value))}", [name])
        if sign in ("==", "!="):
            return Comparison(f"{spelt(name)} {sign} {_spelt(self._level(name, value))}", [name])
        sizes = list(map(as_number, levels))
        are_numbers = None not in sizes and (size := as_number(value)) is not None
        if "ordered" in self.tables[name] and (value in levels or not are_numbers):
            sizes, size = list(range(len(levels))), levels.index(self._level(name, value))
        elif not are_numbers:
            raise InputError(f"the values of {name} have no order for {sign}. Make it ordinal.")
        pairs = zip(levels, sizes, strict=True)
        return _one_of(name, [level for level, own in pairs if COMPARISONS[sign](own, size)])

    def finished(self) -> SpaceFile:
        if not self.tables:
            raise InputError("it has no parameter.")
        found = self._without(set())
        try:
            space = declare(found.tables).space(found.forbidden)
        except InputError as error:
            raise self._with_line(error) from None
        self._check_defaults(space)
        if absent := never_active(space, [space.tuned(space.baseline())]):
            self.notes.append(left_out(absent))
            return self._without(set(absent))
        return found

    def _add(self, name: str, table: dict[str, Any]) -> None:
        if name in self.tables:
            raise InputError(f"{name} stands twice. Remove one.")
        declare({name: table}).space([])
        self.tables[name] = table

    def _level(self, name: str, written: Any) -> Value:
        """1 stands for the level 1.0, if no other could be meant."""
        levels, number = self.levels(name), as_number(written)
        if written in levels:
            return levels[levels.index(written)]
        alike = [one for one in levels if number is not None and as_number(one) == number]
        alike = alike or [one for one in levels if show(one) == written]
        if len(alike) != 1:
            raise unknown(f"value of {name}", written, map(show, levels))
        return alike[0]

    def _without(self, absent: Set[str]) -> SpaceFile:
        tables = {name: dict(table) for name, table in self.tables.items() if name not in absent}
        for name in tables.keys() & self._conditions.keys():
            rules = [rule for rule, _ in self._conditions[name]]
            tables[name]["when"] = _text(Joined("and", rules), absent)
        forbidden = [_text(rule, absent) for rule, _ in self._forbidden]
        return SpaceFile(tables, [text for text in forbidden if text != "false"], self.notes)

    def _with_line(self, error: InputError) -> InputError:
        declared = declare(self.tables).declared
        for rule, line in [*sum(self._conditions.values(), []), *self._forbidden]:  # noqa: RUF017
            with located(f"line {line}"):
                Condition(_text(rule, set()), declared)
        cycle = str(error).replace("(", " ").split()
        lines = (rules[0][1] for child, rules in self._conditions.items() if child in cycle)
        return next((InputError(f"line {line}: {error}") for line in lines), error)

    def _check_defaults(self, space: Space) -> None:
        baseline = space.baseline()
        for rule, line in self._forbidden:
            condition = Condition(_text(rule, set()), space.solver.declared)
            are_given = all("default" in self.tables[name] for name in condition.names)
            if are_given and condition.holds(baseline):
                raise InputError(
                    f"line {line}: this rule forbids the defaults. Change one of them."
                )


def as_number(written: Any) -> int | float | None:
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        return None
    with suppress(ValueError, OverflowError):
        if math.isfinite(number := float(written)) and "_" not in str(written):
            return int(number) if number.is_integer() and abs(number) <= 2**53 else number
    return None


def _number(name: str, written: Any, whole: bool | None = None) -> int | float:
    """A real parameter's are floats, so that [0, 5] is not taken for whole numbers."""
    if (number := as_number(written)) is None or (whole and not isinstance(number, int)):
        kind = "a whole number up to 2^53" if whole else "a number"
        raise InputError(f"{name} needs {kind}; found {excerpt(written)}.")
    return float(number) if whole is False else number


def _spelt(value: Value) -> str:
    return show(value) if isinstance(value, bool) else repr(value)


def _one_of(name: str, values: Sequence[Value]) -> Comparison:
    if len(values) < 2:
        return Comparison(f"{spelt(name)} == {_spelt(values[0])}" if values else "false", [name])
    return Comparison(f"{spelt(name)} in [{', '.join(map(_spelt, values))}]", [name])


def _text(rule: Rule, absent: Set[str], within: str = "") -> str:
    if isinstance(rule, Comparison):
        return rule.text if absent.isdisjoint(rule.names) else "false"
    if len(rule.parts) == 1:
        return _text(rule.parts[0], absent, within)
    parts = [_text(part, absent, rule.word) for part in rule.parts]
    if rule.word == "and" and "false" in parts:
        return "false"
    parts = [part for part in parts if part != "false"] or ["false"]
    text = f" {rule.word} ".join(parts)
    return f"({text})" if (within, rule.word) == ("and", "or") and len(parts) > 1 else text
