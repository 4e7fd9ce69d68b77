"""Makes a run by calling a user's Python function."""

import importlib
import importlib.util
import os
import pickle
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

import swarmtune
from instances.errors import InputError
from tuning.own.making.parcels import PackedInstance, Parcel
from tuning.own.making.values import NoValue, returned
from tuning.workers.task import Ended, Task, failure


class Named(NamedTuple):
    module: str
    name: str
    file: str | None  # None if it is imported by its name


@dataclass
class Function:
    source: Named | bytes  # or pickled
    paths: list[str]  # where its own modules are
    namesakes: list[str]  # those of them that are called as our packages are
    folder: str
    parcel: Parcel
    transcript: str | None  # a file for the call and what it prints
    _theirs: dict[str, ModuleType] = field(default_factory=dict)

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.parcel.unpack(scratch)
        self.parcel.enter(self.folder)
        sys.path[:0] = map(self.parcel.place, self.paths)
        sys.dont_write_bytecode = True  # Python's cache misses an edit within the same second
        output = os.open(self.transcript or os.devnull, os.O_WRONLY)  # Ray would keep it all
        for stream in (1, 2):
            os.dup2(output, stream)
        try:
            with self._as_the_users():
                self._solve = self._load()
        except BaseException as error:
            raise InputError(f"the solver cannot be loaded: {_described(error)}") from None

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.here(self._scratch)

    def make(self, instance: PackedInstance, task: Task) -> Ended:
        arguments = dict(task.params), instance.here(self._scratch), task.seed
        if self.transcript:
            print(f">>> {getattr(self._solve, '__name__', 'solve')}{arguments}", flush=True)
        started = time.perf_counter()
        try:
            with self._as_the_users():
                value = self._solve(*arguments)
            return Ended("ok", returned(value), None, time.perf_counter() - started)
        except NoValue as error:
            return failure(f"the function {error}")
        except BaseException as error:
            return failure(_described(error))
        finally:
            if self.transcript:
                sys.stdout.flush()

    def _load(self) -> Any:
        if isinstance(self.source, bytes):
            return pickle.loads(self.source)
        module, name, file = self.source
        if file is None or "." in module:
            loaded = importlib.import_module(module)
        else:  # by its path, since its name may be that of a module which Python already has
            spec: Any = importlib.util.spec_from_file_location(module, self.parcel.place(file))
            loaded = importlib.util.module_from_spec(spec)
            sys.modules.setdefault(module, loaded)
            spec.loader.exec_module(loaded)
        return reduce(getattr, name.split("."), loaded)

    @contextmanager
    def _as_the_users(self) -> Iterator[None]:
        """While their code runs, `solvers` means their own file of that name."""
        if not self.namesakes:
            yield
            return
        ours = self._swap(self._theirs)
        swarmtune._CEDED.update(self.namesakes)
        try:
            yield
        finally:
            swarmtune._CEDED.clear()
            self._theirs = self._swap(ours)

    def _swap(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in self.namesakes]
        taken = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(modules)
        return taken


def _described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if f.filename != __file__ and not f.filename.startswith("<frozen")]
    places = [f"{os.path.basename(frame.filename)}, line {frame.lineno}" for frame in theirs[-3:]]
    return f"{type(error).__name__}: {error}" + f" (in {'; '.join(places)})" * bool(places)
