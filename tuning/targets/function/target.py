"""Checks a user's function without running it, and finds its files."""

import ast
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, ClassVar

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt, unknown
from tuning.space.parameter import Json
from tuning.targets.bundle import Bundle
from tuning.targets.command.template import field_values, fill
from tuning.targets.declarations import Declarations
from tuning.targets.dependencies import absolute, module_files, needed, own_paths
from tuning.targets.evaluator import Evaluator
from tuning.targets.function.evaluator import FunctionEvaluator, Named
from tuning.targets.function.fingerprint import Fingerprint
from tuning.targets.function.origins import MAIN
from tuning.targets.target import Definition
from tuning.targets.user_solver import UserSolver

_CALL = "It is called as solve(params, instance, seed)."


class Function(UserSolver):
    key = "function"
    needs_runner: ClassVar[bool] = False

    def __init__(self, definition: Definition) -> None:
        self._has_cutoff = definition.has_cutoff
        super().__init__(definition)

    def _inspect(
        self, source: Any, declared: Declarations, limits: Params, listed: list[Path]
    ) -> tuple[Json, list[Path]]:
        self._source: Named | Fingerprint
        if callable(source):
            if script := getattr(sys.modules.get(MAIN), "__file__", None):
                self._home = absolute(Path(), script).parent
            self.takes_cutoff = self._has_cutoff and _takes_cutoff(source)
            self._paths = own_paths()
            self._source = found = Fingerprint(source, self._paths, self._home)
            self._texts = found.reach.contents.texts
            self.name = getattr(getattr(source, "func", source), "__name__", type(source).__name__)
            files = needed([*found.files, *listed], self._folder, self._paths)
            return {"function": self.name, "uses": found.digests}, files
        self._source, self._paths = _named(source, self._folder)
        self.name = source
        self.takes_cutoff = self._has_cutoff and _defines_cutoff(self._source, self._paths)
        first = list(module_files(self._source.module, self._paths))
        if not first and not self._source.file:
            self._elsewhere = list(module_files(self._source.module, own_paths()))
        first += [Path(self._source.file)] if self._source.file else []
        return {"function": source}, needed([*first, *listed], self._folder, self._paths)

    def comparable(self, stored: Any) -> Any:
        if not isinstance(self._source, Fingerprint):
            return self.revision
        revision = self.revision
        # A module that it imports when it is called has its variables only from then on.
        now, before = revision["uses"], stored.get("uses", {})
        lazy = {name for name in now.keys() ^ before.keys() if "." in name}
        uses = {name: digest for name, digest in now.items() if name not in lazy}
        return revision | {"uses": uses | {name: before[name] for name in lazy & before.keys()}}

    def known_by(self, digest_of: Callable[[Any, Sequence[Path]], tuple[str, list[Path]]]) -> Json:
        """Gives its revision as it would be with another digest of the function.

        Args:
            digest_of: takes the function and the folders of the user's modules. It gives a digest,
                and the files of the modules that the function needs.
        """
        if not isinstance(self._source, Fingerprint):
            return dict(self.revision)
        digest, modules = digest_of(self._source.function, self._paths)
        files = needed([*modules, *self._listed], self._folder, self._paths)
        return {
            "function": self.revision["function"],
            "digest": digest,
            "direction": self.direction,
            "code": self._code({*files, *needed(self._listed, self._folder)}),
        }

    def unwatched(self) -> list[str]:
        unseen = self._source.reach.unseen if isinstance(self._source, Fingerprint) else []
        return [*unseen, *super().unwatched()]

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        modules = {
            file.relative_to(path).parts[0].removesuffix(".py")
            for file in self._files
            for path in self._paths
            if file.is_relative_to(path) and file.suffix == ".py"
        }
        return FunctionEvaluator(
            self._source,
            list(map(str, self._paths)),
            modules if isinstance(self._source, Named) else set(),  # else the caller imported them
            str(self._folder),
            Bundle.of(self._files, ships),
            verbose,
        )

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        values = field_values(params, {name: name for name in params})
        return fill([[f"--{name}", f"{{{name}}}"] for name in params], values)


def _takes_cutoff(function: Any) -> bool:
    with suppress(TypeError, ValueError):
        return "cutoff" in inspect.signature(function).parameters
    return False


def _defines_cutoff(source: Named, paths: Sequence[Path]) -> bool:
    """Its module is not imported here, so this goes by the source."""
    files = (
        [Path(source.file)] if source.file else module_files(source.module, [*paths, *own_paths()])
    )
    for file in files:
        with suppress(OSError, SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.FunctionDef) and node.name == source.name.split(".")[-1]:
                    return any(
                        one.arg == "cutoff" for one in (*node.args.args, *node.args.kwonlyargs)
                    )
    return False


def _named(written: Any, folder: Path) -> tuple[Named, list[Path]]:
    place, _, name = written.rpartition(":") if isinstance(written, str) else ("", "", "")
    if not place or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f'write it as "FILE.py:FUNCTION"; found {excerpt(written)}.')
    file = absolute(folder, place)
    if not place.endswith(".py"):
        top = place.partition(".")[0]
        if not any(module_files(place, [folder])) and not PathFinder.find_spec(top):
            raise InputError(f"there is no module {place}, in {folder} or installed.")
        return Named(place, name, None), [folder]
    if not os.path.isfile(file):
        nearby = [os.path.relpath(one, folder) for one in file.parent.glob("*.py")]
        raise unknown("file", place, nearby, f"Paths are relative to {folder}.")
    _require_definition(file, place, name)
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    module = ".".join(file.relative_to(root).with_suffix("").parts)
    if root == file.parent:
        module = module.replace(".", "_")
    return Named(module, name, str(file)), list(dict.fromkeys([root, file.parent, folder]))


def _require_definition(file: Path, place: str, name: str) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(file.read_bytes())
    except SyntaxError as error:
        raise InputError(f"{place}, line {error.lineno}: {error.msg}.") from None
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    mentioned = {getattr(n, key, None) for n in ast.walk(tree) for key in ("id", "name", "asname")}
    if not mentioned & {name.partition(".")[0], "*"}:
        raise unknown("function", name, defined, f"{place} has {', '.join(defined) or 'none'}.")
    if (function := defined.get(name)) and not function.decorator_list:
        most = len(function.args.posonlyargs) + len(function.args.args)
        allowed = 3 + any(one.arg == "cutoff" for one in function.args.args[3:4])
        if most - len(function.args.defaults) > allowed or (most < 3 and not function.args.vararg):
            raise InputError(f"{name} takes {most} arguments. {_CALL}")
