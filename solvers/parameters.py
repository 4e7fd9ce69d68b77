"""How a solver declares a parameter. Checks, listings and default spaces all come from this."""

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

from swarmtune.errors import InputError, excerpt, listed, unknown

Value = int | float | str | bool | None  # None is a level like any other, and not "inactive"
Params = dict[str, Value]


@dataclass(frozen=True)
class _Declared:
    name: str
    default: Value
    meaning: str
    _: KW_ONLY
    when: str | None = None  # the condition under which it is active
    alias: str | None = None  # another spelling of its name
    # Not in the solver's paper. It is part of a configuration only where it is given or listed,
    # so that studies and exports from before it existed stay what they were.
    optional: bool = False


@dataclass(frozen=True, kw_only=True)
class Real(_Declared):
    kind: ClassVar[str] = "real"

    valid: tuple[float, float]
    search: tuple[float, float]
    log: bool = False
    word: str | None = None  # a value that is no number, such as "random"

    def check(self, value: Any) -> Value:
        """The value in its one canonical form."""
        if (isinstance(value, str) and value == self.word) or value is self.default is None:
            return value
        low, high = self.valid
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and low <= value <= high:
            if self.kind == "real":
                return float(value) + 0.0  # -0.0 would be a second spelling of 0
            if value == math.floor(value):
                return int(value)
        raise InputError(f"{self.name} must be {self.allowed()}; found {excerpt(value)}.")

    def parse(self, text: str) -> Value:
        return self.check(to_number(text))

    def allowed(self) -> str:
        noun = "a whole number" if self.kind == "whole" else "a number"
        return f"{noun} from {show(self.valid[0])} to {show(self.valid[1])}" + (
            f", or {self.word}" if self.word else ""
        )


@dataclass(frozen=True, kw_only=True)
class Whole(Real):
    kind: ClassVar[str] = "whole"


@dataclass(frozen=True, kw_only=True)
class Choice(_Declared):
    kind: ClassVar[str] = "choice"

    choices: tuple[Value, ...]

    @cached_property
    def examples(self) -> list[Value]:
        """One choice of each type."""
        return list({type(choice): choice for choice in self.choices}.values())

    @cached_property
    def _canonical(self) -> dict[tuple[bool, object], Value]:
        """To Python, true equals 1."""
        return {(isinstance(choice, bool), choice): choice for choice in reversed(self.choices)}

    def check(self, value: Any) -> Value:
        key = isinstance(value, bool), value
        if isinstance(value, numbers.Real | str | None) and key in self._canonical:
            return self._canonical[key]
        names = [show(choice) for choice in self.choices]
        raise unknown(self.name, value, names, f"Choose from: {listed(names)}.")

    def parse(self, text: str) -> Value:
        return self.check({show(choice): choice for choice in self.choices}.get(text, text))

    def allowed(self) -> str:
        return ", ".join(map(show, self.choices))


Parameter = Real | Choice


def find(parameters: Mapping[str, Parameter], name: str, lead: str) -> Parameter:
    """By its name or its alias. In the error, `lead` comes before the known names."""
    if name in parameters:
        return parameters[name]
    for parameter in parameters.values():
        if name == parameter.alias:
            return parameter
    raise unknown("parameter", name, parameters, f"{lead} {listed(parameters)}.")


COLUMNS = ("parameter", "default", "valid", "searched", "meaning")


def described(parameter: Parameter) -> tuple[str, ...]:
    """A row under COLUMNS, for listings and for the manual."""
    if isinstance(parameter, Choice):
        valid, searched = " ".join(map(show, parameter.choices)), "all"
    else:
        valid = " to ".join(map(show, parameter.valid)) + ", whole" * (parameter.kind == "whole")
        valid += f", or {parameter.word}" if parameter.word else ""
        searched = " to ".join(map(show, parameter.search)) + ", log" * parameter.log
    searched = "no" if parameter.optional else searched
    default = f"{parameter.default:.4g}" if type(parameter.default) is float else parameter.default
    meaning = parameter.meaning + (f"; when {parameter.when}" if parameter.when else "")
    return parameter.name, show(default), valid, searched, meaning


def to_number(text: str) -> int | float | str:
    """The number that a text spells, or else the text, for a check to refuse."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def show(value: Value) -> str:
    """A value as a user would type it. Nothing is rounded."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def show_all(params: Params) -> str:
    return " ".join(f"{name}={show(value)}" for name, value in params.items())


def show_only(params: Params, names: list[str]) -> str:
    """Those of the named parameters that are active, in the order of `names`."""
    return show_all({name: params[name] for name in names if name in params})
