"""The report's "To repeat the study": a study file that makes the same runs, and how to run it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from swarmtune.errors import listed
from tuning.analysis.snapshot import Snapshot
from tuning.space.parameter import Json
from tuning.space.tables import NONE
from tuning.storage.origin import FILL_IN, settings_of
from tuning.storage.record import Record
from tuning.targets.registry import is_external
from tuning.toml import toml_text

FILE = "repeat.toml"


class Repeating(NamedTuple):
    """How to repeat a study.

    Attributes:
        study_file: its text, or None if the record cannot tell.
    """

    sentences: list[str]
    study_file: str | None


def repeating(snapshot: Snapshot, record: Record) -> Repeating:
    """Gives the settings with which a study ran, with those from the command line put in."""
    settings = settings_of(record)
    if settings is None:
        said = [f"Give the same study in Python again, with the seed {snapshot.study.seed}."]
        return Repeating(said + _caveats(snapshot), None)

    said = [f"Save the study below as {FILE}, in the folder that its paths count from."]
    if settings.folder is None:
        said.append("If it was run with --only, give that option again.")
    else:
        said.append(f"That was {settings.folder}, seen from the study's results.")
    if settings.to_fill_in:
        said.append(
            f"It was written in Python, so first replace each {FILL_IN} in "
            f"{listed(settings.to_fill_in)}: a study file names a function as FILE.py:NAME, and an "
            "instance by its file."
        )
    if is_external(snapshot.study.target):
        said.append(f'Then make the runs that tuning.Tuner("{FILE}", out="again") asks for.')
    else:
        said.append(f"Then run `swarmtune run {FILE} --out again`.")
    text = toml_text(_for_a_file(settings.tables)).strip()
    return Repeating(said + _caveats(snapshot), text)


def _caveats(snapshot: Snapshot) -> list[str]:
    study = snapshot.study
    said = []
    if "seconds" in study.limits:
        said.append("Its runs were limited by time, so another machine gives other values.")
    elif study.objectives.is_on_the_clock:
        said.append("Its runs were timed, so another machine gives other values.")
    if study.identity["strategy"].get("batch") == "auto":
        said.append("Its batches followed the workers, so a second search takes another path.")
    if snapshot.findings.ended_early:
        said.append("A callback ended its choosing early, which the settings do not say.")
    return said


def _for_a_file(tables: Json) -> Json:
    """Leaves out what is empty, and spells None where it is a parameter's value."""
    written = {key: table for key, table in tables.items() if table not in ({}, [], "")}
    if isinstance(tables.get("parameters"), Mapping):
        entries = tables["parameters"].items()
        written["parameters"] = {name: _with_none_spelt(entry) for name, entry in entries}
    return written


def _with_none_spelt(entry: Any) -> Any:
    if entry is None:
        return NONE
    has_level_none = isinstance(entry, dict) and None in (entry.get("levels") or ())
    if has_level_none and entry.get("default", NONE) is None:
        return entry | {"default": NONE}
    return entry
