"""The result of an import: the text of a study file, and notes for its reader."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tuning.toml import toml_text


class Imported(NamedTuple):
    """A study file that was made from another tuner's files."""

    text: str  # of a study file
    notes: list[str]  # what differs from the other tuner, or is missing here


def as_study_file(
    content: Mapping[str, object], heading: Sequence[str], notes: Sequence[str]
) -> Imported:
    """Writes a study as TOML, below comments that give the heading and the notes.

    Args:
        content: the keys and tables of the study. Those that are None are left out.
        heading: the first lines of comment.
        notes: what differs from the other tuner. A repeated note is given once.
    """
    distinct_notes = list(dict.fromkeys(notes))
    return Imported(toml_text(content, [*heading, *distinct_notes]), distinct_notes)
