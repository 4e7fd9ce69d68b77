"""Checks the options that a study gives against the installed solver."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from solvers.parameters import Value, to_number
from swarmtune.errors import InputError, excerpt, unknown
from tuning.profiles.profile import Profile
from tuning.space.parameter import Json
from tuning.space.tables import parameter_table

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number"}


class Options:
    """The options of an installed solver.

    Attributes:
        defaults: of all of them.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self.defaults = dict(profile.defaults())

    def is_reserved(self, name: str) -> bool:
        """Whether swarmtune sets it, or it would end a run before its limit."""
        return _matches(name, self._profile.reserved)

    def changes_answers(self, name: str) -> bool:
        """Whether it changes what a right answer is."""
        return _matches(name, self._profile.answer_options)

    def check_name(self, name: str) -> None:
        """Refuses an option that a study cannot set."""
        if name not in self.defaults:
            hint = f"{self._profile.name} has no such option that can be set here."
            raise unknown("option", name, self.defaults, hint)
        if self.is_reserved(name):
            raise InputError(
                f"{name} cannot be set, since swarmtune gives each run its seed, its limits and "
                "its output. Remove it."
            )

    def typed(self, name: str, written: Any) -> Value:
        """Gives a value in the type of the option's default. It may be written as a text."""
        kind = type(self.defaults[name])
        value = written
        if kind is bool:
            value = _TRUTHS.get(str(written).lower(), written)
        elif kind is str:
            value = str(written)
        elif isinstance(written, str):
            value = to_number(written)
        is_whole = isinstance(value, float) and value.is_integer()
        if (kind is float and type(value) is int) or (kind is int and is_whole):
            value = kind(value)
        if kind in _KINDS and type(value) is not kind:
            raise InputError(f"{name} must be {_KINDS[kind]}; found {excerpt(written)}.")
        typed: Value = value
        return typed

    def value(self, name: str, written: Any) -> Value:
        """Does what `typed` does, and refuses a value that the solver does not take."""
        value = self.typed(name, written)
        if not self._profile.accepts(name, value):
            raise InputError(
                f"{self._profile.name} refuses {name} = {excerpt(value)}. Its manual has the "
                f"values, and the default is {excerpt(self.defaults[name])}."
            )
        return value

    def table(self, name: str, written: Any) -> Json:
        """Checks a study's entry in `[parameters]`, and gives it with a default."""
        self.check_name(name)
        table = parameter_table(written).model_dump(exclude_defaults=True)
        for key in ("low", "high", "default"):
            if key in table and not isinstance(table[key], str):  # a text is a formula
                table[key] = self.value(name, table[key])
        if "levels" in table:
            table["levels"] = [self.value(name, level) for level in table["levels"]]
        if not is_tuned(table):
            return table
        if self.changes_answers(name):
            raise InputError("it changes what a right answer is, so it can only be fixed.")
        return {"default": self.defaults[name]} | table

    def curated(self, name: str, written: Any) -> Json | None:
        """Gives what the installed solver has of an entry in the profile's own space."""
        if name not in self.defaults:
            return None
        table = parameter_table(written).model_dump(exclude_defaults=True)
        if "levels" in table:
            levels = [self.typed(name, level) for level in table["levels"]]
            levels = [level for level in levels if self._profile.accepts(name, level)]
            table["levels"] = list(dict.fromkeys([*levels, self.defaults[name]]))
        return self.table(name, table) if is_tuned(table) else None


def is_tuned(table: Mapping[str, Any]) -> bool:
    """Tells whether an entry of `[parameters]`, as a table, leaves a choice."""
    return "levels" not in table or len(table["levels"]) > 1


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)
