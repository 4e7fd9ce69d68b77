"""Makes a run by calling a user's Python function."""

import importlib
import importlib.util
import os
import sys
from bdb import BdbQuit
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import swarmtune
from swarmtune.errors import InputError
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.clock import Clock
from tuning.targets.dependencies import is_installed
from tuning.targets.errors import described
from tuning.targets.function.fingerprint import Fingerprint
from tuning.targets.function.origins import MAIN
from tuning.targets.function.pickled import PickledFunction
from tuning.targets.task import Task


class Named(NamedTuple):
    module: str
    name: str
    file: str | None  # None if it is imported by its name


@dataclass
class FunctionEvaluator:
    warms_up: ClassVar[bool] = True

    source: Named | Fingerprint | PickledFunction  # a function object is pickled only if it travels
    paths: list[str]  # where its own modules are
    modules: set[str]  # their top-level names
    folder: str
    bundle: Bundle
    verbose: bool
    _theirs: dict[str, ModuleType] = field(default_factory=dict)

    def __getstate__(self) -> object:
        source = (
            PickledFunction.of(self.source) if isinstance(self.source, Fingerprint) else self.source
        )
        return vars(self) | {"source": source}

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.bundle.unpack(scratch)
        self._cwd = self.bundle.folder(self.folder)
        self._path = [*map(self.bundle.place, self.paths), *sys.path]
        self._namesakes = self.modules & set(swarmtune._PACKAGES)
        # This process may have imported an older version, or another folder's file of that name.
        self._others = {name for name in self.modules - self._namesakes if not _is_library(name)}
        self._others |= {MAIN} if isinstance(self.source, PickledFunction) else set()
        self._set_aside = _swap(self._others, {})
        try:
            with self._as_the_users():
                self._solve = self._load()
        except (KeyboardInterrupt, BdbQuit):
            raise
        except BaseException as error:
            cure = ". Try local=True." * isinstance(self.source, PickledFunction)
            raise InputError(f"the solver cannot be loaded: {described(error)}{cure}") from None

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        arguments = dict(task.params), instance.locate(self._scratch), task.seed
        limit = {"cutoff": task.limits.cutoff} if task.reader.tells_cutoff else {}
        if self.verbose:
            print(f">>> {getattr(self._solve, '__name__', 'solve')}{arguments}", flush=True)
        try:
            with self._as_the_users(), Clock() as clock:
                value = self._solve(*arguments, **limit)
            seconds = clock.processor_seconds if task.reader.on_processor else clock.seconds
            return task.reader.read(value, task.limits, seconds)
        except Unreadable as error:
            return failure(f"the function {error}")
        except (KeyboardInterrupt, BdbQuit):
            raise
        except BaseException as error:
            return failure(described(error))
        finally:
            if self.verbose:
                sys.stdout.flush()

    def close(self) -> None:
        _swap(self._others, self._set_aside)
        if isinstance(self.source, Fingerprint):
            self.source.forgive_changes()

    def _load(self) -> Any:
        if isinstance(self.source, PickledFunction):
            return self.source.open_as_main(self._scratch, self.bundle.root)
        if isinstance(self.source, Fingerprint):
            return self.source.function
        module, name, file = self.source
        if file is None or "." in module:
            loaded = importlib.import_module(module)
        else:  # by its path, since its name may be that of a module which Python already has
            spec: Any = importlib.util.spec_from_file_location(module, self.bundle.place(file))
            loaded = importlib.util.module_from_spec(spec)
            sys.modules.setdefault(module, loaded)
            spec.loader.exec_module(loaded)
        return reduce(getattr, name.split("."), loaded)

    @contextmanager
    def _as_the_users(self) -> Iterator[None]:
        """Their code has its own folder and path, and `solvers` means their file of that name."""
        cwd, path, writes_no_cache = os.getcwd(), sys.path, sys.dont_write_bytecode
        os.chdir(self._cwd)
        sys.path = self._path
        sys.dont_write_bytecode = True  # Python's cache misses an edit within the same second
        ours = _swap(self._namesakes, self._theirs)
        swarmtune._CEDED.update(self._namesakes)
        try:
            yield
        finally:
            swarmtune._CEDED.clear()
            self._theirs = _swap(self._namesakes, ours)
            self._path = sys.path
            sys.path, sys.dont_write_bytecode = path, writes_no_cache
            with suppress(FileNotFoundError):  # it may have worked in a temporary folder
                self._cwd = os.getcwd()
            os.chdir(cwd)


def _swap(packages: set[str], modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Puts `modules` in the place of all that is imported from `packages`, and gives that."""
    names = [name for name in sys.modules if name.partition(".")[0] in packages] if packages else []
    taken = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return taken


def _is_library(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    return name in {MAIN, *sys.stdlib_module_names} or bool(file and is_installed(Path(file)))
