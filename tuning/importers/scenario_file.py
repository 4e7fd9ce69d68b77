"""What the scenario files of irace and SMAC have in common."""

from contextlib import AbstractContextManager
from pathlib import Path

from swarmtune.errors import InputError, located

DEFAULT_FILE_NAME = "scenario.txt"


class ScenarioFile:
    """A scenario that knows where each of its keys is set, so that an error can name the line.

    Attributes:
        notes: what the study does differently from the other tuner. Each step of an import adds
            its notes here.
    """

    def __init__(self, path: Path | None) -> None:
        self.notes: list[str] = []
        self._file = path
        self._places: dict[str, str] = {}

    def at(self, key: str) -> AbstractContextManager[None]:
        """Puts the place of `key` in front of any input error that is raised inside."""
        return located(self._place_of(key))

    def error(self, key: str, message: str) -> InputError:
        """Gives an error whose message starts with the place of `key`."""
        return InputError(f"{self._place_of(key)}: {message}")

    def _place_of(self, key: str) -> object:
        return self._places.get(key, self._file)


def scenario_path(path: Path) -> Path:
    """Gives the scenario file in a folder. Any other path stays as it is."""
    if path.is_dir():
        return path / DEFAULT_FILE_NAME
    return path
