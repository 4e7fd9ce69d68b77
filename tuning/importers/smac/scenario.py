"""Reads a scenario's `key = value` lines."""

import re
from collections.abc import Iterator
from pathlib import Path

from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text
from tuning.importers.refusals import Refusals
from tuning.importers.scenario_file import ScenarioFile
from tuning.importers.smac.keys import FIXED, UNLIMITED, USED, key_of
from tuning.importers.spaces.builder import as_number

_SETTING = re.compile(r"(?P<key>[\w.-]++)(?:\s*+[=:]|\s)\s*+(?P<value>.*)")


def is_smac_scenario(text: str) -> bool:
    """Tells whether a text sets `run_obj`, or else `algo` or `paramfile` and one more key."""
    keys = set()
    for _, line in _lines(text):
        setting = _SETTING.fullmatch(line)
        if setting:
            keys.add(key_of(setting["key"]))
    if "run_obj" in keys:
        return True
    has_main_key = "algo" in keys or "paramfile" in keys
    return has_main_key and len(keys & USED.keys()) > 1


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Gives the number and the text of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        content, *_ = re.split(r"(?:^|\s)#", line, maxsplit=1)
        if content.strip():
            yield number, content.strip()


class SmacScenario(ScenarioFile):
    """The keys of a scenario file of SMAC 2, ParamILS or AClib.

    Args:
        path: the scenario file.
        refusals: gets each line that cannot be read or honoured.

    Attributes:
        values: the text of each key that is set, under the key's first spelling.
    """

    def __init__(self, path: Path, refusals: Refusals) -> None:
        super().__init__(path)
        self.path = path
        self.values: dict[str, str] = {}
        for number, line in _lines(read_text(path)):
            place = f"{path}: line {number}"
            with refusals.noted(), located(place):
                self._read_line(line, place)
        unused = ", ".join(key for key in self.values if key not in USED and key not in FIXED)
        if unused:
            self.notes.append(f"Not used, as they concern SMAC's own search or logs: {unused}.")

    def required(self, key: str) -> str:
        """Gives the text of a key that must be set."""
        if key not in self.values:
            raise InputError(f"{self.path}: {key} is missing. Add a line `{key} = ...`.")
        return self.values[key]

    def choice(self, key: str, *allowed: str) -> str | None:
        """Gives a key's value in lower case, or None if it is not set.

        Args:
            key: the key, in its first spelling.
            allowed: the values that it may have, in lower case.
        """
        value = self.values.get(key)
        if value is None:
            return None
        if value.lower() not in allowed:
            raise self.error(
                key, f"swarmtune cannot honour {value}. It takes {' or '.join(allowed)}."
            )
        return value.lower()

    def flag(self, key: str) -> bool | None:
        """Gives a key's value as true or false, or None if it is not set."""
        value = self.choice(key, "true", "false", "1", "0")
        if value is None:
            return None
        return value in ("true", "1")

    def number(self, key: str, whole: bool = False) -> float | None:
        """Gives a key's value as a number, or None if it is not set.

        Args:
            key: the key, in its first spelling.
            whole: whether it must be one of 0, 1, 2 and so on.
        """
        value = self.values.get(key)
        if value is None:
            return None
        number = as_number(value)
        if whole and (number is None or number % 1 or number < 0):
            raise self.error(key, f"expected a whole number; found {excerpt(value)}.")
        if number is None:
            raise self.error(key, f"expected a number; found {excerpt(value)}.")
        return number

    def limit(self, key: str, whole: bool = False) -> float | None:
        """Gives a key's value as a number above 0, or None if it sets no limit.

        Args:
            key: the key, in its first spelling.
            whole: whether it must be a whole number.
        """
        if self.values.get(key, "").lower() in ("max", "inf", "infinity"):
            return None
        number = self.number(key, whole)
        if number is None or number == UNLIMITED or number > 1e18:
            return None
        if number <= 0:
            raise self.error(key, f"it must be above 0; found {number}.")
        return number

    def _read_line(self, line: str, place: str) -> None:
        setting = _SETTING.fullmatch(line)
        if not setting:
            raise InputError(f"expected KEY = VALUE; found {excerpt(line)}.")
        spelling = setting["key"]
        key = key_of(spelling)
        if key is None:
            raise unknown("key", spelling, USED, "If the solver does not need it, remove it.")
        value = setting["value"]
        if value in ("", "None"):  # as SMAC3 writes a key that is not set
            return
        if key in FIXED and value.lower() != FIXED[key]:
            raise InputError(f"swarmtune cannot honour {spelling} = {value}. Remove it.")
        self.values[key] = value  # a later line replaces an earlier one
        self._places[key] = f"{place}: {spelling}"
