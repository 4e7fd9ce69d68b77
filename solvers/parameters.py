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
    """A parameter that takes any number of a range.

    Attributes:
        valid: the least and the greatest value that a run accepts.
        search: the range that a study searches by default.
        log: whether that search is on a logarithmic scale.
        word: a value that is no number, such as "random".
    """

    kind: ClassVar[str] = "real"

    valid: tuple[float, float]
    search: tuple[float, float]
    log: bool = False
    word: str | None = None

    def check(self, value: Any) -> Value:
        """Gives the value in its one canonical form, or raises `InputError`."""
        if isinstance(value, str) and value == self.word:
            return value
        if value is None and self.default is None:
            return None
        low, high = self.valid
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if is_number and low <= value <= high:
            if self.kind == "real":
                return float(value) + 0.0  # -0.0 would be a second spelling of 0
            if value == math.floor(value):
                return int(value)
        raise InputError(f"{self.name} must be {self.allowed()}; found {excerpt(value)}.")

    def parse(self, text: str) -> Value:
        """Reads and checks a value as a user types it."""
        return self.check(to_number(text))

    def allowed(self) -> str:
        """Words the valid values for a message."""
        noun = "a whole number" if self.kind == "whole" else "a number"
        text = f"{noun} from {_show_range(self.valid)}"
        if self.word:
            text += f", or {self.word}"
        return text


@dataclass(frozen=True, kw_only=True)
class Whole(Real):
    """A parameter that takes the whole numbers of a range."""

    kind: ClassVar[str] = "whole"


@dataclass(frozen=True, kw_only=True)
class Choice(_Declared):
    """A parameter that takes one of the values in `choices`."""

    kind: ClassVar[str] = "choice"

    choices: tuple[Value, ...]

    @cached_property
    def examples(self) -> list[Value]:
        """One of the choices of each type that occurs among them."""
        return list({type(choice): choice for choice in self.choices}.values())

    @cached_property
    def _canonical(self) -> dict[tuple[bool, object], Value]:
        """The choices by keys that tell true from 1, which Python holds equal."""
        return {(isinstance(choice, bool), choice): choice for choice in reversed(self.choices)}

    def check(self, value: Any) -> Value:
        """Gives the choice that equals the value, or raises `InputError`."""
        key = (isinstance(value, bool), value)
        if isinstance(value, numbers.Real | str | None) and key in self._canonical:
            return self._canonical[key]
        names = [show(choice) for choice in self.choices]
        raise unknown(self.name, value, names, f"Choose from: {listed(names)}.")

    def parse(self, text: str) -> Value:
        """Reads and checks a value as a user types it."""
        by_text = {show(choice): choice for choice in self.choices}
        return self.check(by_text.get(text, text))

    def allowed(self) -> str:
        """Words the valid values for a message."""
        return ", ".join(map(show, self.choices))


Parameter = Real | Choice


def find(parameters: Mapping[str, Parameter], name: str, lead: str) -> Parameter:
    """Finds a parameter by its name or its alias, or raises `InputError`.

    Args:
        parameters: all that are declared, by their names.
        name: what the user wrote.
        lead: the words before the known names in the error, such as "bfoa has".
    """
    if name in parameters:
        return parameters[name]
    for parameter in parameters.values():
        if name == parameter.alias:
            return parameter
    raise unknown("parameter", name, parameters, f"{lead} {listed(parameters)}.")


COLUMNS = ("parameter", "default", "valid", "searched", "meaning")


def described(parameter: Parameter) -> tuple[str, ...]:
    """Gives a parameter's row under `COLUMNS`, for listings and for the manual."""
    default = show(parameter.default)
    if type(parameter.default) is float:
        default = f"{parameter.default:.4g}"
    meaning = parameter.meaning
    if parameter.when:
        meaning += f"; when {parameter.when}"
    return parameter.name, default, _valid_values(parameter), _searched_values(parameter), meaning


def _valid_values(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return " ".join(map(show, parameter.choices))
    text = _show_range(parameter.valid)
    if parameter.kind == "whole":
        text += ", whole"
    if parameter.word:
        text += f", or {parameter.word}"
    return text


def _searched_values(parameter: Parameter) -> str:
    if parameter.optional:
        return "no"
    if isinstance(parameter, Choice):
        return "all"
    text = _show_range(parameter.search)
    if parameter.log:
        text += ", log"
    return text


def _show_range(bounds: tuple[float, float]) -> str:
    low, high = bounds
    return f"{show(low)} to {show(high)}"


def to_number(text: str) -> int | float | str:
    """Gives the number that a text spells, or else the text, for a check to refuse."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def show(value: Value) -> str:
    """Writes a value as a user would type it. Nothing is rounded."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


def show_all(params: Params) -> str:
    """Writes parameters on one line, as in `N=40 repair=ro1`."""
    return " ".join(f"{name}={show(value)}" for name, value in params.items())


def show_only(params: Params, names: list[str]) -> str:
    """Writes some of the parameters as `show_all` does.

    Args:
        params: the active parameters.
        names: those to show if they are active, in their order.
    """
    return show_all({name: params[name] for name in names if name in params})
