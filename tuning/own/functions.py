"""Checks a user's function without running it, and finds its files."""

import ast
import os
import warnings
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import swarmtune
from instances.errors import InputError, excerpt, unknown
from tuning.own.callables import Dissected
from tuning.own.files import full, module_files, needed
from tuning.own.found import Found
from tuning.own.making.function import Function, Named

_CALL = "It is called as solve(params, instance, seed)."


def find_function(written: Any, listed: list[Path], folder: Path) -> Found:
    source: Named | bytes
    if callable(written):
        parts = Dissected(written)
        source, paths, first = parts.pickled, parts.paths, parts.files
        name = getattr(getattr(written, "func", written), "__name__", type(written).__name__)
        about = {"function": name, "digest": parts.digest}
    else:
        source, paths = _named(written, folder)
        first = [*module_files(source.module, paths), *map(Path, filter(None, [source.file]))]
        name, about = written, {"function": written}
    files = needed([*first, *listed], folder, paths)
    tops = {
        f.relative_to(p).parts[0]
        for f in files
        for p in paths
        if f.is_relative_to(p) and f.suffix == ".py"
    }
    namesakes = [one for one in swarmtune._PACKAGES if tops & {one, f"{one}.py"}]
    if isinstance(source, bytes):  # in the caller's process these names mean our packages
        namesakes = []
    return Found(name, about, files, partial(Function, source, list(map(str, paths)), namesakes))


def _named(written: Any, folder: Path) -> tuple[Named, list[Path]]:
    place, _, name = written.rpartition(":") if isinstance(written, str) else ("", "", "")
    if not place or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f'write it as "FILE.py:FUNCTION"; found {excerpt(written)}.')
    file = full(folder, place)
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
        if most - len(function.args.defaults) > 3 or (most < 3 and not function.args.vararg):
            raise InputError(f"{name} takes {most} arguments. {_CALL}")
