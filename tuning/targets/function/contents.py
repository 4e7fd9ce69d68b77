"""A digest of what any object holds, which is the same in each process.

A pickle is not: it has the order of sets, line numbers, and whatever a cache happens to hold.

An object is taken apart into *parts*, and those again, down to *atoms* such as numbers and texts.
Records hold these digests. So the parts must not change, nor their order, nor whether a list or a
tuple holds them.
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
from collections.abc import Iterable, Mapping, Set
from concurrent.futures import Executor
from contextlib import suppress
from enum import Enum
from functools import cached_property
from multiprocessing import context, pool, synchronize
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from tuning.targets.function.names import is_special
from tuning.targets.function.origins import has_own_name, home_of, is_library, shared_generator
from tuning.targets.function.tables import table_parts

_MARSHAL_VERSION = 2  # later versions tell which strings are shared
_ATOMS = {type(None), type(...), bool, int, float, complex, str, bytes}
_WITHOUT_IDENTITY = {tuple, frozenset, CodeType}  # whether two equal ones are one object is chance
_TALLY_TYPES = {int, float, list, deque, dict, defaultdict, Counter}
_HOLD_NO_DATA = (
    type(threading.Lock()),
    type(threading.RLock()),
    threading.Condition,
    threading.Event,
    threading.Semaphore,
    threading.Thread,
    Executor,
    pool.Pool,
    context.BaseContext,
    synchronize.SemLock,
    logging.Logger,
    logging.Handler,
    random.SystemRandom,
)
# Their wrappers of a function hold only what they compiled or cached.
_WRAPPING_PACKAGES = {"functools", "numba", "joblib", "jax", "jaxlib"}
# Their other objects pickle as addresses, or with all that a process has ever set.
_UNSTEADY_PACKAGES = {"numba", "multiprocessing", "os", "tqdm", "ray"}
_SMALLEST_SYSTEM_SEED = 2**96  # NumPy's seed, where the user gave none, has 128 bits
_PARTS_TO_SORT_BY = 100  # at most, of each member of a set


class _Reduction(NamedTuple):
    """What `__reduce_ex__` gives: the steps by which pickle makes an object again."""

    build: Any
    arguments: Any
    state: Any = None
    items: Any = None
    pairs: Any = None
    set_state: Any = None


class Contents:
    """Makes digests, and notes what it came across in all the objects that it was given.

    Args:
        root: The folder from which paths count, so that it can be moved.
        tallies: The names of variables that are only added to, and so are left out.
        opens_code: Whether to look into a module's functions and classes, or only at their names.
    """

    def __init__(
        self, root: str = "", tallies: Set[str] = frozenset(), *, opens_code: bool = True
    ) -> None:
        self._root = root
        self._tallies = tallies
        self._opens_code = opens_code
        self.texts: set[str] = set()
        self.functions: dict[FunctionType, None] = {}  # these three are the user's own
        self.classes: dict[type, None] = {}
        self.modules: dict[ModuleType, None] = {}
        self.libraries: set[str] = set()  # the names of the other modules
        self.unseen: set[str] = set()  # the types that it could not look into

    def digest(self, whole: object, max_parts: float = math.inf) -> str:
        """Gives the digest of an object.

        Args:
            whole: Any object. Its parts may refer to each other in circles.
            max_parts: The digest covers only so many parts, from the first on.
        """
        digest = hashlib.sha256()
        waiting = [whole]
        numbers: dict[int, int] = {}  # of the parts so far, by their ids
        kept_alive = []  # so that no other part gets the same id
        parts_left = max_parts
        while waiting and parts_left >= 1:
            parts_left -= 1
            part = waiting.pop()
            if type(part) in _ATOMS:
                description = self._atom(part)
            elif id(part) in numbers:
                description = ("again", numbers[id(part)])
            else:
                if type(part) not in _WITHOUT_IDENTITY:
                    numbers[id(part)] = len(numbers)
                    kept_alive.append(part)
                description = self._open(part, waiting, parts_left)
            digest.update(marshal.dumps(description, _MARSHAL_VERSION))
        return digest.hexdigest()[:16]

    def unless_tally(self, name: object, value: object) -> object:
        """Gives the value of a variable, or None if the variable is only added to.

        Args:
            name: The name of a global, of an attribute or of a closure's variable.
            value: What it holds.
        """
        if name in self._tallies and type(value) in _TALLY_TYPES:
            return None
        return value

    def _open(self, part: object, waiting: list[object], parts_left: float) -> tuple[str, Any]:
        """Describes a part that is no atom. Unless its own parts all are, they join `waiting`."""
        inner_parts = self._parts(part, parts_left)
        inner_types = set(map(type, inner_parts))
        if not inner_types <= _ATOMS:
            waiting.extend(reversed(inner_parts))
            return type(part).__name__, len(inner_parts)
        if str in inner_types:
            inner_parts = [self._atom(atom) for atom in inner_parts]
        return type(part).__name__, inner_parts

    def _atom(self, atom: Any) -> Any:
        if type(atom) is not str:
            return atom
        self.texts.add(atom)
        if f"{atom}/".startswith(f"{self._root}/"):
            return atom.removeprefix(self._root)
        return atom

    def _parts(self, part: Any, parts_left: float) -> list[Any]:
        kind = type(part)
        if kind in (list, tuple):
            return list(part)
        if kind is dict:
            return [*part, *part.values()]
        if kind is CodeType:
            return _code_parts(part)
        if kind is FunctionType:
            return self._function_parts(part)
        if kind is MethodType:
            return [part.__func__, part.__self__]
        if issubclass(kind, type):
            return self._class_parts(part)
        if issubclass(kind, ModuleType):
            self._note_module(part)
            return [part.__name__.encode()]
        if issubclass(kind, set | frozenset):
            return [kind, self._sorted_members(part, parts_left), getattr(part, "__dict__", None)]
        try:
            return [kind, *self._state(part)]
        except Exception:
            self.unseen.add(f"{kind.__module__}.{kind.__name__}".removeprefix("builtins."))
            if is_library(home_of(kind)):
                return [kind, None]
            return [kind, getattr(part, "__dict__", None)]

    def _sorted_members(self, members: Any, parts_left: float) -> list[Any]:
        """Sorts a set's members by a digest of their first parts.

        A set within a member gets fewer parts, since the members may form a graph.
        """
        if set(map(type, members)) <= _ATOMS:
            return sorted(members, key=lambda atom: marshal.dumps(atom, _MARSHAL_VERSION))
        max_parts = min(parts_left / 10, _PARTS_TO_SORT_BY)
        if max_parts < 1:
            return [len(members)]
        shallow = Contents(self._root, self._tallies, opens_code=False)
        return sorted(members, key=lambda member: shallow.digest(member, max_parts))

    def _function_parts(self, function: FunctionType) -> list[Any]:
        """Gives the parts of a function. Its globals are left to the caller."""
        if has_own_name(function) and (is_library(home_of(function)) or not self._opens_code):
            self.libraries.add(function.__module__)
            return [f"{function.__module__}:{function.__qualname__}".encode()]
        code = function.__code__
        closure = _closure_of(function)
        self._note_module(home_of(function))
        if _has_globals_of_library(function):  # its closure may wrap the user's function
            closure.pop("cache_token", None)  # of singledispatch
            return [code.co_qualname.encode(), self._attributes(closure), function.__defaults__]
        self.functions[function] = None
        return [
            function.__name__.encode(),
            code,
            self._attributes(closure),
            function.__defaults__,
            function.__kwdefaults__,
            self._attributes(vars(function)),
        ]

    def _class_parts(self, kind: Any) -> list[Any]:
        name = kind.__qualname__.encode()
        # `types` is where a class says it is from, if `make_dataclass` made it.
        if is_library(home_of(kind)) and (kind.__module__ != "types" or has_own_name(kind)):
            self.libraries.add(kind.__module__)
            return [_package_of(kind).encode(), name]
        if not self._opens_code:
            return [name]
        self._note_module(home_of(kind))
        self.classes[kind] = None
        return [name, type(kind), kind.__bases__, self._attributes(_class_members(kind))]

    def _state(self, part: Any) -> list[Any]:
        """Gives what an instance of a class holds. Raises an error if that is hidden."""
        for state_of in (_standard_state, table_parts, _library_state):
            state = state_of(part)
            if state is not None:
                return state
        if _is_unsteady(part):
            raise TypeError("its state differs from one process to the next")
        return self._pickled_state(part)

    def _pickled_state(self, part: Any) -> list[Any]:
        reducer = cloudpickle.Pickler.dispatch_table.get(type(part))
        reduced = reducer(part) if reducer else part.__reduce_ex__(4)
        if isinstance(reduced, str):  # the name of a global
            self._note_module(home_of(part))
            return [reduced.encode()]
        reduction = _Reduction(*reduced)
        parts = [reduction.build, reduction.arguments]
        for state in _dict_and_slots(reduction.state):
            if _is_by_name(state):
                parts.append(self._attributes(state, type(part)))
            else:
                parts.append(state)
        return [*parts, list(reduction.items or ()), list(reduction.pairs or ())]

    def _attributes(self, values: Mapping[str, object], owner: type = object) -> tuple[Any, ...]:
        """Gives the names and then the values, without what a `cached_property` has worked out."""
        bases = owner.__mro__[:-1]  # all but `object`
        names = sorted(values.keys() - _cached_names(values, bases))
        if self._tallies and any(is_library(home_of(base)) for base in bases):
            kept = [values[name] for name in names]  # the library may look at the tallies
        else:
            kept = [self.unless_tally(name, values[name]) for name in names]
        return repr(names).encode(), *kept

    def _note_module(self, module: ModuleType | None) -> None:
        if module and not is_library(module):
            self.modules[module] = None
        elif module:
            self.libraries.add(module.__name__)


def _code_parts(code: CodeType) -> list[Any]:
    """Gives what compiled code does, without its file and its line numbers."""
    names = [code.co_names, code.co_varnames, code.co_freevars]
    return [
        code.co_argcount,
        code.co_posonlyargcount,
        code.co_kwonlyargcount,
        code.co_flags,
        code.co_code,
        code.co_exceptiontable,
        code.co_consts,
        repr(names).encode(),
    ]


def _closure_of(function: FunctionType) -> dict[str, object]:
    closure = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is empty
            closure[name] = cell.cell_contents
    return closure


def _has_globals_of_library(function: FunctionType) -> bool:
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    return is_library(module) and function.__globals__ is vars(module)


def _class_members(kind: Any) -> dict[str, object]:
    members = {name: value for name, value in vars(kind).items() if _is_member(name, value)}
    if issubclass(kind, Enum):
        members = {name: value for name, value in members.items() if not _is_reserved_by_enum(name)}
        members["members"] = dict(kind.__members__)
    return members


def _is_member(name: str, value: object) -> bool:
    """Tells what a user wrote in a class from what Python keeps there.

    The latter follows from the rest, or from the place of the class in a file.
    """
    if is_special(name):
        is_code = isinstance(value, FunctionType | classmethod | staticmethod)
        return is_code or hasattr(value, "__wrapped__") or name == "__pydantic_fields__"
    return name != "_abc_impl"


def _is_reserved_by_enum(name: str) -> bool:
    return name.startswith("_") and name.endswith("_")


def _package_of(kind: type) -> str:
    package, _, _ = kind.__module__.partition(".")
    return package


def _standard_state(part: Any) -> list[Any] | None:
    """Gives the state of a lock, a path, a file or the like. Gives None for anything else."""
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
        if part.closed or not part.readable() or part.isatty():
            return []
        return [os.fspath(part.name)]  # type: ignore[attr-defined]
    return None


def _library_state(part: Any) -> list[Any] | None:
    """Gives the state of a wrapped function, or of an object of Numba's or NumPy's. Else None."""
    kind = type(part)
    package = _package_of(kind)
    if package in _WRAPPING_PACKAGES and _only_wraps(part):
        return [part.__wrapped__, getattr(part, "targetoptions", None)]
    if kind.__module__.startswith("numba.typed"):
        if isinstance(part, Mapping):
            return [dict(part)]
        return [list(part)]
    if kind.__module__.startswith("numba.core.types") and "jitclass" not in str(part):
        return [str(part)]
    if package == "numpy" and kind.__name__ == "vectorize":
        return [part.pyfunc, part.otypes, part.excluded, part.signature]
    if package == "numpy" and kind.__name__ == "Generator":  # each draw changes its state
        seed = part.bit_generator.seed_seq
        if not isinstance(seed.entropy, int) or seed.entropy < _SMALLEST_SYSTEM_SEED:
            return [type(part.bit_generator), seed.entropy, seed.spawn_key]
    return None


def _only_wraps(part: object) -> bool:
    """Tells whether it wraps a function and, unlike a `partial`, holds no arguments for it."""
    return hasattr(part, "__wrapped__") and not hasattr(part, "keywords")


def _is_unsteady(part: object) -> bool:
    """Tells whether an object's pickle differs from one process to the next."""
    kind = type(part)
    package = _package_of(kind)
    if package == "numpy" and kind.__name__ in ("Generator", "RandomState"):
        return True
    return isinstance(part, random.Random) or package in _UNSTEADY_PACKAGES


def _dict_and_slots(state: Any) -> Iterable[Any]:
    """Gives the one part of a pickled state, or its two parts if the object has slots."""
    if state is None:
        return [{}]
    if type(state) is tuple and len(state) == 2:
        return state
    return [state]


def _is_by_name(state: Any) -> bool:
    return type(state) is dict and set(map(type, state)) <= {str}


def _cached_names(values: Mapping[str, object], bases: Iterable[type]) -> set[str]:
    """Gives the names among `values` that are a `cached_property` of one of these classes."""
    cached = set()
    for base in bases:
        for name in values.keys() & vars(base).keys():
            if isinstance(vars(base)[name], cached_property):
                cached.add(name)
    return cached
