"""Finds the files that a user's solver needs: those it imports, and those its scripts name."""

import ast
import hashlib
import os
import re
import site
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from swarmtune.errors import InputError

MAX_SCRIPT = 2**20  # bytes; a larger file is not searched for names

_CODE_SUFFIXES = {
    *(".py", ".sh", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua"),
    *(".jar", ".class", ".so"),
}
_PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # a script, Linux's and macOS's
_MODULE_ENDINGS = ("/__init__.py", ".py", *EXTENSION_SUFFIXES)
_SYSTEM_FOLDERS = [
    *("/usr/bin", "/usr/lib", "/usr/local/bin", "/usr/share", "/bin", "/sbin", "/lib"),
    *("/dev", "/etc", "/proc", "/sys"),
]
_OUR_PACKAGES = [
    Path(__file__).parents[2] / name for name in ("swarmtune", "instances", "solvers", "tuning")
]

_COMMENT_LINE = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_QUOTED_WORD = re.compile(r"""["']/?([\w./-]+)["']""")
_FULL_PATH = re.compile(r"""(?<![^\s"'=<(])/[\w./+-]+""")
_COMPUTED_FOLDER = re.compile(r"(\$\{?\w+\}?|[\"')}])/")  # as in $HERE/solver
_PATH_WORD = re.compile(r"[\w./+-]+")


def absolute(folder: Path, name: str) -> Path:
    """Gives a full path. Links stay, since a program may go by the name it was called with.

    Args:
        folder: The folder from which a relative name counts.
        name: A path as a user writes it. It may start with `~`.
    """
    return Path(os.path.abspath(folder / os.path.expanduser(name)))


def files_in(path: Path) -> list[Path]:
    """Lists all the files below a folder, or a file itself, or nothing if the path is neither."""
    if os.path.isdir(path):
        files = [file for file in path.rglob("*") if file.is_file()]
        return sorted(file for file in files if "__pycache__" not in file.parts)
    if os.path.isfile(path):
        return [path]
    return []


def digest(file: Path) -> str:
    """Gives a checksum of a file's content."""
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}.") from None


def is_code(file: Path) -> bool:
    """Tells whether a file is a program or a part of one.

    A change in code is another solver. Other files may be ones that the solver writes.
    """
    if file.suffix.lower() in _CODE_SUFFIXES:
        return True
    with suppress(OSError), file.open("rb") as content:
        return content.read(4).startswith(_PROGRAM_STARTS)
    return False


def is_installed(path: Path) -> bool:
    """Tells whether a path is part of the system or of Python, which each node has for itself."""
    if "site-packages" in path.parts:
        return True
    roots: list[str | Path] = [*_SYSTEM_FOLDERS, site.getuserbase(), *_OUR_PACKAGES]
    for prefix in (sys.prefix, sys.base_prefix):
        roots += [Path(prefix, "bin"), Path(prefix, "lib")]
    return any(path.is_relative_to(root) for root in roots)


def needed(first: Iterable[Path], folder: Path, paths: Sequence[Path] = ()) -> list[Path]:
    """Lists some files, all that they import or name, and so on.

    Args:
        first: The files to start from.
        folder: Where the solver runs.
        paths: Where Python looks for the solver's modules. Without any, it looks beside the file.
    """
    files: set[Path] = set()
    waiting = [(file, list(paths) or [file.parent]) for file in first]
    while waiting:
        file, roots = waiting.pop()
        if file in files:
            continue
        files.add(file)
        text = _script_text(file)
        if not text:
            continue
        if _is_python(file, text):
            for module in _imported_files(file, text, roots):
                waiting.append((module, roots))
        for named in _named_files(file, text, folder):
            waiting.append((named, [named.parent, *roots]))
    return sorted(files)


def possibly_needed(known: Sequence[Path], folder: Path, paths: Sequence[Path] = ()) -> list[Path]:
    """Lists what `needed` does, and the modules that can only be guessed.

    Those are what scripts import by a name in quotes, or from a folder that they add to the path.

    Args:
        known: The files to start from.
        folder: Where the solver runs.
        paths: Where Python looks for the solver's modules.
    """
    roots = [*paths, *own_paths()]
    module_names: set[str] = set()
    for file in known:
        if file.suffix != ".py":
            continue
        text = _script_text(file)
        if text:
            roots.append(file.parent)
        words = set(_QUOTED_WORD.findall(text))
        if "sys.path" in text:
            roots += _folders_named(words, bases=[file.parent, file.parent.parent, folder])
        if "import_module" in text or "__import__" in text:
            module_names.update(word for word in words if "/" not in word)
    roots = list(dict.fromkeys(roots))
    first = list(known)
    for name in module_names:
        first += module_files(name, roots)
    return needed(first, folder, roots)


def texts_in(files: Iterable[Path]) -> set[str]:
    """Gives the texts in Python files, and the full paths in other scripts."""
    texts: set[str] = set()
    for file in files:
        script = _script_text(file)
        if file.suffix == ".py":
            for node in _syntax_nodes(script):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    texts.add(node.value)
        else:
            texts.update(_FULL_PATH.findall(_COMMENT_LINE.sub("", script)))
    return texts


def imported_modules(files: Iterable[Path]) -> set[str]:
    """Gives the names that Python scripts import, whether they are the user's or installed."""
    names: set[str] = set()
    for file in files:
        text = _script_text(file)
        for node in _syntax_nodes(text) if _is_python(file, text) else ():
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return names


def own_paths() -> list[Path]:
    """Lists the folders in which this process finds the user's modules."""
    paths = dict.fromkeys(absolute(Path(), entry) for entry in sys.path)
    return [path for path in paths if path.is_dir() and not is_installed(path)]


def module_files(module: str, roots: Iterable[Path]) -> Iterator[Path]:
    """Yields the user's files that importing a module would run.

    Args:
        module: Its name, such as `package.solver`.
        roots: The folders in which Python looks for it.
    """
    parts = [part for part in module.split(".") if part]
    for root in roots:
        stem = str(root)
        for part in parts:
            stem = os.path.join(stem, part)
            for ending in _MODULE_ENDINGS:
                name = stem + ending
                if os.path.isfile(name) and not is_installed(Path(name)):
                    yield Path(name)
            if not os.path.isdir(stem):
                break


def _script_text(file: Path) -> str:
    """Gives the text of a script. It is empty for any other file."""
    if not os.access(file, os.R_OK) or file.stat().st_size > MAX_SCRIPT:
        return ""
    if not (is_code(file) or os.access(file, os.X_OK)):
        return ""
    content = file.read_bytes()
    if b"\0" in content:
        return ""
    return content.decode("utf-8-sig", errors="replace")


def _is_python(file: Path, text: str) -> bool:
    return file.suffix == ".py" or bool(re.match(r"#!.*python", text))


def _imported_files(file: Path, text: str, roots: list[Path]) -> Iterator[Path]:
    for node in _syntax_nodes(text):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            bases = roots
            if node.level:  # the number of dots in a relative import
                bases = list(file.parents)[node.level - 1 : node.level]
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", bases)


def _syntax_nodes(text: str) -> Iterable[ast.AST]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.walk(ast.parse(text))
    except (SyntaxError, ValueError, RecursionError):
        return ()


def _named_files(file: Path, text: str, folder: Path) -> Iterator[Path]:
    """Yields whatever is spelt like the path of a file, from the script or from where it runs."""
    code = _COMPUTED_FOLDER.sub(" ", _COMMENT_LINE.sub("", text))
    for word in sorted(set(_PATH_WORD.findall(code))):
        if word.startswith("/"):
            continue
        for path in {absolute(file.parent, word), absolute(folder, word)}:
            if os.path.isfile(path) and not is_installed(path):
                yield path


def _folders_named(words: set[str], bases: list[Path]) -> Iterator[Path]:
    """Yields the bases, and the folders that a word names from one of them."""
    for word in sorted({"", *words}):
        for base in bases:
            path = absolute(base, word)
            if os.path.isdir(path):
                yield path
