"""Exports that are imported on first use, so that the command line answers at once."""

from collections.abc import Callable
from importlib import import_module


def exports(package: str, **homes: str) -> Callable[[str], object]:
    """A module `__getattr__` that finds each name in the submodule given for it."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find


def submodules(package: str, names: list[str]) -> Callable[[str], object]:
    """A module `__getattr__` that imports each of these submodules."""

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find
