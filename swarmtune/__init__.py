"""Makes `instances`, `solvers` and `tuning` mean swarmtune's packages in this process.

People keep files of those names in the folder they work in, and Python and Ray both search that
folder first. Importing this package, whose name is not a common one, settles the matter.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

__all__ = ["__version__"]
__version__ = "0.1.0"

_PACKAGES = ("instances", "solvers", "tuning")
_CEDED: set[str] = set()  # while a user's solver runs, to its own files of those names
_ROOT = Path(__file__).parent.parent


class _OursFirst:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        is_ours = name in _PACKAGES and name not in _CEDED
        return PathFinder.find_spec(name, [str(_ROOT)]) if is_ours else None


def _forget_namesakes() -> None:
    """Whoever imported a namesake earlier keeps that module; only the name passes to ours."""
    for package in _PACKAGES:
        file = getattr(sys.modules.get(package), "__file__", None)
        if file is None or Path(file).resolve() != (_ROOT / package / "__init__.py").resolve():
            for name in [name for name in sys.modules if name.partition(".")[0] == package]:
                del sys.modules[name]


_forget_namesakes()
sys.meta_path.insert(0, _OursFirst)
