"""Where an object comes from: a library, a module of the user's, or their script."""

import sys
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from tuning.targets.dependencies import absolute, is_installed

MAIN = "__main__"  # a script or a notebook

_RANDOM_MODULES = ("random", "numpy.random")


def is_library(module: ModuleType | None) -> bool:
    """Tells whether a module is built in or installed, and so is not the user's own."""
    if module is None or module.__name__ == MAIN:
        return False
    file = getattr(module, "__file__", None)
    return not file or _is_installed(file)


def home_of(definition: Any) -> ModuleType | None:
    """Gives the module that a function or a class says it is from, if that is loaded."""
    name = getattr(definition, "__module__", None)
    if not isinstance(name, str):
        return None
    return sys.modules.get(name)


def has_own_name(definition: Any) -> bool:
    """Tells whether its module has a function or a class under its name, as pickle needs."""
    try:
        names = definition.__qualname__.split(".")
        return reduce(getattr, names, home_of(definition)) is definition
    except AttributeError:
        return False


def shared_generator(value: object) -> str | None:
    """Names the hidden generator behind `random.gauss` or `np.random.rand`, if this is one."""
    for module in _RANDOM_MODULES:
        shuffle = getattr(sys.modules.get(module), "shuffle", None)
        generator = getattr(shuffle, "__self__", None)
        if generator is not None and value is generator:
            return f"{module}:shuffle.__self__"
    return None


@cache
def _is_installed(file: str) -> bool:
    return is_installed(absolute(Path(), file))
