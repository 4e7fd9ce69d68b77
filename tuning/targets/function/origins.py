"""Where an object comes from: a library, a module of the user's, or their script."""

import sys
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from tuning.targets.dependencies import absolute, is_installed

MAIN = "__main__"  # a script or a notebook

_GENERATORS = ("random", "numpy.random")


def is_library(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == MAIN:
        return False
    return not (file := getattr(module, "__file__", None)) or _is_installed(file)


def home_of(thing: Any) -> ModuleType | None:
    name = getattr(thing, "__module__", None)
    return sys.modules.get(name) if isinstance(name, str) else None


def has_own_name(thing: Any) -> bool:
    """Whether its module has it under its name, which is how pickle refers to it."""
    try:
        return reduce(getattr, thing.__qualname__.split("."), home_of(thing)) is thing
    except AttributeError:
        return False


def shared_generator(thing: object) -> str | None:
    """The name of the hidden generator behind `random.gauss` or `np.random.rand`, if it is one."""
    for name in _GENERATORS:
        function = getattr(sys.modules.get(name), "shuffle", None)
        if thing is getattr(function, "__self__", _GENERATORS):
            return f"{name}:shuffle.__self__"
    return None


@cache
def _is_installed(file: str) -> bool:
    return is_installed(absolute(Path(), file))
