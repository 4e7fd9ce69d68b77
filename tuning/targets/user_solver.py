"""What a user's function and a user's command have in common as targets."""

import glob
import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence, Set
from pathlib import Path
from typing import Any, ClassVar

from instances.errors import InputError, excerpt, located
from solvers.parameters import Params
from tuning.space.parameter import Json
from tuning.targets.declarations import Declarations, declare
from tuning.targets.dependencies import absolute, digest, files_in, is_code, needed
from tuning.targets.target import Definition, Instance
from tuning.targets.user_instances import user_instances


class UserSolver(ABC):
    """It is checked as far as it can be without running it."""

    key: ClassVar[str]  # in `[solver]`
    reads_instances: ClassVar[bool] = False
    obeys_limits: ClassVar[bool] = False
    interacting: ClassVar[tuple[str, ...]] = ()
    starts_processes: ClassVar[bool] = True

    name: str
    _receives: Set[str] = frozenset()  # the fields of a run that it is passed by name

    def __init__(self, definition: Definition) -> None:
        options = definition.options
        self.direction: str = options.direction
        self.limits = definition.limits
        self._folder = absolute(definition.folder, options.folder or "")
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
        names = {os.path.relpath(file, self._folder): file for file in self._files}
        self.files: list[str] | None = list(names)
        code = {name: digest(f) for name, f in sorted(names.items()) if f in listed or is_code(f)}
        self.revision: Any = {**about, "direction": self.direction, "code": code}
        self.space = declared.space(definition.forbidden)
        declared.allow_baseline(self.space)
        self.assumed = [name for name in declared.assumed if name in self.space.baseline()]

    @abstractmethod
    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        """Checks the source and sets `name`. Gives what identifies it, and the files it needs."""

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        return user_instances(entry, folder, takes_arguments="instance" in self._receives)

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        return None

    def _matches(self, pattern: str) -> list[Path]:
        folder = self._folder
        names = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True) or [pattern]
        if files := [file for name in names for file in files_in(absolute(folder, name))]:
            return files
        raise InputError(
            f"files: {excerpt(pattern)} matches no file in {folder}. Check the pattern."
        )
