"""Keeps a study as it was given, so that its folder is enough to make more of its runs."""

import json
import os
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from swarmtune.errors import InputError
from tuning.storage.record import Record
from tuning.study.schema import StudyTable
from tuning.study.study import Study

FACT = "origin"


def note_origin(record: Record, study: Study) -> None:
    """Not if it holds objects, such as a function."""
    tables = {key: getattr(study, key) for key in StudyTable.model_fields}
    with suppress(TypeError, ValueError):
        plain = json.loads(json.dumps(tables, default=os.fspath))
        folder = os.path.relpath(Path(study.folder).resolve(), record.folder.resolve())
        record.set_fact(FACT, {"tables": plain, "folder": folder})


def study_in(record: Record) -> Study:
    """An earlier release kept only its file's text, whose paths count from the current folder."""
    if origin := record.fact(FACT):
        folder = (record.folder.resolve() / origin["folder"]).resolve()
        return Study(**origin["tables"], folder=folder if folder.is_dir() else Path.cwd())
    if (text := record.fact("study_file")) is None:
        raise InputError(
            f"the study in {record.folder} was written in Python, with objects that its record "
            "cannot hold. Call tuning.ablate(FOLDER, study=...) there."
        )
    return Study(**{"name": "unnamed", **tomllib.loads(text)}, folder=Path.cwd())


def as_recorded(study: Study, record: Record) -> Study:
    """With the name, seed and runs that the command line may have replaced."""
    stored, strategy = record.study(), dict(study.strategy)
    if "runs" in stored.strategy:
        strategy["runs"] = stored.strategy["runs"]
    return replace(study, name=stored.name, seed=stored.seed, strategy=strategy)
