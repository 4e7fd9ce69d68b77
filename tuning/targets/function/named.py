"""Finds and checks a function that a study gives as a text. Its module is never imported here."""

import ast
import os
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt, unknown
from tuning.targets.dependencies import absolute, module_files, own_paths
from tuning.targets.function.evaluator import KEYWORDS, NamedFunction

_CALL = "It is called as solve(params, instance, seed)."
_CALL_ARGUMENTS = 3


def find_function(written: Any, folder: Path) -> tuple[NamedFunction, list[Path]]:
    """Gives the function that a text names, and the folders in which its modules are.

    Args:
        written: `FILE.py:FUNCTION` or `MODULE:FUNCTION`.
        folder: the folder from which paths count.

    Raises:
        InputError: if there is no such function, or it cannot be called as a solver is.
    """
    place, name = _place_and_name(written)
    if not place.endswith(".py"):
        _require_module(place, folder)
        return NamedFunction(place, name, file=None), [folder]

    file = absolute(folder, place)
    if not os.path.isfile(file):
        nearby = [os.path.relpath(script, folder) for script in file.parent.glob("*.py")]
        raise unknown("file", place, nearby, f"Paths are relative to {folder}.")
    _require_definition(file, place, name)
    root = _folder_above_packages(file)
    module = ".".join(file.relative_to(root).with_suffix("").parts)
    if root == file.parent:  # it is in no package, so a dot is part of the file's name
        module = module.replace(".", "_")
    paths = list(dict.fromkeys([root, file.parent, folder]))
    return NamedFunction(module, name, str(file)), paths


def defined_arguments(function: NamedFunction, paths: Sequence[Path]) -> list[str] | None:
    """Gives the names of a function's arguments, or None if its source does not show them.

    Args:
        function: the function.
        paths: the folders in which its modules are.
    """
    roots = [*paths, *own_paths()]
    if function.file:
        files = [Path(function.file)]
    else:
        files = list(module_files(function.module, roots))
    _, _, name = function.name.rpartition(".")
    definition = _definition(files, name, roots, seen=set())
    if definition is None:
        return None
    return [argument.arg for argument in [*definition.args.args, *definition.args.kwonlyargs]]


def _place_and_name(written: Any) -> tuple[str, str]:
    if isinstance(written, str):
        place, _, name = written.rpartition(":")
        if place and all(part.isidentifier() for part in name.split(".")):
            return place, name
    raise InputError(f'write it as "FILE.py:FUNCTION"; found {excerpt(written)}.')


def _require_module(module: str, folder: Path) -> None:
    package, _, _ = module.partition(".")
    if not any(module_files(module, [folder])) and not PathFinder.find_spec(package):
        raise InputError(f"there is no module {module}, in {folder} or installed.")


def _folder_above_packages(file: Path) -> Path:
    """Gives the nearest folder around a file that is no package."""
    folder = file.parent
    while (folder / "__init__.py").is_file() and folder != folder.parent:
        folder = folder.parent
    return folder


def _parse(file: Path) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(file.read_bytes())


def _definition(
    files: Sequence[Path], name: str, roots: Sequence[Path], seen: set[tuple[Path, str]]
) -> ast.FunctionDef | None:
    """Finds a function in a module, or in the user's module from which that imports it.

    Args:
        files: those that importing the module runs, with its own last.
        name: the function's name in the module.
        roots: the folders in which the user's modules are.
        seen: the files and names that have been tried, since modules may import each other.
    """
    for file in reversed(files):
        if (file, name) in seen:
            continue
        seen.add((file, name))
        for node in _nodes(file):
            if isinstance(node, ast.FunctionDef) and node.name == name:
                return node
            if isinstance(node, ast.ImportFrom) and (original := _original_name(node, name)):
                bases = list(file.parents)[node.level - 1 : node.level] if node.level else roots
                sources = list(module_files(node.module or "", bases))
                if definition := _definition(sources, original, roots, seen):
                    return definition
    return None


def _nodes(file: Path) -> Iterable[ast.AST]:
    """Gives all nodes of a file, with the top level first."""
    with suppress(OSError, SyntaxError, ValueError):
        return ast.walk(_parse(file))
    return ()


def _original_name(statement: ast.ImportFrom, name: str) -> str | None:
    """Gives what a name is called in the module that a statement may import it from."""
    for alias in statement.names:
        if alias.name == "*":
            return name
        if (alias.asname or alias.name) == name:
            return alias.name
    return None


def _require_definition(file: Path, place: str, name: str) -> None:
    try:
        tree = _parse(file)
    except SyntaxError as error:
        raise InputError(f"{place}, line {error.lineno}: {error.msg}.") from None
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    first_part, _, _ = name.partition(".")
    if not _may_define(tree, first_part):
        raise unknown("function", name, defined, f"{place} has {', '.join(defined) or 'none'}.")
    definition = defined.get(name)
    if definition and not definition.decorator_list:  # a decorator may change the arguments
        _check_arguments(name, definition.args)


def _may_define(tree: ast.Module, name: str) -> bool:
    """Tells whether a module mentions a name in any way, or imports all names of another."""
    for node in ast.walk(tree):
        for attribute in ("id", "name", "asname"):
            if getattr(node, attribute, None) in (name, "*"):
                return True
    return False


def _check_arguments(name: str, arguments: ast.arguments) -> None:
    positional = len(arguments.posonlyargs) + len(arguments.args)
    required = positional - len(arguments.defaults)
    passed = _CALL_ARGUMENTS
    for argument in arguments.args[_CALL_ARGUMENTS:]:
        if argument.arg not in KEYWORDS:
            break
        passed += 1
    takes_too_few = positional < _CALL_ARGUMENTS and not arguments.vararg
    if required > passed or takes_too_few:
        raise InputError(f"{name} takes {positional} arguments. {_CALL}")
