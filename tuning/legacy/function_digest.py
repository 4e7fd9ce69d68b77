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
    """Gives a solver's revision in the form of a stored one that has such a digest.

    Args:
        target: the solver as the study gives it now.
        stored: the revision that the record has.
    """
    if not isinstance(target, Function):
        return target.revision
    revision = target.known_by(_digest_and_files)
    if revision.get("digest") == stored["digest"]:
        logging.getLogger("swarmtune").warning(
            "An earlier release began this study. It kept no check of data in libraries' "
            "objects, such as frames. If yours have changed, start a new study."
        )
    return revision


def _digest_and_files(function: Any, paths: Sequence[Path]) -> tuple[str, list[Path]]:
    old_digest = OldDigest(function, paths)
    return old_digest.digest, old_digest.files


class OldDigest:
    """Hashes a function and all that it reaches.

    The type of every part is hashed, and so is their order. So even a list that only gathers other
    parts here is a part of the digest.

    Args:
        function: the user's function.
        paths: the folders in which the user's modules are.

    Attributes:
        digest: 16 hexadecimal digits.
        files: the files of the user's modules that the function needs.
    """

    def __init__(self, function: Any, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._hash = hashlib.sha256()
        self.files: list[Path] = []
        seen: dict[int, object] = {}  # it keeps each part alive, so that no other gets its id
        waiting = [function]
        while waiting:
            part = waiting.pop()
            if id(part) not in seen or isinstance(part, str | int | float):
                seen[id(part)] = part
                waiting += self._visit(part)
        self.digest = self._hash.hexdigest()[:16]

    def _visit(self, part: Any) -> Iterator[Any]:
        """Hashes a part, and yields the parts that it holds."""
        self._hash.update(type(part).__name__.encode())
        if isinstance(part, str | bytes | int | float | complex | Path | np.generic | range):
            self._hash.update(repr(part).encode(errors="replace"))
        elif isinstance(part, np.ndarray):
            yield _array_contents(part)
        elif isinstance(part, list | tuple):
            yield from part
        elif isinstance(part, set | frozenset):
            yield from sorted(part, key=repr)
        elif isinstance(part, dict):
            yield from part.items()
        elif isinstance(part, Mapping):
            pass  # only its type counts
        elif isinstance(part, CodeType):
            yield from (part.co_code, part.co_consts, part.co_names)
            self._note_imports(part)
        elif isinstance(part, ModuleType):
            self._travels_whole(part)  # for the files that it notes
        elif isinstance(part, functools.partial):
            yield from (part.func, part.args, part.keywords)
        elif isinstance(part, MethodType):
            yield from (part.__func__, part.__self__)
        elif isinstance(part, FunctionType | type):
            yield from self._parts_of_definition(part)
        elif hasattr(part, "__wrapped__"):  # as by numba.njit or functools.cache
            yield part.__wrapped__
        else:
            yield type(part)
            if not is_library(sys.modules.get(type(part).__module__)):
                yield getattr(part, "__dict__", None)

    def _parts_of_definition(self, definition: FunctionType | type) -> Iterator[Any]:
        """Yields the name of a function or a class, and its parts unless a worker imports it."""
        yield definition.__qualname__
        travels_whole = self._travels_whole(sys.modules.get(definition.__module__))
        is_local = "<" in definition.__qualname__  # as in `<locals>` and `<lambda>`
        if not travels_whole and not is_local:
            return
        if isinstance(definition, type):
            yield from _parts_of_class(definition)
        else:
            yield from _parts_of_function(definition)

    def _note_imports(self, code: CodeType) -> None:
        for instruction in dis.get_instructions(code):
            if instruction.opname == "IMPORT_NAME":
                self.files += module_files(instruction.argval, self._paths)

    def _travels_whole(self, module: ModuleType | None) -> bool:
        """Tells whether a worker cannot import a module, so that its contents have to be sent.

        If a worker imports it from the user's files, those are added to `files`.
        """
        if module is None or module.__name__ == "__main__":
            return True
        if is_library(module):
            return False
        files = list(module_files(module.__name__, self._paths))
        if absolute(Path(), module.__file__ or "") in files and module.__name__ in sys.modules:
            self.files += files
            return False
        return True


def _array_contents(array: np.ndarray[Any, Any]) -> Any:
    if array.dtype == object:
        return array.tolist()
    return array.tobytes()


def _parts_of_class(cls: type) -> Iterator[Any]:
    yield cls.__bases__
    members = vars(cls).items()
    yield [member for name, member in members if not name.startswith("__") or callable(member)]


def _parts_of_function(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    cells = function.__closure__ or ()
    yield [cell.cell_contents for cell in cells if "empty>" not in repr(cell)]
    used_globals = []
    for name in _names_in(function.__code__):
        if name in function.__globals__ and not name.startswith("__"):
            used_globals.append(function.__globals__[name])
    yield used_globals


def _names_in(outermost: CodeType) -> list[str]:
    """Lists the names that a piece of code uses, with those of the code inside it, each once."""
    names: list[str] = []
    waiting = [outermost]
    while waiting:
        code = waiting.pop()
        names += code.co_names
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return list(dict.fromkeys(names))
