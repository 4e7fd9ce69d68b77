"""How earlier releases knew a function. Records hold these digests, so it must not change.

It does not look into libraries' objects, such as data frames.
"""

import dis
import functools
import hashlib
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from tuning.space.parameter import Json
from tuning.targets.dependencies import absolute, module_files
from tuning.targets.function.origins import is_library
from tuning.targets.function.target import Function
from tuning.targets.target import Target


def comparable_by_digest(target: Target, stored: Json) -> Any:
    """Gives a solver's revision in the form of a stored one that has such a digest."""
    if not isinstance(target, Function):
        return target.revision
    now = target.known_by(_digest_and_files)
    if now.get("digest") == stored["digest"]:
        logging.getLogger("swarmtune").warning(
            "An earlier release began this study. It kept no check of data in libraries' "
            "objects, such as frames. If yours have changed, start a new study."
        )
    return now


def _digest_and_files(function: Any, paths: Sequence[Path]) -> tuple[str, list[Path]]:
    old = OldDigest(function, paths)
    return old.digest, old.files


class OldDigest:
    def __init__(self, function: Any, paths: Sequence[Path]) -> None:
        self._paths = paths
        self.files: list[Path] = []  # of the user's modules that it needs
        self._seen: dict[int, object] = {}
        self._hash = hashlib.sha256()
        waiting = [function]
        while waiting:
            if id(part := waiting.pop()) not in self._seen or isinstance(part, str | int | float):
                self._seen[id(part)] = part
                waiting += self._parts(part)
        self.digest = self._hash.hexdigest()[:16]

    def _parts(self, part: Any) -> Iterator[Any]:
        self._hash.update(type(part).__name__.encode())
        if isinstance(part, str | bytes | int | float | complex | Path | np.generic | range):
            self._hash.update(repr(part).encode(errors="replace"))
        elif isinstance(part, np.ndarray):
            yield part.tolist() if part.dtype == object else part.tobytes()
        elif isinstance(part, list | tuple):
            yield from part
        elif isinstance(part, set | frozenset):
            yield from sorted(part, key=repr)
        elif isinstance(part, Mapping):
            yield from part.items() if isinstance(part, dict) else ()
        elif isinstance(part, CodeType):
            yield from (part.co_code, part.co_consts, part.co_names)
            for step in dis.get_instructions(part):
                if step.opname == "IMPORT_NAME":
                    self.files += module_files(step.argval, self._paths)
        elif isinstance(part, ModuleType):
            self._travels_whole(part)
        elif isinstance(part, functools.partial):
            yield from (part.func, part.args, part.keywords)
        elif isinstance(part, MethodType):
            yield from (part.__func__, part.__self__)
        elif isinstance(part, FunctionType | type):
            yield part.__qualname__
            if self._travels_whole(sys.modules.get(part.__module__)) or "<" in part.__qualname__:
                yield from _members(part)
        elif hasattr(part, "__wrapped__"):  # as by numba.njit or functools.cache
            yield part.__wrapped__
        else:
            yield type(part)
            if not is_library(sys.modules.get(type(part).__module__)):
                yield getattr(part, "__dict__", None)

    def _travels_whole(self, module: ModuleType | None) -> bool:
        """Else a worker imports it."""
        if module is None or module.__name__ == "__main__":
            return True
        if is_library(module):
            return False
        found = list(module_files(module.__name__, self._paths))
        if absolute(Path(), module.__file__ or "") in found and module.__name__ in sys.modules:
            self.files += found
            return False
        return True


def _members(part: FunctionType | type) -> Iterator[Any]:
    if isinstance(part, type):
        yield part.__bases__
        yield [value for name, value in vars(part).items() if name[:2] != "__" or callable(value)]
        return
    yield from (part.__code__, part.__defaults__, part.__kwdefaults__)
    yield [cell.cell_contents for cell in part.__closure__ or () if "empty>" not in repr(cell)]
    codes, names = [part.__code__], dict[str, None]()
    while codes:
        names |= dict.fromkeys((code := codes.pop()).co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    yield [
        part.__globals__[name] for name in names if name in part.__globals__ and name[:2] != "__"
    ]
