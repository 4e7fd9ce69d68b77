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
from tuning.space.parameter import Json
from tuning.targets.declarations import Declarations, declare
from tuning.targets.dependencies import absolute, digest, files_in, guessed, is_code, needed, quoted
from tuning.targets.mentions import Mentions
from tuning.targets.target import Definition, Instance
from tuning.targets.user_instances import user_instances

_NO_DATA = (".log", ".out", ".err", ".md", ".rst")
_NAMED = 5  # instances that look like paths and are none; a benchmark may list thousands


class UserSolver(ABC):
    """It is checked as far as it can be without running it."""

    key: ClassVar[str]  # in `[solver]`
    reads_instances: ClassVar[bool] = False
    obeys_limits: ClassVar[bool] = False
    interacting: ClassVar[tuple[str, ...]] = ()
    starts_processes: ClassVar[bool] = True

    name: str
    takes_cutoff = False
    _no_files = 0
    _receives: Set[str] = frozenset()  # the fields of a run that it is passed by name
    _texts: Set[str] = frozenset()  # that it holds, outside its files
    _paths: Sequence[Path] = ()  # where Python finds its modules
    _elsewhere: Sequence[Path] = ()  # its code that workers must find by themselves

    def __init__(self, definition: Definition) -> None:
        options = definition.options
        self.direction: str = options.direction
        self.limits = definition.limits
        self._folder = self._home = absolute(definition.folder, options.folder or "")
        with located("solver"):
            if not os.path.isdir(self._folder):
                raise InputError(
                    f"there is no folder {self._folder}. Create it, or change `folder`."
                )
            listed = [file for pattern in options.files for file in self._matches(pattern)]
        declared = declare(definition.parameters)
        limits = {key: value for key, value in vars(self.limits).items() if value}
        with located(f"solver.{self.key}"):
            about, found = self._inspect(definition.source, declared, limits, listed)
        for key in limits.keys() - self._receives:
            logging.getLogger("swarmtune").warning(
                "limits.%s does not reach your solver. Only limits.timeout stops a run.", key
            )
        self.name = options.name or self.name
        self._files = sorted({*found, *needed(listed, self._folder)})
        self._listed = listed
        self.files: list[str] | None = list(self._by_name(self._files))
        code = self._code(self._files)
        choices = (one.choices for one in declared.declared.values() if isinstance(one, Choice))
        self._levels = {level for levels in choices for level in levels if isinstance(level, str)}
        self.revision: Any = {**about, "direction": self.direction, "code": code}
        self.space = declared.space(definition.forbidden)
        declared.allow_baseline(self.space)
        self.assumed = list(filter(self.space.baseline().__contains__, declared.assumed))

    @abstractmethod
    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        """Checks the source and sets `name`. Gives what identifies it, and the files it needs."""

    def comparable(self, stored: Any) -> Any:
        """Its revision, in the form of one that a record has."""
        return self.revision

    def data_files(self, instances: Iterable[str]) -> dict[str, Path]:
        """Those that it seems to use and that its revision does not cover, by their names."""
        files = {*self._may_use, *self._mentions.files}
        files.update(file for name in instances for file in self._mentions.of_instance(name))
        named = self._by_name(sorted(file for file in files if file.suffix not in _NO_DATA))
        return {name: file for name, file in named.items() if name not in self.revision["code"]}

    def unwatched(self) -> list[str]:
        """What may decide its runs, and could change without our noticing."""
        return [f"the many files in {folder}" for folder in self._mentions.too_large]

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        found = user_instances(entry, folder, takes_arguments="instance" in self._receives)
        for text in (one.text for one in found if "/" in one.text and not one.files):
            self._no_files += 1
            if self._no_files <= _NAMED:
                more = " Any more such are not named." * (self._no_files == _NAMED)
                logging.getLogger("swarmtune").warning(
                    "%s is no file; it is passed on as text.%s", text, more
                )
        return found

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        return None

    @cached_property
    def _may_use(self) -> list[Path]:
        return guessed([*self._files, *self._elsewhere], self._folder, self._paths)

    @cached_property
    def _mentions(self) -> Mentions:
        folders = {file.parent for file in self._may_use if is_code(file)}
        texts = {*self._texts, *self._levels, *quoted(self._may_use)}
        return Mentions(texts, [self._folder, self._home, *folders])

    def _by_name(self, files: Iterable[Path]) -> dict[str, Path]:
        return {os.path.relpath(file, self._folder): file for file in files}

    def _code(self, files: Iterable[Path]) -> dict[str, str]:
        names, listed = self._by_name(files), set(self._listed)
        return {name: digest(f) for name, f in sorted(names.items()) if f in listed or is_code(f)}

    def _matches(self, pattern: str) -> list[Path]:
        folder = self._folder
        names = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True) or [pattern]
        if files := [file for name in names for file in files_in(absolute(folder, name))]:
            return files
        raise InputError(
            f"files: {excerpt(pattern)} matches no file in {folder}. Check the pattern."
        )
