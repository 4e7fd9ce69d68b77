"""Makes a run by calling a user's Python function."""

import importlib
import importlib.util
import inspect
import os
import sys
from bdb import BdbQuit
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import swarmtune
from swarmtune.errors import InputError
from tuning.objectives.reading import hopeless
from tuning.runs.curve import GrowingCurve
from tuning.runs.figures import Unreadable
from tuning.runs.limits import EFFORTS
from tuning.runs.outcome import Outcome, failure
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.clock import Clock
from tuning.targets.dependencies import is_installed
from tuning.targets.errors import described
from tuning.targets.function.fingerprint import Fingerprint
from tuning.targets.function.origins import MAIN
from tuning.targets.function.pickled import PickledFunction
from tuning.targets.task import Task

ADD_TO_CURVE = "add_to_curve"
KEYWORDS = ("cutoff", *EFFORTS, ADD_TO_CURVE)  # a function gets those that it names


class NamedFunction(NamedTuple):
    """A function that a study gives as a text, such as `mine.py:solve`.

    Attributes:
        module: the name of its module.
        name: its name in that module, which may have dots.
        file: the module's file, or None if the module is imported by its name.
    """

    module: str
    name: str
    file: str | None


@dataclass
class FunctionEvaluator:
    """Makes the runs of a user's function.

    Attributes:
        source: the function. An object has a `Fingerprint`, and is pickled only if it travels.
        paths: the folders in which its own modules are.
        modules: the top-level names of those modules.
        folder: the folder in which it runs.
        bundle: the user's files that it needs.
        verbose: whether to print each call.
    """

    warms_up: ClassVar[bool] = True
    keeps_state: ClassVar[bool] = True

    source: NamedFunction | Fingerprint | PickledFunction
    paths: list[str]
    modules: set[str]
    folder: str
    bundle: Bundle
    verbose: bool
    # The user's modules that are named as one of our packages, kept here between two calls.
    _namesake_modules: dict[str, ModuleType] = field(default_factory=dict)

    def __getstate__(self) -> object:
        state = dict(vars(self))
        if isinstance(self.source, Fingerprint):
            state["source"] = PickledFunction.of(self.source)
        return state

    def set_up(self, scratch: str) -> None:
        """Loads the function.

        Args:
            scratch: a folder for the files that travelled with it.

        Raises:
            InputError: if it cannot be loaded.
        """
        self._scratch = scratch
        self.bundle.unpack(scratch)
        self._users_cwd = self.bundle.folder(self.folder)
        self._users_path = [self.bundle.place(path) for path in self.paths] + sys.path
        self._namesakes = self.modules & set(swarmtune._PACKAGES)
        self._reloaded_packages = self._packages_to_reload()
        self._modules_set_aside = _swap_modules(self._reloaded_packages, {})
        try:
            with self._users_environment():
                self._solve = self._load()
                self._keywords = set(KEYWORDS).intersection(argument_names(self._solve) or ())
        except (KeyboardInterrupt, BdbQuit):
            raise
        except BaseException as error:
            message = f"the solver cannot be loaded: {described(error)}"
            if isinstance(self.source, PickledFunction):
                message += ". Try local=True."
            raise InputError(message) from None

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        """Unpacks the instance's files, if they have travelled."""
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        """Calls the function, and times it. An error that it raises makes a failed run."""
        arguments = (dict(task.params), instance.locate(self._scratch), task.seed)
        curve = GrowingCurve(task.limits.envelope)
        offered = task.limits.given() | {ADD_TO_CURVE: curve.add}
        keywords = {name: offered[name] for name in self._keywords if name in offered}
        if "cutoff" in keywords:  # which its source does not always show
            task = task._replace(reader=task.reader._replace(tells_cutoff=True))
        if task.reader.tells_cutoff:
            keywords["cutoff"] = task.limits.cutoff
        if self.verbose:
            name = getattr(self._solve, "__name__", "solve")
            print(f">>> {name}{arguments}", flush=True)
        clock = Clock()
        try:
            with self._users_environment(), clock:
                returned = self._solve(*arguments, **keywords)
            seconds = clock.taken(task.reader.on_processor)
            outcome = task.reader.read(returned, task.limits, seconds, curve.points)
        except Unreadable as error:
            outcome = failure(f"the function {error}", clock.taken(task.reader.on_processor))
        except (KeyboardInterrupt, BdbQuit):
            raise
        except BaseException as error:
            outcome = failure(described(error), clock.taken(task.reader.on_processor))
        finally:
            if self.verbose:
                sys.stdout.flush()
        if curve.is_hopeless:  # whatever the solver has made of `Hopeless`
            return hopeless(curve.points, clock.taken(task.reader.on_processor))
        return outcome

    def close(self) -> None:
        """Gives this process back the modules that `set_up` set aside."""
        _swap_modules(self._reloaded_packages, self._modules_set_aside)
        if isinstance(self.source, Fingerprint):
            self.source.forgive_changes()

    def _packages_to_reload(self) -> set[str]:
        # This process may have imported an older version, or another folder's file of that name.
        packages = {name for name in self.modules - self._namesakes if not _is_library(name)}
        if isinstance(self.source, PickledFunction):
            packages.add(MAIN)
        return packages

    def _load(self) -> Any:
        if isinstance(self.source, PickledFunction):
            return self.source.open_as_main(self._scratch, self.bundle.root)
        if isinstance(self.source, Fingerprint):
            return self.source.function
        return attrgetter(self.source.name)(self._import_module(self.source))

    def _import_module(self, source: NamedFunction) -> ModuleType:
        if source.file is None or "." in source.module:
            return importlib.import_module(source.module)
        # It is loaded by its path, since its name may be that of a module which Python already has.
        file = self.bundle.place(source.file)
        spec: Any = importlib.util.spec_from_file_location(source.module, file)
        module = importlib.util.module_from_spec(spec)
        sys.modules.setdefault(source.module, module)
        spec.loader.exec_module(module)
        return module

    @contextmanager
    def _users_environment(self) -> Iterator[None]:
        """Gives the user's code its own folder and path, and its own file of a name like `solvers`.

        What the code changes of these is kept for its next call.
        """
        our_cwd = os.getcwd()
        our_path = sys.path
        wrote_no_bytecode = sys.dont_write_bytecode
        os.chdir(self._users_cwd)
        sys.path = self._users_path
        sys.dont_write_bytecode = True  # Python's cache misses an edit within the same second
        our_modules = _swap_modules(self._namesakes, self._namesake_modules)
        swarmtune._CEDED.update(self._namesakes)
        try:
            yield
        finally:
            swarmtune._CEDED.clear()
            self._namesake_modules = _swap_modules(self._namesakes, our_modules)
            self._users_path = sys.path
            sys.path = our_path
            sys.dont_write_bytecode = wrote_no_bytecode
            with suppress(FileNotFoundError):  # it may have worked in a temporary folder
                self._users_cwd = os.getcwd()
            os.chdir(our_cwd)


def argument_names(function: Any) -> list[str] | None:
    """Gives the names of a function's arguments, or None if Python cannot tell them."""
    with suppress(TypeError, ValueError):
        return list(inspect.signature(function).parameters)
    return None


def _swap_modules(packages: set[str], modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Puts `modules` in the place of all that is imported from `packages`, and gives that."""
    removed = {}
    if packages:  # most runs have none, and are spared the search
        names = [name for name in sys.modules if name.partition(".")[0] in packages]
        removed = {name: sys.modules.pop(name) for name in names}
    sys.modules.update(modules)
    return removed


def _is_library(name: str) -> bool:
    if name == MAIN or name in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(name), "__file__", None)
    return bool(file and is_installed(Path(file)))
