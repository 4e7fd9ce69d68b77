"""Makes `instances`, `solvers` and `tuning` mean swarmtune's packages in this process.

People keep files of those names in the folder they work in, and Python and Ray both search that
folder first. Importing this package, whose name is not a common one, settles the matter. The
modules in it hold what all three packages need: errors, text files, sheets and lazy imports.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

__all__ = ["__version__"]
__version__ = "0.1.0"

_PACKAGES = ("instances", "solvers", "tuning")
_CEDED: set[str] = set()  # while a user's solver runs, to its own files of those names
_ROOT = Path(__file__).parent.parent


class _PackageFinder:
    """Finds swarmtune's packages before Python searches any other folder."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in _PACKAGES and name not in _CEDED:
            return PathFinder.find_spec(name, [str(_ROOT)])
        return None


def claim_package_names() -> None:
    """Makes the three names mean swarmtune's packages from now on. A second call does nothing.

    Whoever imported another module of such a name keeps that module. Only the name changes hands.
    """
    if _PackageFinder in sys.meta_path:
        return
    for package in _PACKAGES:
        if not _is_imported_from_here(package):
            _forget(package)
    sys.meta_path.insert(0, _PackageFinder)


def _is_imported_from_here(package: str) -> bool:
    file = getattr(sys.modules.get(package), "__file__", None)
    if file is None:
        return False
    return Path(file).resolve() == (_ROOT / package / "__init__.py").resolve()


def _forget(package: str) -> None:
    for name in list(sys.modules):
        if name.partition(".")[0] == package:
            del sys.modules[name]


# `instances` imports this package for its errors. It needs neither of the other two packages, so
# a script that only loads instances keeps its own `solvers.py` and `tuning.py`.
if not _is_imported_from_here("instances"):
    claim_package_names()
