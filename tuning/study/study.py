"""A study as its user wrote it, in a file or in code."""

import logging
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from solvers.parameters import to_number
from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text
from tuning.importers.scenario_file import DEFAULT_FILE_NAME
from tuning.importers.scenarios import import_any, is_scenario
from tuning.importers.spaces.files import read_space
from tuning.study.schema import StudyTable
from tuning.targets.dependencies import absolute
from tuning.validation import checked

BUNDLED = Path(__file__).parents[2] / "experiments" / "studies"


class StudySource(NamedTuple):
    """Where a study came from.

    Attributes:
        name: what a message calls it.
        text: that of its file, if it had one.
    """

    name: str
    text: str | None = None


@dataclass(frozen=True, kw_only=True)
class Study:
    """What to tune and how. Each argument is the key or table of that name in a study file.

    `dataclasses.replace` gives a changed copy.

    Args:
        solver: a built-in solver's name, the table `[solver]`, or a function of
            `(params, instance, seed)` that gives a value to minimize, or a dict of figures.
        instances: the table `[instances]`, or a plain list of training instances. For a built-in
            solver it may hold instance objects.
        parameters: the table `[parameters]`, or the path of a `.pcs` file, of irace's parameter
            file, or of ConfigSpace's JSON or YAML.
        folder: what the study's paths are relative to.

    Raises:
        InputError: if a key is unknown, or its value is of the wrong type.
    """

    name: str
    solver: str | Mapping[str, Any] | Callable[..., Any]
    instances: Mapping[str, Any] | Sequence[Any]
    strategy: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] | str | os.PathLike[str] | None = None
    forbidden: Sequence[str] = ()
    objectives: Mapping[str, Any] = field(default_factory=dict)
    limits: Mapping[str, Any] = field(default_factory=dict)
    confirmation: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 1
    description: str = ""
    published: str | None = None
    folder: str | os.PathLike[str] = "."
    _source: StudySource | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        _check_name(tables(self).name)

    @classmethod
    def load(cls, study: str | os.PathLike[str]) -> "Study":
        """Reads a study file, a scenario of irace, SMAC or AClib, or the bundled study of that
        name. What differs from a scenario's own tuner is logged as a warning."""
        path = _find(os.fspath(study))
        name = path.stem
        text = read_text(path)
        if is_scenario(path, text):
            text, notes = import_any(path)
            for note in notes:
                logging.getLogger("swarmtune").warning("%s", note)
            if path.name == DEFAULT_FILE_NAME:  # else all would share one folder of results
                name = absolute(path.parent, "").name.strip(". ") or name
        with located(study):
            try:
                content = {"name": name, **tomllib.loads(text)}
            except (ValueError, RecursionError) as error:
                raise InputError(f"this is not valid TOML: {error}.") from None
            _checked(content)
            source = StudySource(str(study), text)
            return cls(**content, folder=path.parent.absolute(), _source=source)

    def scaled(self, *, only: Sequence[str] = (), replicates: int | None = None) -> "Study":
        """Gives a smaller copy, under a name that says so.

        Args:
            only: patterns for the names of the instances to keep, such as `"5.100-*"`.
            replicates: the number of seeds for each instance.
        """
        changes: dict[str, Any] = {"name": self.name}
        if only:
            patterns = list(only)
            if isinstance(only, str):
                patterns = [only]
            changes["instances"] = dict(tables(self).instances) | {"only": patterns}
            changes["name"] += "-only-" + re.sub(r"[^\w.+-]+", "_", "+".join(patterns))[:60]
        if replicates is not None:
            changes["strategy"] = {**self.strategy, "replicates": replicates}
            changes["name"] += f"-r{replicates}"
        return replace(self, **changes)


def tables(study: Study) -> StudyTable:
    """Gives the study's keys and tables, with their types checked."""
    content = {}
    for key in StudyTable.model_fields:
        content[key] = getattr(study, key)
        if isinstance(content[key], Mapping):
            content[key] = dict(content[key])
    return _checked(content)


def space_of(study: Study) -> tuple[Mapping[str, Any] | None, list[str]]:
    """Gives its parameters, and the forbidden rules of both the study and its parameter file."""
    written = tables(study)
    if not isinstance(study.parameters, str | os.PathLike):
        return written.parameters, written.forbidden
    file = absolute(Path(study.folder), os.fspath(study.parameters))
    is_built_in = isinstance(study.solver, str)
    space = read_space(file, to_number if is_built_in else str)
    for note in space.notes:
        logging.getLogger("swarmtune").warning("%s: %s", file.name, note)
    return space.tables, [*space.forbidden, *written.forbidden]


def source_of(study: Study) -> StudySource:
    """Says where the study came from."""
    return study._source or StudySource(f"study {study.name!r}")


def bundled() -> dict[str, Path]:
    """Gives the files of the bundled studies, by their names."""
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def _checked(content: dict[str, Any]) -> StudyTable:
    if isinstance(content.get("parameters"), str | os.PathLike):  # only a plan reads that file
        content = content | {"parameters": None}
    return checked(StudyTable, content)


def _find(name: str) -> Path:
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if name in bundled():
        return bundled()[name]
    scenario = Path(name, DEFAULT_FILE_NAME)
    if os.path.isfile(scenario):
        return scenario
    nearby = [str(path) for path in Path(name).parent.glob("*.toml")]
    hint = "Give the path of a study file or a scenario, or a name from `swarmtune studies`."
    raise unknown("study", name, [*nearby, *bundled()], hint)


def _check_name(name: str) -> None:
    """The name is also a folder's, beside MLflow's own files."""
    if (
        not 0 < len(name.encode(errors="replace")) <= 200
        or name != name.strip()
        or not name.isprintable()
        or name.startswith((".", "mlflow.db", "mlartifacts"))
        or set(name) & set("/\\")
    ):
        raise InputError(
            f"the name {excerpt(name)} cannot be used for the study's folder. Choose a short one "
            "without slashes that does not start with a dot, `mlflow.db` or `mlartifacts`."
        )
