"""What a user's function and a user's command have in common as targets."""

import glob
import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence, Set
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from solvers.parameters import Choice, Params
from swarmtune.errors import InputError, excerpt, located
from tuning.objectives.objectives import Objectives
from tuning.runs.limits import RunLimits
from tuning.space.parameter import Json
from tuning.targets.declarations import Declarations, declare
from tuning.targets.dependencies import (
    absolute,
    digest,
    files_in,
    imported_modules,
    is_code,
    needed,
    possibly_needed,
    texts_in,
)
from tuning.targets.installed import versions_of
from tuning.targets.mentions import Mentions
from tuning.targets.target import Advice, Definition, Instance, OptionsFile
from tuning.targets.user_instances import user_instances

_SUFFIXES_WITHOUT_DATA = (".log", ".out", ".err", ".md", ".rst")
# Of instances that look like paths and are none; a benchmark may list thousands.
_MAX_MISSING_FILE_WARNINGS = 5


class UserSolver(ABC):
    """A solver of the user's own. It is checked as far as it can be without running it.

    Args:
        definition: What the study says of it.
    """

    key: ClassVar[str]  # in `[solver]`
    how_to_receive: ClassVar[str] = "Give one number."  # a limit, whose name fills the braces
    reads_instances: ClassVar[bool] = False
    obeys_limits: ClassVar[bool] = False
    interacting: ClassVar[tuple[str, ...]] = ()
    starts_processes: ClassVar[bool] = True

    name: str
    takes_cutoff = False
    _missing_files = 0  # instances so far that look like paths and are none
    _receives: Set[str] = frozenset()  # the fields of a run that it is passed by name
    _texts: Set[str] = frozenset()  # that it holds, outside its files
    _paths: Sequence[Path] = ()  # where Python finds its modules
    _elsewhere: Sequence[Path] = ()  # its code that workers must find by themselves
    _modules: Set[str] = frozenset()  # that it uses, beside those that its files import
    _programs: Sequence[Path] = ()  # that it finds on the PATH

    def __init__(self, definition: Definition) -> None:
        options = definition.options
        self.direction: str = options.direction
        self.limits = definition.limits
        self.advice = Advice(named=definition.named)
        self._folder = absolute(definition.folder, options.folder or "")
        self._home = self._folder
        with located("solver"):
            self._listed = self._listed_files(options.files)
        declared = declare(definition.parameters)
        limits = RunLimits(**vars(self.limits), fidelity=definition.fidelity).given()
        with located(f"solver.{self.key}"):
            identity, source_files = self._inspect(
                definition.source, declared, limits, self._listed
            )
        for key in limits.keys() - self._receives:
            if key == definition.ranged:
                raise InputError(
                    f"limits.{key} is a range, and does not reach your solver. "
                    f"{self.how_to_receive.format(key)}"
                )
            logging.getLogger("swarmtune").warning(
                "limits.%s does not reach your solver. Only limits.timeout stops a run.", key
            )
        self.name = options.name or self.name
        self._files = sorted({*source_files, *needed(self._listed, self._folder)})
        self.files: list[str] | None = list(self._by_name(self._files))
        code = self._code(self._files)
        self.revision: Any = {**identity, "direction": self.direction, "code": code}
        self._text_levels = _text_levels(declared)
        self.space = declared.space(definition.forbidden)
        declared.allow_baseline(self.space)
        baseline = self.space.baseline()
        self.assumed = [name for name in declared.assumed if name in baseline]

    @abstractmethod
    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        """Checks the source and sets `name`.

        Args:
            source: The function or the command, as the study gives it.
            declared: Its parameters.
            limits: The limits that the study sets, by their keys.
            listed: The files that `solver.files` lists.

        Returns:
            What identifies the solver, and the files that it needs.
        """

    def comparable(self, stored: Any) -> Any:
        """Gives the solver's revision in a form that can be compared with a record's.

        Args:
            stored: The revision that the record has.
        """
        return self.revision

    def data_files(self, instances: Iterable[str]) -> dict[str, Path]:
        """Gives the files that it seems to use and its revision does not cover, by their names.

        Args:
            instances: The names of the study's instances, from which it may work out more files.
        """
        files = {*self._possibly_needed, *self._mentions.files}
        for instance in instances:
            files.update(self._mentions.of_instance(instance))
        data = sorted(file for file in files if file.suffix not in _SUFFIXES_WITHOUT_DATA)
        code = self.revision["code"]
        return {name: file for name, file in self._by_name(data).items() if name not in code}

    def packages(self) -> dict[str, str]:
        """Gives the versions of the installed packages that it imports, by their names."""
        files = self._possibly_needed
        own = {file.stem for file in files if file.suffix == ".py"}
        modules = {*self._modules, *imported_modules([*files, *self._programs])}
        return versions_of(name for name in modules if name not in own)

    def programs(self) -> dict[str, str]:
        """Gives the digests of the programs that it finds on the PATH, by their names."""
        return {file.name: digest(file) for file in self._programs if os.access(file, os.R_OK)}

    def unwatched(self) -> list[str]:
        """Describes what may decide its runs, and could change without our noticing."""
        return [f"the many files in {folder}" for folder in self._mentions.too_large]

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        """Gives the instances that an entry of `train` or `test` stands for.

        Args:
            entry: A path, a pattern of paths, any other text, or a table.
            folder: The folder from which paths count.
            layout: It is ignored, since the files are never read.
        """
        instances = user_instances(entry, folder, takes_arguments="instance" in self._receives)
        for instance in instances:
            if "/" in instance.text and not instance.files:
                self._warn_of_missing_file(instance.text)
        return instances

    def check(self, instances: Sequence[Instance], objectives: Objectives) -> None:
        """Refuses nothing, since only its runs can tell."""
        return

    @staticmethod
    def on_seeds(revision: Any) -> str:
        """Says nothing, since we do not know what it does with a seed."""
        return ""

    @staticmethod
    def options_file(revision: Any) -> OptionsFile | None:
        """Gives None, since we do not know its files."""
        return None

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        """Gives None, since `swarmtune solve` runs only the built-in solvers."""
        return None

    def _warn_of_missing_file(self, text: str) -> None:
        self._missing_files += 1
        if self._missing_files > _MAX_MISSING_FILE_WARNINGS:
            return
        message = "%s is no file; it is passed on as text."
        if self._missing_files == _MAX_MISSING_FILE_WARNINGS:
            message += " Any more such are not named."
        logging.getLogger("swarmtune").warning(message, text)

    @cached_property
    def _possibly_needed(self) -> list[Path]:
        return possibly_needed([*self._files, *self._elsewhere], self._folder, self._paths)

    @cached_property
    def _mentions(self) -> Mentions:
        code_folders = {file.parent for file in self._possibly_needed if is_code(file)}
        texts = {*self._texts, *self._text_levels, *texts_in(self._possibly_needed)}
        return Mentions(texts, [self._folder, self._home, *code_folders])

    def _by_name(self, files: Iterable[Path]) -> dict[str, Path]:
        return {os.path.relpath(file, self._folder): file for file in files}

    def _code(self, files: Iterable[Path]) -> dict[str, str]:
        """Gives the digest of each of these files that is code, or that the study lists."""
        listed = set(self._listed)
        return {
            name: digest(file)
            for name, file in sorted(self._by_name(files).items())
            if file in listed or is_code(file)
        }

    def _listed_files(self, patterns: Iterable[str]) -> list[Path]:
        if not os.path.isdir(self._folder):
            raise InputError(f"there is no folder {self._folder}. Create it, or change `folder`.")
        files = []
        for pattern in patterns:
            files += _matching_files(pattern, self._folder)
        return files


def _matching_files(pattern: str, folder: Path) -> list[Path]:
    names = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)
    files = []
    for name in names or [pattern]:
        files += files_in(absolute(folder, name))
    if not files:
        raise InputError(
            f"files: {excerpt(pattern)} matches no file in {folder}. Check the pattern."
        )
    return files


def _text_levels(declared: Declarations) -> set[str]:
    """Gives the levels that are texts, since any of them may name a file."""
    texts: set[str] = set()
    for parameter in declared.parameters:
        if isinstance(parameter, Choice):
            texts.update(level for level in parameter.choices if isinstance(level, str))
    return texts
