"""A digest of what any object holds, which is the same in each process.

A pickle is not: it has the order of sets, line numbers, and whatever a cache happens to hold.
"""

import ctypes
import hashlib
import io
import logging
import marshal
import math
import os
import random
import sys
import threading
import weakref
from collections import Counter, defaultdict, deque
from collections.abc import Mapping, Set
from concurrent.futures import Executor
from contextlib import suppress
from enum import Enum
from functools import cached_property
from multiprocessing import context, pool, synchronize
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from tuning.targets.function.origins import has_own_name, home_of, is_library, shared_generator
from tuning.targets.function.tables import table_parts

_ATOMS = {type(None), type(...), bool, int, float, complex, str, bytes}
_UNSHARED = {tuple, frozenset, CodeType}  # whether two equal ones are one object is chance
_TALLIES = {int, float, list, deque, dict, defaultdict, Counter}
_HOLD_NO_DATA = (
    *(type(threading.Lock()), type(threading.RLock()), threading.Condition, threading.Event),
    *(threading.Semaphore, threading.Thread, Executor, pool.Pool, context.BaseContext),
    *(synchronize.SemLock, logging.Logger, logging.Handler, random.SystemRandom),
)
# Their wrappers of a function hold only what they compiled or cached.
_WRAPPERS = {"functools", "numba", "joblib", "jax", "jaxlib"}
# Their other objects pickle as addresses, or with all that a process has ever set.
_UNSTEADY = {"numba", "multiprocessing", "os", "tqdm", "ray"}
_FROM_THE_SYSTEM = 2**96  # NumPy's seed, where the user gave none, has 128 bits
_GLANCE = 100  # parts of a set's member


class Contents:
    """It also notes what it came across, in all the objects that it was given."""

    def __init__(
        self, root: str = "", tallies: Set[str] = frozenset(), *, opens_code: bool = True
    ) -> None:
        """Paths count from `root`. Without `opens_code`, a module's function is only its name."""
        self._root = root
        self._tallies = tallies
        self._opens_code = opens_code
        self.texts: set[str] = set()
        self.functions: dict[FunctionType, None] = {}  # these three are the user's own
        self.classes: dict[type, None] = {}
        self.modules: dict[ModuleType, None] = {}
        self.unseen: set[str] = set()  # the types that it could not look into

    def digest(self, whole: object, most: float = math.inf) -> str:
        """Of its first `most` parts."""
        digest, waiting = hashlib.sha256(), [whole]
        seen: dict[int, tuple[int, object]] = {}  # it keeps each alive, and so its id unique
        while waiting and (most := most - 1) >= 0:
            part = waiting.pop()
            if type(part) in _ATOMS:
                told = self._atom(part)
            elif id(part) in seen:
                told = ("again", seen[id(part)][0])
            else:
                if type(part) not in _UNSHARED:
                    seen[id(part)] = len(seen), part
                parts = self._parts(part, most)
                kinds = set(map(type, parts))
                if kinds <= _ATOMS:
                    told = (
                        type(part).__name__,
                        [*map(self._atom, parts)] if str in kinds else parts,
                    )
                else:
                    told = (type(part).__name__, len(parts))
                    waiting += reversed(parts)
            digest.update(marshal.dumps(told, 2))  # later versions tell which strings are shared
        return digest.hexdigest()[:16]

    def unless_tally(self, name: object, value: object) -> object:
        return None if name in self._tallies and type(value) in _TALLIES else value

    def _atom(self, atom: Any) -> Any:
        if type(atom) is not str:
            return atom
        self.texts.add(atom)
        return atom.removeprefix(self._root) if f"{atom}/".startswith(f"{self._root}/") else atom

    def _parts(self, part: Any, most: float) -> list[Any]:
        kind = type(part)
        if kind in (list, tuple):
            return list(part)
        if kind is dict:
            return [*part, *part.values()]
        if kind is CodeType:
            about = "argcount posonlyargcount kwonlyargcount flags code exceptiontable consts"
            names = [part.co_names, part.co_varnames, part.co_freevars]
            return [*(getattr(part, f"co_{key}") for key in about.split()), repr(names).encode()]
        if kind is FunctionType:
            return self._function(part)
        if kind is MethodType:
            return [part.__func__, part.__self__]
        if issubclass(kind, type):
            return self._class(part)
        if issubclass(kind, ModuleType):
            self._note(part)
            return [part.__name__.encode()]
        if issubclass(kind, set | frozenset):
            return [kind, self._sorted(part, most), getattr(part, "__dict__", None)]
        try:
            return [kind, *self._state(part)]
        except Exception:
            self.unseen.add(f"{kind.__module__}.{kind.__name__}".removeprefix("builtins."))
            return [kind, None if is_library(home_of(kind)) else getattr(part, "__dict__", None)]

    def _sorted(self, members: Any, most: float) -> list[Any]:
        """By a glance at each, which is briefer for a set within one: they may form a graph."""
        if set(map(type, members)) <= _ATOMS:
            return sorted(members, key=lambda atom: marshal.dumps(atom, 2))
        if (most := min(most / 10, _GLANCE)) < 1:
            return [len(members)]
        glance = Contents(self._root, self._tallies, opens_code=False)
        return sorted(members, key=lambda member: glance.digest(member, most))

    def _function(self, function: FunctionType) -> list[Any]:
        """Its globals are left to the caller. A library's closure may wrap the user's function."""
        code, home = function.__code__, sys.modules.get(function.__globals__.get("__name__", ""))
        is_named = has_own_name(function)
        if is_named and (is_library(home_of(function)) or not self._opens_code):
            return [f"{function.__module__}:{function.__qualname__}".encode()]
        held = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is empty
                held[name] = cell.cell_contents
        self._note(home_of(function))
        if home and is_library(home) and function.__globals__ is vars(home):
            held.pop("cache_token", None)  # of singledispatch
            return [code.co_qualname.encode(), self._attributes(held), function.__defaults__]
        self.functions[function] = None
        own = [function.__defaults__, function.__kwdefaults__, self._attributes(vars(function))]
        return [function.__name__.encode(), code, self._attributes(held), *own]

    def _class(self, kind: Any) -> list[Any]:
        name = kind.__qualname__.encode()
        # `types` is where a class says it is from, if `make_dataclass` made it.
        if is_library(home_of(kind)) and (kind.__module__ != "types" or has_own_name(kind)):
            return [kind.__module__.partition(".")[0].encode(), name]
        if not self._opens_code:
            return [name]
        self._note(home_of(kind))
        self.classes[kind] = None
        members = {key: value for key, value in vars(kind).items() if _is_member(key, value)}
        if issubclass(kind, Enum):
            members = {key: value for key, value in members.items() if key[0] + key[-1] != "__"}
            members["members"] = dict(kind.__members__)
        return [name, type(kind), kind.__bases__, self._attributes(members)]

    def _state(self, part: Any) -> list[Any]:
        """Raises an error if it is hidden."""
        kind = type(part)
        package = kind.__module__.partition(".")[0]
        if isinstance(part, _HOLD_NO_DATA) or shared_generator(part):
            return []
        if isinstance(part, PurePath):
            return [str(part)]
        if isinstance(part, Enum):
            return [part.name, part.value]
        if isinstance(part, cached_property):
            return [part.func]
        if isinstance(part, weakref.WeakKeyDictionary | weakref.WeakValueDictionary):
            return []  # caches
        if isinstance(part, ctypes.CDLL):
            return [part._name]  # documented, despite its underscore
        if isinstance(part, io.IOBase) and not isinstance(part, io.StringIO | io.BytesIO):
            is_read = not part.closed and part.readable() and not part.isatty()
            return [os.fspath(part.name)] if is_read else []  # type: ignore[attr-defined]
        if (parts := table_parts(part)) is not None:
            return parts
        if package in _WRAPPERS and hasattr(part, "__wrapped__") and not hasattr(part, "keywords"):
            return [part.__wrapped__, getattr(part, "targetoptions", None)]
        if package == "numba" and kind.__module__.startswith("numba.typed"):
            return [dict(part) if isinstance(part, Mapping) else list(part)]
        if kind.__module__.startswith("numba.core.types") and "jitclass" not in str(part):
            return [str(part)]
        if (package, kind.__name__) == ("numpy", "vectorize"):
            return [part.pyfunc, part.otypes, part.excluded, part.signature]
        if (package, kind.__name__) == ("numpy", "Generator"):  # each draw changes its state
            seed = part.bit_generator.seed_seq
            if not isinstance(seed.entropy, int) or seed.entropy < _FROM_THE_SYSTEM:
                return [type(part.bit_generator), seed.entropy, seed.spawn_key]
        is_generator = kind.__name__ in ("Generator", "RandomState") and package == "numpy"
        if is_generator or isinstance(part, random.Random) or package in _UNSTEADY:
            raise TypeError
        return self._as_pickled(part)

    def _as_pickled(self, part: Any) -> list[Any]:
        reducer = cloudpickle.Pickler.dispatch_table.get(type(part))
        reduced = reducer(part) if reducer else part.__reduce_ex__(4)
        if isinstance(reduced, str):
            self._note(home_of(part))
            return [reduced.encode()]
        build, arguments, state, items, pairs = [*reduced, None, None, None][:5]
        state = {} if state is None else state
        pair = state if type(state) is tuple and len(state) == 2 else [state]  # with its slots
        states = [self._attributes(one, type(part)) if _is_by_name(one) else one for one in pair]
        return [build, arguments, *states, list(items or ()), list(pairs or ())]

    def _attributes(self, values: Mapping[str, object], owner: type = object) -> tuple[Any, ...]:
        """Without what a `cached_property` has worked out."""
        cached = {
            name
            for base in owner.__mro__[:-1]
            for name in values.keys() & vars(base).keys()
            if isinstance(vars(base)[name], cached_property)
        }
        names = sorted(values.keys() - cached)
        if self._tallies and any(is_library(home_of(base)) for base in owner.__mro__[:-1]):
            return repr(names).encode(), *map(values.get, names)  # the library may look at them
        return repr(names).encode(), *(self.unless_tally(name, values[name]) for name in names)

    def _note(self, module: ModuleType | None) -> None:
        if module and not is_library(module):
            self.modules[module] = None


def _is_by_name(state: Any) -> bool:
    return type(state) is dict and set(map(type, state)) <= {str}


def _is_member(name: str, value: object) -> bool:
    """Python keeps much in a class that follows from the rest, or from its place in a file."""
    if name.startswith("__") and name.endswith("__"):
        is_code = isinstance(value, FunctionType | classmethod | staticmethod)
        return is_code or hasattr(value, "__wrapped__") or name == "__pydantic_fields__"
    return name != "_abc_impl"
