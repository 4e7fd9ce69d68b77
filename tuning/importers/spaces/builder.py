"""Collects the parameters and rules of a file, checks them, and puts them in a study's terms."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence, Set
from itertools import chain
from typing import Any, NamedTuple

from solvers.conditions import Condition
from solvers.parameters import Value, show
from swarmtune.errors import InputError, excerpt, located, unknown
from tuning.importers.inactive import left_out_note, never_active
from tuning.importers.irace.values import COMPARISONS
from tuning.importers.spaces.rules import (
    CompoundRule,
    Rule,
    SimpleRule,
    comparison,
    membership,
    rule_text,
)
from tuning.space.space import Space
from tuning.space.tables import NONE
from tuning.targets.declarations import declare


class SpaceFile(NamedTuple):
    """The content of a parameter file, in a study's terms."""

    tables: dict[str, dict[str, Any]]  # the study's table for each parameter
    forbidden: list[str]
    notes: list[str]  # what differs from the other tuner


class _LocatedRule(NamedTuple):
    rule: Rule
    line: int


class _LevelFinder:
    """Finds a parameter's level by its value, or else by its number, or else by its text."""

    def __init__(self, levels: Sequence[Value]) -> None:
        self._by_value = {level: level for level in reversed(levels)}
        self._by_number: defaultdict[float | None, list[Value]] = defaultdict(list)
        self._by_text: defaultdict[Hashable, list[Value]] = defaultdict(list)
        for level in levels:
            self._by_number[as_number(level)].append(level)
            self._by_text[show(level)].append(level)

    def meant_by(self, written: Any) -> list[Value]:
        if not isinstance(written, Hashable):
            return []
        if written in self._by_value:
            return [self._by_value[written]]
        number = as_number(written)
        if number is not None and number in self._by_number:
            return self._by_number[number]
        return self._by_text.get(written, [])


class SpaceBuilder:
    """Takes the parameters of a file and then its rules, and builds a `SpaceFile` of them.

    Attributes:
        tables: the study's table for each parameter so far, without its condition.
        notes: what differs from the other tuner.
    """

    def __init__(self) -> None:
        self.tables: dict[str, dict[str, Any]] = {}
        self.notes: list[str] = []
        self._conditions: dict[str, list[_LocatedRule]] = {}
        self._forbidden: list[_LocatedRule] = []
        self._level_finders: dict[str, _LevelFinder] = {}

    def add_levels(self, name: str, levels: list[Value], ordered: bool = False) -> None:
        """Adds a parameter that takes one of a list of values.

        Args:
            name: the parameter.
            levels: its values.
            ordered: whether their order has a meaning, as with low, medium and high.
        """
        table: dict[str, Any] = {"levels": levels}
        if ordered:
            table["ordered"] = True
        self._add(name, table)

    def set_default_level(self, name: str, written: Any) -> None:
        """Makes the level that `written` stands for the default of the parameter `name`."""
        level = self._level(name, written)
        self.tables[name]["default"] = NONE if level is None else level

    def add_range(
        self, name: str, *, low: Any, high: Any, default: Any, whole: bool, log: bool
    ) -> None:
        """Adds a numerical parameter. Its numbers may still be texts.

        Args:
            name: the parameter.
            low: its least value.
            high: its greatest value.
            default: its default, or None.
            whole: whether it takes only whole numbers.
            log: whether it is searched on a logarithmic scale.
        """
        low = _range_number(name, low, whole)
        high = _range_number(name, high, whole)
        if default is not None:
            default = _range_number(name, default, whole)
            if low <= high and not low <= default <= high:
                raise InputError(f"the default of {name}, {show(default)}, is outside its range.")
        if low == high:
            self.add_levels(name, [low])
            return
        table: dict[str, Any] = {"low": low, "high": high}
        if log:
            table["log"] = True
        if whole and low == 0 and high == 1:  # else a study would take it for a share
            table["digits"] = 0
        if default is not None:
            table["default"] = default
        self._add(name, table)

    def add_condition(self, child: str, rule: Rule, line: int) -> None:
        """Makes a parameter active only where a rule holds, as well as its earlier conditions.

        Args:
            child: the parameter.
            rule: the condition.
            line: where the condition stands in the file.
        """
        self._check_known(child)
        self._conditions.setdefault(child, []).append(_LocatedRule(rule, line))

    def forbid(self, rule: Rule, line: int) -> None:
        """Forbids the configurations in which `rule` holds. It stands on `line` of the file."""
        self._forbidden.append(_LocatedRule(rule, line))

    def levels(self, name: str) -> Sequence[Value]:
        """Gives the levels of a parameter. A numerical parameter has none."""
        self._check_known(name)
        levels: Sequence[Value] = self.tables[name].get("levels", ())
        return levels

    def is_ordered(self, name: str) -> bool:
        """Tells whether the order of a parameter's levels has a meaning."""
        return "ordered" in self.tables[name]

    def among(self, name: str, values: Sequence[Any]) -> SimpleRule:
        """Gives the rule that a parameter has one of these values, as the file writes them."""
        if self.levels(name):
            return membership(name, [self._level(name, written) for written in values])
        return membership(name, [_number(name, written) for written in values])

    def compared(self, name: str, sign: str, written: Any) -> SimpleRule:
        """Gives the rule that compares a parameter with a value.

        Ordered levels compare by their position, and other levels by their numbers.

        Args:
            name: the parameter.
            sign: one of ==, !=, <, <=, > and >=.
            written: the value, as the file writes it.
        """
        levels = self.levels(name)
        if not levels:
            return comparison(name, sign, _number(name, written))
        if sign in ("==", "!="):
            return comparison(name, sign, self._level(name, written))

        sizes = [as_number(level) for level in levels]
        threshold = as_number(written)
        are_numbers = None not in sizes and threshold is not None
        if self.is_ordered(name) and (written in levels or not are_numbers):
            sizes = list(range(len(levels)))
            threshold = levels.index(self._level(name, written))
        elif not are_numbers:
            raise InputError(f"the values of {name} have no order for {sign}. Make it ordinal.")
        holds = COMPARISONS[sign]
        pairs = zip(levels, sizes, strict=True)
        return membership(name, [level for level, size in pairs if holds(size, threshold)])

    def build(self) -> SpaceFile:
        """Checks the whole space, and gives it without the parameters that are never active."""
        if not self.tables:
            raise InputError("it has no parameter.")
        complete = self._space_file(absent=set())
        try:
            space = declare(complete.tables).space(complete.forbidden)
        except InputError as error:
            raise self._with_line(error) from None
        self._check_defaults(space)
        absent = never_active(space, [space.tuned(space.baseline())])
        if not absent:
            return complete
        self.notes.append(left_out_note(absent))
        return self._space_file(set(absent))

    def _check_known(self, name: str) -> None:
        if name not in self.tables:
            raise unknown("parameter", name, self.tables)

    def _add(self, name: str, table: dict[str, Any]) -> None:
        if name in self.tables:
            raise InputError(f"{name} stands twice. Remove one.")
        declare({name: table}).space([])  # checks it now, while the reader knows its line
        self.tables[name] = table

    def _level(self, name: str, written: Any) -> Value:
        """Gives the level that is meant. So 1 stands for 1.0, if no other level could be meant."""
        if name not in self._level_finders:
            self._level_finders[name] = _LevelFinder(self.levels(name))
        candidates = self._level_finders[name].meant_by(written)
        if len(candidates) != 1:
            raise unknown(f"value of {name}", written, map(show, self.levels(name)))
        return candidates[0]

    def _space_file(self, absent: Set[str]) -> SpaceFile:
        tables = {name: dict(table) for name, table in self.tables.items() if name not in absent}
        for child, conditions in self._conditions.items():
            if child in tables:
                all_conditions = CompoundRule("and", [condition.rule for condition in conditions])
                tables[child]["when"] = rule_text(all_conditions, absent)
        texts = [rule_text(forbidden.rule, absent) for forbidden in self._forbidden]
        return SpaceFile(tables, [text for text in texts if text != "false"], self.notes)

    def _with_line(self, error: InputError) -> InputError:
        """Finds the line behind an error of the whole space."""
        declared = declare(self.tables).declared
        for rule, line in chain(*self._conditions.values(), self._forbidden):
            with located(f"line {line}"):
                Condition(rule_text(rule), declared)  # raises if this rule is wrong by itself
        # Otherwise the conditions may form a cycle, whose parameters the message names.
        words = set(str(error).replace("(", " ").split())
        for child, conditions in self._conditions.items():
            if child in words:
                return InputError(f"line {conditions[0].line}: {error}")
        return error

    def _check_defaults(self, space: Space) -> None:
        baseline = space.baseline()
        for rule, line in self._forbidden:
            condition = Condition(rule_text(rule), space.solver.declared)
            has_defaults = all("default" in self.tables[name] for name in condition.names)
            if has_defaults and condition.holds(baseline):
                raise InputError(
                    f"line {line}: this rule forbids the defaults. Change one of them."
                )


def as_number(written: Any) -> int | float | None:
    """Gives the finite number that a value stands for, or None. A whole number is an `int`."""
    if isinstance(written, bool) or not isinstance(written, str | int | float):
        return None
    try:
        number = float(written)
    except (ValueError, OverflowError):
        return None
    if not math.isfinite(number) or "_" in str(written):  # only Python reads 1_000 as a number
        return None
    if number.is_integer() and abs(number) <= 2**53:
        return int(number)
    return number


def _number(name: str, written: Any) -> int | float:
    number = as_number(written)
    if number is None:
        raise InputError(f"{name} needs a number; found {excerpt(written)}.")
    return number


def _range_number(name: str, written: Any, whole: bool) -> int | float:
    if not whole:
        return float(_number(name, written))  # so that [0, 5] is not taken for whole numbers
    number = as_number(written)
    if not isinstance(number, int):
        raise InputError(f"{name} needs a whole number up to 2^53; found {excerpt(written)}.")
    return number
