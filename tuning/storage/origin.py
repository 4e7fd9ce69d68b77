"""Keeps a study as it was given, so that its folder is enough to make more of its runs."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tuning.storage.record import Record
from tuning.study.schema import StudyTable
from tuning.study.study import Study

FACT = "origin"


def note_origin(record: Record, study: Study) -> None:
    """Stores the study's tables, unless they hold objects such as a function."""
    tables = {key: getattr(study, key) for key in StudyTable.model_fields}
    with suppress(TypeError, ValueError):
        plain = json.loads(json.dumps(tables, default=os.fspath))
        folder = os.path.relpath(Path(study.folder).resolve(), record.folder.resolve())
        record.set_fact(FACT, {"tables": plain, "folder": folder})


def origin_of(record: Record) -> Study | None:
    """Gives the study that `note_origin` has stored, if it could."""
    origin = record.fact(FACT)
    if not origin:
        return None
    folder = (record.folder.resolve() / origin["folder"]).resolve()
    if not folder.is_dir():
        folder = Path.cwd()
    return Study(**origin["tables"], folder=folder)


def as_recorded(study: Study, record: Record) -> Study:
    """Gives the study with the name, seed and runs that the command line may have replaced."""
    stored = record.study()
    strategy = dict(study.strategy)
    if stored.strategy.allowance.runs:
        strategy["runs"] = stored.strategy.allowance.runs
    return replace(study, name=stored.name, seed=stored.seed, strategy=strategy)
