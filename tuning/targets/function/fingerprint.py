"""What a function object is made of: its code, and all that this holds or reaches by name."""

import sys
from collections.abc import Iterator, Sequence, Set
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from tuning.targets.dependencies import absolute, module_files
from tuning.targets.function.contents import Contents
from tuning.targets.function.names import UsedNames, is_special
from tuning.targets.function.origins import MAIN, is_library

_FUNCTION_LABEL = "the function or what it holds"  # of its own digest, beside those of globals

_LOOK_UP_BY_TEXT = {"globals", "eval", "exec"}
_IMPORT_BY_TEXT = {"import_module", "__import__"}
_READ_ENVIRONMENT = {"environ", "getenv"}

# Runs in this process may change what a function holds, such as a cache. It is still the same.
# The key is the text of its digests after the runs.
_DIGESTS_BEFORE_RUNS: dict[str, dict[str, str]] = {}

Namespace = dict[str, Any]


class GlobalVariable(NamedTuple):
    """A name in the namespace of a module or a script."""

    namespace: Namespace
    name: str


class Fingerprint:
    """The digests that identify a function, and the user's modules that it needs.

    Args:
        function: Any object that can be called.
        paths: The folders that hold the user's modules.
        root: The folder that may be moved without changing the function.
    """

    def __init__(self, function: Any, paths: Sequence[Path], root: Path) -> None:
        self.function = function
        self._paths = paths
        self._root = root
        self.reach = Reach(function, root)
        tallies = self.reach.names.tallies() - self.reach.contents.texts
        if tallies:
            self._digests_now = Reach(function, root, tallies).digests
        else:
            self._digests_now = self.reach.digests
        self.digests = _DIGESTS_BEFORE_RUNS.get(repr(self._digests_now), self._digests_now)
        self.files: list[Path] = []  # of the user's modules that it needs
        self.importable: list[ModuleType] = []  # by a worker
        self.unreachable: list[ModuleType] = []  # those that no import would find
        for module in self.reach.contents.modules:
            self._add_module(module)
        for name in self.reach.imported():
            self.files += module_files(name, paths)

    def forgive_changes(self) -> None:
        """Accepts what runs in this process have changed, so that the study can be resumed here."""
        after = Fingerprint(self.function, self._paths, self._root)
        _DIGESTS_BEFORE_RUNS[repr(after._digests_now)] = self.digests

    def _add_module(self, module: ModuleType) -> None:
        if module.__name__ == MAIN or sys.modules.get(module.__name__) is not module:
            return
        files = list(module_files(module.__name__, self._paths))
        if absolute(Path(), module.__file__ or "") in files:
            self.files += files
            self.importable.append(module)
        else:
            self.unreachable.append(module)


class Reach:
    """A function, the globals that it reads, those that they read, and so on.

    Each global has a digest of its own, so that a change can be named.

    Args:
        function: Any object that can be called.
        root: The folder from which paths count.
        tallies: The names of variables that are only added to, and so are left out.
    """

    def __init__(self, function: Any, root: Path, tallies: Set[str] = frozenset()) -> None:
        self.contents = Contents(str(root), tallies)
        self.names = UsedNames()
        self.digests: dict[str, str] = {}
        self.globals: list[GlobalVariable] = []
        self.unseen: list[str] = []  # what no digest covers, in words
        self._added_globals: set[tuple[int, str]] = set()  # the id of a namespace, and a name
        self._read_functions: set[FunctionType] = set()
        self._looking_up_by_text: set[str] = set()  # the modules that find their names by a text
        self._add_digest(_FUNCTION_LABEL, function)
        self._add_all_globals()
        self.digests = dict(sorted(self.digests.items()))
        if self.names.read.keys() & _READ_ENVIRONMENT:
            self.unseen.append("the environment variables that it reads")
        if self._looking_up_by_text:
            self.unseen.append("variables whose names it works out")

    def imported(self) -> set[str]:
        """Gives the names of the modules that its code may import."""
        imported = set(self.names.imported)
        if self.names.read.keys() & _IMPORT_BY_TEXT:
            texts = self.contents.texts
            imported.update(text for text in texts if text.replace(".", "").isidentifier())
        return imported

    def _add_digest(self, label: str, value: object) -> None:
        self.contents.unseen.clear()
        # Two namespaces may have one name, as after a module was loaded again.
        self.digests[label] = self.digests.get(label, "") + self.contents.digest(value)
        holder = "the function" if label == _FUNCTION_LABEL else label
        self.unseen += [f"the {kind} in {holder}" for kind in sorted(self.contents.unseen)]

    def _add_all_globals(self) -> None:
        """Adds globals in rounds, since each may hold code that reads further ones."""
        while True:
            size_before = self._size()
            variables = list(self._globals_of_new_functions())
            self._add_imported_modules()
            variables += self._globals_of_modules()
            for variable in variables:
                self._add_global(variable)
            if self._size() == size_before:
                return

    def _size(self) -> int:
        return len(self._added_globals) + len(self._read_functions) + len(self.contents.modules)

    def _add_global(self, variable: GlobalVariable) -> None:
        namespace, name = variable
        key = (id(namespace), name)
        if name not in namespace or is_special(name) or key in self._added_globals:
            return
        self._added_globals.add(key)
        self.globals.append(variable)
        module = namespace.get("__name__", MAIN)
        label = name
        if module != MAIN:
            label = f"{module}.{name}"
        self._add_digest(label, self.contents.unless_tally(name, namespace[name]))

    def _globals_of_new_functions(self) -> Iterator[GlobalVariable]:
        """Reads the code of the functions that are new, and yields the globals that it names."""
        for function in self.contents.functions:
            if function in self._read_functions:
                continue
            self._read_functions.add(function)
            names = self.names.add(function.__code__)
            if _LOOK_UP_BY_TEXT.intersection(names):
                self._looking_up_by_text.add(function.__globals__.get("__name__", MAIN))
            for name in names:
                yield GlobalVariable(function.__globals__, name)

    def _add_imported_modules(self) -> None:
        finds_own_module = {"modules", "__name__"} <= self.names.read.keys()  # in `sys.modules`
        if MAIN in self.names.imported or finds_own_module:
            self._looking_up_by_text.add(MAIN)
        for name in sorted(self.imported()):
            module = sys.modules.get(name)
            if module and not is_library(module):
                self.contents.modules[module] = None

    def _globals_of_modules(self) -> Iterator[GlobalVariable]:
        """Yields the variables that the code may take from a module object."""
        for module in self.contents.modules:
            namespace = vars(module)
            if module.__name__ != MAIN:  # as in `settings.SCALE`
                for name in namespace:
                    if name in self.names.read or name in self.contents.texts:
                        yield GlobalVariable(namespace, name)
            elif MAIN in self._looking_up_by_text:  # as in `globals()["move_" + params["move"]]`
                for name, value in namespace.items():
                    if _is_defined_in_script(value) or self._may_be_spelt(name):
                        yield GlobalVariable(namespace, name)

    def _may_be_spelt(self, name: str) -> bool:
        """Tells whether some text is this name, or its start up to an underscore."""
        spellings = {name}
        for length, character in enumerate(name, 1):
            if character == "_":
                spellings.add(name[:length])
        spellings.discard("_")
        return not self.contents.texts.isdisjoint(spellings)


def _is_defined_in_script(value: object) -> bool:
    return callable(value) and getattr(value, "__module__", None) == MAIN
