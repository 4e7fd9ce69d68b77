"""What an import gives."""

from typing import NamedTuple


class Imported(NamedTuple):
    text: str  # of a study file
    notes: list[str]  # what differs from the other tuner, or is missing here
