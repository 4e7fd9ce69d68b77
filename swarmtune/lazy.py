"""Exports that are imported on first use, so that the command line answers at once."""

from collections.abc import Callable
from importlib import import_module


def exports(package: str, **homes: str) -> Callable[[str], object]:
    """Makes a module `__getattr__` that takes each name from its submodule.

    Args:
        package: the `__name__` of the package that exports the names.
        homes: for each name, the submodule that defines it.
    """

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name]}")
        return getattr(module, name)

    return find


def submodules(package: str, names: list[str]) -> Callable[[str], object]:
    """Makes a module `__getattr__` that imports a submodule when it is first used.

    Args:
        package: the `__name__` of the package.
        names: its submodules.
    """

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find
