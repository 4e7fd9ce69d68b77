"""How a function object gets to a worker, and finds there what it had at home.

No worker can import a script or a notebook, so its functions travel by value into a new
`__main__`. There a process pool finds them by name. The user's other modules are imported, and
then get what the script has changed in them.

This relies on cloudpickle's `globals_ref`. tests/tuning/targets/test_functions.py fails when that
changes.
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

FILE_VARIABLE = "SWARMTUNE_PARCEL"  # tells a spawned process which file has the pickled function

_CACHED_FUNCTION = type(cache(len))
_LOCK_MAKERS: dict[type, Callable[[], object]] = {
    type(threading.Lock()): threading.Lock,
    type(threading.RLock()): threading.RLock,
}


class PickledVariable(NamedTuple):
    """A variable of a module, or of one of its classes, with the value that it has at home."""

    owner: str  # `module`, or `module:Class`
    name: str
    digest: str
    pickled: bytes


@dataclass
class PickledFunction:
    """A function object on its way to a worker.

    Args:
        pickled: The function, with the script's globals that it reads.
        variables: Those of the user's other modules that it reads.
        start_method: How `multiprocessing` starts processes at home, if that has been set.
        root: The folder of the files that travelled with it.
    """

    pickled: bytes
    variables: list[PickledVariable]
    start_method: str | None
    root: str = ""

    @classmethod
    def of(cls, fingerprint: Fingerprint) -> "PickledFunction":
        """Pickles the function of a fingerprint, or raises `CannotTravel`."""
        _require_unchanged_files(fingerprint)
        with ExitStack() as stack:
            for module in fingerprint.unreachable:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                pickled = _dumps(fingerprint.function, _script_globals(fingerprint))
            except Exception as error:
                raise CannotTravel(str(error).rstrip(".")) from None
            variables = list(_pickled_variables(fingerprint))
        return cls(pickled, variables, multiprocessing.get_start_method(allow_none=True))

    def open_as_main(self, scratch: str, root: str) -> Any:
        """Unpickles the function into a new `__main__`, and gives it.

        A process that the function spawns unpickles it too.

        Args:
            scratch: A folder for the file that those processes read.
            root: The folder of the files that travelled with it.
        """
        self.root = root
        file = os.path.join(scratch, "parcel")
        os.environ[FILE_VARIABLE] = file
        Path(file).write_bytes(pickle.dumps(self))
        main = ModuleType(MAIN)
        main.__spec__ = ModuleSpec(f"{__package__}.spawned", None)
        sys.modules[MAIN] = main
        if self.start_method in multiprocessing.get_all_start_methods():
            multiprocessing.set_start_method(self.start_method, force=True)
        return self.open(vars(main))

    def open(self, script: Namespace) -> Any:
        """Gives the function, and sets each variable that differs from its value at home.

        Args:
            script: The globals that stand in for those of the user's script.
        """
        function = _loads(self.pickled, script)
        for variable in self.variables:
            owner = resolve_name(variable.owner)
            value = getattr(owner, variable.name, ...)
            if Contents(self.root, opens_code=False).digest(value) != variable.digest:
                setattr(owner, variable.name, _loads(variable.pickled, script))
        return function


def _script_globals(fingerprint: Fingerprint) -> Namespace:
    """Gives the globals of the user's script that the function needs."""
    script = vars(sys.modules[MAIN])
    names = ["__file__"]
    for variable in fingerprint.reach.globals:
        if variable.namespace is script:
            names.append(variable.name)
    return {name: script[name] for name in names if name in script}


def _pickled_variables(fingerprint: Fingerprint) -> Iterator[PickledVariable]:
    variables = [*_module_variables(fingerprint), *_class_variables(fingerprint)]
    for owner, name, value in variables:
        with suppress(Exception):  # such as a connection: the worker's import makes its own
            digest = Contents(opens_code=False).digest(value)
            yield PickledVariable(owner, name, digest, _dumps(value))


def _module_variables(fingerprint: Fingerprint) -> Iterator[tuple[str, str, object]]:
    """Yields the owner, name and value of each global that it reads in an importable module."""
    module_names = {id(vars(module)): module.__name__ for module in fingerprint.importable}
    for namespace, name in fingerprint.reach.globals:
        module = module_names.get(id(namespace))
        if module is not None and not _is_definition(namespace[name], module, name):
            yield module, name, namespace[name]


def _class_variables(fingerprint: Fingerprint) -> Iterator[tuple[str, str, object]]:
    """Yields the owner, name and value of each variable that it reads in an importable class."""
    for kind in fingerprint.reach.contents.classes:
        is_importable = home_of(kind) in fingerprint.importable and has_own_name(kind)
        if not is_importable or issubclass(kind, Enum):
            continue
        for name in sorted(vars(kind).keys() & fingerprint.reach.names.read):
            value = vars(kind)[name]
            if name.startswith("__") or _is_imported_method(value):
                continue
            if not _is_definition(value, kind.__module__, name):
                yield f"{kind.__module__}:{kind.__qualname__}", name, value


def _is_definition(value: object, module: str, name: str) -> bool:
    """Tells whether a value is the function or class that a module defines under this name."""
    return getattr(value, "__module__", None) == module and getattr(value, "__name__", None) == name


def _is_imported_method(value: object) -> bool:
    return hasattr(value, "__get__") and getattr(value, "__module__", None) != MAIN


def _require_unchanged_files(fingerprint: Fingerprint) -> None:
    """Refuses a module whose file has changed, since a worker would run another solver."""
    contents = Contents()
    codes = [function.__code__ for function in fingerprint.reach.contents.functions]
    for module in fingerprint.importable:
        loader = module.__loader__
        if type(loader) is not SourceFileLoader:  # another may rewrite the code
            continue
        loaded = {contents.digest(code) for code in codes if code.co_filename == loader.path}
        if loaded and not loaded <= _digests_of_file(loader):
            raise CannotTravel(f"{loader.path} has changed since it was imported")


def _digests_of_file(loader: SourceFileLoader) -> set[str]:
    """Gives the digest of each function's code in a module's file, as it is now."""
    try:
        compiled = loader.source_to_code(loader.get_data(loader.path), loader.path)
    except (OSError, SyntaxError):
        return set()
    contents = Contents()
    return {contents.digest(code) for code in nested(compiled)}


def _dumps(value: object, script_globals: Namespace | None = None) -> bytes:
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump((value, script_globals or {}))
    pickler.dump(dict(pickler.script_definitions))
    return file.getvalue()


def _loads(pickled: bytes, script: Namespace) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: object) -> Namespace:
            return script

    unpickler = Unpickler(io.BytesIO(pickled))
    value, script_globals = unpickler.load()
    script_definitions = unpickler.load()
    script.update(script_globals | script_definitions)
    return value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles the script's functions so that they share their globals again when unpickled."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.script_definitions: Namespace = {}  # the functions and classes that it came across
        self._script = vars(sys.modules[MAIN])
        self.globals_ref[id(self._script)] = self._script  # else cloudpickle makes up new globals

    def persistent_id(self, part: object) -> str | None:
        if part is self._script:
            return MAIN
        return None

    def reducer_override(self, part: Any) -> Any:
        kind = type(part)
        if issubclass(kind, type | FunctionType | _CACHED_FUNCTION):
            name = getattr(part, "__qualname__", "")
            if self._script.get(name) is part:
                self.script_definitions[name] = part
        if kind is _CACHED_FUNCTION and not _is_imported(part):
            state = {key: value for key, value in vars(part).items() if key != "cache_parameters"}
            return _cached, (part.__wrapped__, part.cache_parameters()), state
        if kind is CodeType:  # with the name of its file, for messages and for Numba's cache
            return marshal.loads, (marshal.dumps(part),)
        if kind in _LOCK_MAKERS:
            return _LOCK_MAKERS[kind], ()
        if kind is threading.local:
            return kind, (), vars(part)
        if kind is weakref.WeakKeyDictionary:
            return kind, (), None, None, iter(list(part.items()))
        generator_name = shared_generator(part)
        if generator_name:  # a copy would not hear of `random.seed`
            return resolve_name, (generator_name,)
        return super().reducer_override(part)


def _is_imported(function: Any) -> bool:
    by_value = {MAIN, *cloudpickle.list_registry_pickle_by_value()}
    return has_own_name(function) and function.__module__ not in by_value


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
