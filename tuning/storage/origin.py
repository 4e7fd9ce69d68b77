"""Keeps a study as it was given, so that its folder is enough to make more of its runs."""

import json
import os
import sys
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from tuning.space.parameter import Json
from tuning.storage.record import Record
from tuning.study.schema import StudyTable
from tuning.study.study import Study

FACT = "origin"
SKETCH = "origin sketch"  # in place of it, for a study that holds objects
FILL_IN = "FILL-IN"


class Settings(NamedTuple):
    """A study's tables as plain data, with what the command line has replaced.

    Attributes:
        folder: the way from the record to where its paths count from, if that is known.
        to_fill_in: the tables in which `FILL_IN` stands for an object.
    """

    tables: Json
    folder: str | None
    to_fill_in: tuple[str, ...] = ()


def note_origin(record: Record, study: Study) -> None:
    """Stores the study's tables, or a sketch of them if they hold objects such as a function."""
    tables = {key: getattr(study, key) for key in StudyTable.model_fields}
    folder = os.path.relpath(Path(study.folder).resolve(), record.folder.resolve())
    try:
        plain = json.loads(json.dumps(tables, default=os.fspath))
    except (TypeError, ValueError):
        if callable(study.solver):
            tables["solver"] = {"function": study.solver}
        sketch = _sketch(tables, Path(study.folder))
        record.set_fact(SKETCH, {"tables": sketch, "folder": folder})
        record.drop_fact(FACT)
    else:
        record.set_fact(FACT, {"tables": plain, "folder": folder})


def settings_of(record: Record) -> Settings | None:
    """Gives all that the record knows of how its study was given."""
    origin = record.fact(FACT) or record.fact(SKETCH)
    if origin:
        tables = origin["tables"]
        unknown = tuple(key for key in tables if f'"{FILL_IN}: ' in json.dumps(tables[key]))
        return Settings(tables, origin["folder"], unknown)
    text = record.fact("study_file")  # an earlier release kept only that
    if text is None:
        return None
    stored = record.fact("study")
    tables = tomllib.loads(text) | {"name": stored["name"], "seed": stored["seed"]}
    sizes = {key: size for key in ("runs", "replicates") if (size := stored["strategy"].get(key))}
    tables["strategy"] = tables.get("strategy", {}) | sizes
    return Settings(tables, folder=None)


def origin_of(record: Record) -> Study | None:
    """Gives the study that `note_origin` has stored, if it could."""
    origin = record.fact(FACT)
    if not origin:
        return None
    return Study(**origin["tables"], folder=folder_of_paths(record))


def folder_of_paths(record: Record) -> Path:
    """Gives the folder from which the study's paths count, or else the current one."""
    origin = record.fact(FACT) or record.fact(SKETCH)
    if origin:
        folder = Path(record.folder.resolve(), origin["folder"]).resolve()
        if folder.is_dir():
            return folder
    return Path.cwd()


def as_recorded(study: Study, record: Record) -> Study:
    """Gives the study with the name, seed and runs that the command line may have replaced."""
    stored = record.study()
    strategy = dict(study.strategy)
    if stored.strategy.allowance.runs:
        strategy["runs"] = stored.strategy.allowance.runs
    return replace(study, name=stored.name, seed=stored.seed, strategy=strategy)


def _sketch(part: Any, folder: Path) -> Any:
    """Gives a part of a study as plain data, with `FILL_IN` for what a file cannot say."""
    if hasattr(part, "tolist"):  # NumPy's numbers and arrays
        part = part.tolist()
    if isinstance(part, Mapping):
        return {str(key): _sketch(member, folder) for key, member in part.items()}
    if isinstance(part, list | tuple | range):
        return [_sketch(member, folder) for member in part]
    if isinstance(part, os.PathLike):
        return os.fspath(part)
    if part is None or isinstance(part, str | int | float):
        return part
    name = getattr(part, "__name__", None) or getattr(part, "name", type(part).__name__)
    return _function_text(part, folder) or f"{FILL_IN}: {name}"


def _function_text(function: Any, folder: Path) -> str | None:
    """Names a function that a module's file defines. A script's would run the script again."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    name = getattr(function, "__qualname__", "")
    file = getattr(module, "__file__", None) or ""
    if not module or module.__name__ == "__main__" or not file.endswith(".py"):
        return None
    if getattr(module, name, None) is not function:
        return None
    return f"{os.path.relpath(file, folder)}:{name}"
