"""What a function object is made of: its code, and all that this holds or reaches by name."""

import sys
from collections.abc import Iterator, Sequence, Set
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from tuning.targets.dependencies import absolute, module_files
from tuning.targets.function.contents import Contents
from tuning.targets.function.names import Names
from tuning.targets.function.origins import MAIN, is_library

ITSELF = "the function or what it holds"

_BY_TEXT = {"globals", "eval", "exec"}
_ENVIRONMENT = {"environ", "getenv"}

# Runs in this process may change what a function holds, such as a cache. It is still the same.
_BEFORE_RUNS: dict[str, dict[str, str]] = {}

Namespace = dict[str, Any]


class Fingerprint:
    def __init__(self, function: Any, paths: Sequence[Path], root: Path) -> None:
        """`paths` is where the user's modules are, and `root` the folder that may be moved."""
        self.function = function
        self._paths, self._root = paths, root
        self.reach = reach = Reach(function, root)
        if tallies := reach.names.tallies() - reach.contents.texts:
            self._found = Reach(function, root, tallies).digests
        else:
            self._found = reach.digests
        self.digests = _BEFORE_RUNS.get(repr(self._found), self._found)
        self.files: list[Path] = []  # of the user's modules that it needs
        self.importable: list[ModuleType] = []  # by a worker
        self.unreachable: list[ModuleType] = []  # those that no import would find
        for module in reach.contents.modules:
            self._place(module)
        for name in reach.imported():
            self.files += module_files(name, paths)

    def forgive_changes(self) -> None:
        """After runs in this process, so that the study can be resumed here."""
        after = Fingerprint(self.function, self._paths, self._root)
        _BEFORE_RUNS[repr(after._found)] = self.digests

    def _place(self, module: ModuleType) -> None:
        if module.__name__ == MAIN or sys.modules.get(module.__name__) is not module:
            return
        found = list(module_files(module.__name__, self._paths))
        if absolute(Path(), module.__file__ or "") in found:
            self.files += found
            self.importable.append(module)
        else:
            self.unreachable.append(module)


class Reach:
    """Each global has a digest of its own, so that a change can be named."""

    def __init__(self, function: Any, root: Path, tallies: Set[str] = frozenset()) -> None:
        self.contents = Contents(str(root), tallies)
        self.names = Names()
        self.digests: dict[str, str] = {}
        self.globals: list[tuple[Namespace, str]] = []
        self.unseen: list[str] = []  # what no digest covers, in words
        self._taken: set[tuple[int, str]] = set()
        self._opened: set[FunctionType] = set()
        self._by_text: set[str] = set()  # the modules that look up their names by a text
        self._take(ITSELF, function)
        while self._take_globals():
            pass
        self.digests = dict(sorted(self.digests.items()))
        if self.names.read.keys() & _ENVIRONMENT:
            self.unseen.append("the environment variables that it reads")
        if self._by_text:
            self.unseen.append("variables whose names it works out")

    def imported(self) -> set[str]:
        by_text = self.names.read.keys() & {"import_module", "__import__"}
        texts = self.contents.texts if by_text else ()
        return self.names.imported | {
            text for text in texts if text.replace(".", "").isidentifier()
        }

    def _take(self, label: str, value: object) -> None:
        self.contents.unseen.clear()
        # Two namespaces may have one name, as after a module was loaded again.
        self.digests[label] = self.digests.get(label, "") + self.contents.digest(value)
        holder = "the function" if label == ITSELF else label
        self.unseen += [f"the {kind} in {holder}" for kind in sorted(self.contents.unseen)]

    def _take_globals(self) -> bool:
        """Whether it found more."""
        before = len(self._taken), len(self._opened), len(self.contents.modules)
        for namespace, name in list(self._wanted()):
            is_pythons = name.startswith("__") and name.endswith("__")
            if name in namespace and not is_pythons and (id(namespace), name) not in self._taken:
                self._taken.add((id(namespace), name))
                self.globals.append((namespace, name))
                module = namespace.get("__name__", MAIN)
                label = name if module == MAIN else f"{module}.{name}"
                self._take(label, self.contents.unless_tally(name, namespace[name]))
        return before != (len(self._taken), len(self._opened), len(self.contents.modules))

    def _wanted(self) -> Iterator[tuple[Namespace, str]]:
        for function in [one for one in self.contents.functions if one not in self._opened]:
            self._opened.add(function)
            names = self.names.add(function.__code__)
            if not _BY_TEXT.isdisjoint(names):
                self._by_text.add(function.__globals__.get("__name__", MAIN))
            yield from ((function.__globals__, name) for name in names)
        if MAIN in self.names.imported or {"modules", "__name__"} <= self.names.read.keys():
            self._by_text.add(MAIN)
        for module in map(sys.modules.get, sorted(self.imported())):
            if module and not is_library(module):
                self.contents.modules[module] = None
        texts = self.contents.texts
        for module in self.contents.modules:
            namespace = vars(module)
            if module.__name__ != MAIN:  # as in `settings.SCALE`
                used = (name for name in namespace if name in self.names.read or name in texts)
                yield from ((namespace, name) for name in used)
            elif MAIN in self._by_text:  # as in `globals()["move_" + params["move"]]`
                for name, value in namespace.items():
                    starts = {name[: place + 1] for place, sign in enumerate(name) if sign == "_"}
                    if _is_defined_here(value) or texts & {name, *starts} - {"_"}:
                        yield namespace, name


def _is_defined_here(value: object) -> bool:
    return callable(value) and getattr(value, "__module__", None) == MAIN
