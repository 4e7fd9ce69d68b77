"""What a user's solver takes from the machine: the installed packages that it imports."""

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec

# A study has to resume in every later release. The built-in solvers have revisions instead.
_OURS = {"swarmtune", "instances", "solvers", "tuning"}


def versions_of(modules: Iterable[str]) -> dict[str, str]:
    """Gives the version of each installed package that provides one of these modules."""
    names = {module.partition(".")[0] for module in modules} - _OURS - sys.stdlib_module_names
    state = tuple(_stamp(folder) for folder in sys.path)
    versions: dict[str, str] = {}
    for name in sorted(filter(_can_be_imported, names)):
        versions |= _providers(name, state)
    return versions


@cache
def _providers(module: str, state: object) -> dict[str, str]:
    """Gives the packages of a module. `state` changes when one is installed, as in a notebook."""
    with suppress(metadata.PackageNotFoundError):
        return {module: metadata.version(module)}
    return {name: metadata.version(name) for name in _packages_by_module(state).get(module, ())}


@cache
def _packages_by_module(state: object) -> Mapping[str, list[str]]:
    return metadata.packages_distributions()  # slow, as it reads every package's list of files


def _stamp(folder: str) -> tuple[str, int]:
    with suppress(OSError):
        return folder, os.stat(folder).st_mtime_ns
    return folder, 0


def _can_be_imported(name: str) -> bool:
    with suppress(ImportError, ValueError):
        return name.isidentifier() and not name.startswith("__") and find_spec(name) is not None
    return False
