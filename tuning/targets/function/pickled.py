"""How a function object gets to a worker, and finds there what it had at home.

No worker can import a script or a notebook, so its functions travel by value into a new
`__main__`. There a process pool finds them by name. The user's other modules are imported, and
then get what the script has changed in them.

This relies on cloudpickle's `globals_ref`. tests/tuning/test_functions.py fails when that changes.
"""

import io
import marshal
import multiprocessing
import os
import pickle
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from enum import Enum
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from pkgutil import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from tuning.targets.evaluator import CannotTravel
from tuning.targets.function.contents import Contents
from tuning.targets.function.fingerprint import Fingerprint, Namespace
from tuning.targets.function.names import nested
from tuning.targets.function.origins import MAIN, has_own_name, home_of, shared_generator

FILE = "SWARMTUNE_PARCEL"  # the variable that tells a spawned process where the parcel is

_CACHED = type(cache(len))
_MADE_ANEW: dict[type, Callable[[], object]] = {
    type(threading.Lock()): threading.Lock,
    type(threading.RLock()): threading.RLock,
}


class Setting(NamedTuple):
    """A variable of a module, or of one of its classes."""

    owner: str
    name: str
    digest: str
    pickled: bytes


@dataclass
class PickledFunction:
    pickled: bytes
    settings: list[Setting]
    start_method: str | None
    root: str = ""  # of the files that travelled with it

    @classmethod
    def of(cls, found: Fingerprint) -> "PickledFunction":
        _require_current(found)
        script = vars(sys.modules[MAIN])
        names = ["__file__", *(name for home, name in found.reach.globals if home is script)]
        with ExitStack() as stack:
            for module in found.unreachable:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                pickled = _dumps(found.function, {n: script[n] for n in names if n in script})
            except Exception as error:
                raise CannotTravel(str(error).rstrip(".")) from None
            settings = list(_settings(found))
        return cls(pickled, settings, multiprocessing.get_start_method(allow_none=True))

    def open_as_main(self, scratch: str, root: str) -> Any:
        """Gives the function. A process that it spawns opens the parcel too."""
        self.root = root
        os.environ[FILE] = os.path.join(scratch, "parcel")
        Path(os.environ[FILE]).write_bytes(pickle.dumps(self))
        sys.modules[MAIN] = main = ModuleType(MAIN)
        main.__spec__ = ModuleSpec(f"{__package__}.spawned", None)
        if self.start_method in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method(self.start_method, force=True)
        return self.open(vars(main))

    def open(self, script: Namespace) -> Any:
        function = _loads(self.pickled, script)
        for owner, name, digest, pickled in self.settings:
            found = getattr(holder := resolve_name(owner), name, ...)
            if Contents(self.root, opens_code=False).digest(found) != digest:
                setattr(holder, name, _loads(pickled, script))
        return function


def _settings(found: Fingerprint) -> Iterator[Setting]:
    homes = {id(vars(module)): module.__name__ for module in found.importable}
    held = [(homes[id(home)], n, home[n]) for home, n in found.reach.globals if id(home) in homes]
    for kind in found.reach.contents.classes:
        if home_of(kind) in found.importable and has_own_name(kind) and not issubclass(kind, Enum):
            used = sorted(vars(kind).keys() & found.reach.names.read)
            owner = f"{kind.__module__}:{kind.__qualname__}"
            held += [(owner, name, vars(kind)[name]) for name in used if name[:2] != "__"]
    for owner, name, value in held:
        module, _, inside = owner.partition(":")
        defined = getattr(value, "__module__", None), getattr(value, "__name__", None)
        is_method = inside and hasattr(value, "__get__") and defined[0] != MAIN
        if defined != (module, name) and not is_method:
            with suppress(Exception):  # such as a connection: the worker's import makes its own
                yield Setting(owner, name, Contents(opens_code=False).digest(value), _dumps(value))


def _require_current(found: Fingerprint) -> None:
    """A worker would import the file as it is now, and so run another solver."""
    digest = Contents().digest
    for module in found.importable:
        if type(loader := module.__loader__) is SourceFileLoader:  # another may rewrite the code
            codes = [one.__code__ for one in found.reach.contents.functions]
            if own := {digest(code) for code in codes if code.co_filename == loader.path}:
                now = set[str]()
                with suppress(OSError, SyntaxError):
                    compiled = loader.source_to_code(loader.get_data(loader.path), loader.path)
                    now = set(map(digest, nested(compiled)))
                if not own <= now:
                    raise CannotTravel(f"{loader.path} has changed since it was imported")


def _dumps(value: object, names: Namespace | None = None) -> bytes:
    pickler = _Pickler(file := io.BytesIO())
    pickler.dump((value, names or {}))
    pickler.dump(dict(pickler.named))
    return file.getvalue()


def _loads(pickled: bytes, script: Namespace) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: object) -> Namespace:
            return script

    unpickler = Unpickler(io.BytesIO(pickled))
    value, names = unpickler.load()
    script.update(names | unpickler.load())
    return value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.named: Namespace = {}  # the script's functions and classes that it came across
        self._script = vars(sys.modules[MAIN])
        self.globals_ref[id(self._script)] = self._script  # else cloudpickle makes up new globals

    def persistent_id(self, part: object) -> str | None:
        return MAIN if part is self._script else None

    def reducer_override(self, part: Any) -> Any:
        kind = type(part)
        if issubclass(kind, type | FunctionType | _CACHED):
            name = getattr(part, "__qualname__", "")
            if self._script.get(name) is part:
                self.named[name] = part
        if kind is _CACHED and not _is_imported(part):
            about = {key: value for key, value in vars(part).items() if key != "cache_parameters"}
            return _cached, (part.__wrapped__, part.cache_parameters()), about
        if kind is CodeType:  # with the name of its file, for messages and for Numba's cache
            return marshal.loads, (marshal.dumps(part),)
        if kind in _MADE_ANEW:
            return _MADE_ANEW[kind], ()
        if kind is threading.local:
            return kind, (), vars(part)
        if kind is weakref.WeakKeyDictionary:
            return kind, (), None, None, iter(list(part.items()))
        if name := shared_generator(part):  # a copy would not hear of `random.seed`
            return resolve_name, (name,)
        return super().reducer_override(part)


def _is_imported(function: Any) -> bool:
    by_value = {MAIN, *cloudpickle.list_registry_pickle_by_value()}
    return has_own_name(function) and function.__module__ not in by_value


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
