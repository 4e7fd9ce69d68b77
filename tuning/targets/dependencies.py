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

_CODE = {".py", ".sh", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".jar", ".class", ".so", ".lua"}
_SYSTEM = ["/usr/bin", "/usr/lib", "/usr/local/bin", "/usr/share", "/bin", "/sbin", "/lib"]
_SYSTEM += ["/dev", "/etc", "/proc", "/sys"]
_OURS = [
    Path(__file__).parents[2] / name for name in ("swarmtune", "instances", "solvers", "tuning")
]


def absolute(folder: Path, name: str) -> Path:
    """Links stay as they are, since a program may go by the name that it was called with."""
    return Path(os.path.abspath(folder / os.path.expanduser(name)))


def files_in(path: Path) -> list[Path]:
    if os.path.isdir(path):
        return sorted(f for f in path.rglob("*") if f.is_file() and "__pycache__" not in f.parts)
    return [path] if os.path.isfile(path) else []


def digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}.") from None


def is_code(file: Path) -> bool:
    """A change in code is another solver. Other files may be ones that the solver writes."""
    if file.suffix.lower() in _CODE:
        return True
    with suppress(OSError), file.open("rb") as content:
        return content.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe"))
    return False


def is_installed(path: Path) -> bool:
    """Part of the system or of Python, which each node has for itself."""
    python = [Path(p, part) for p in (sys.prefix, sys.base_prefix) for part in ("bin", "lib")]
    roots: list[str | Path] = [*_SYSTEM, site.getuserbase(), *python, *_OURS]
    return "site-packages" in path.parts or any(map(path.is_relative_to, roots))


def needed(first: Iterable[Path], folder: Path, paths: Sequence[Path] = ()) -> list[Path]:
    """`folder` is where the solver runs, and `paths` is where Python looks for its modules."""
    found, waiting = dict[Path, None](), [(file, [*paths] or [file.parent]) for file in first]
    while waiting:
        file, roots = waiting.pop()
        if file not in found:
            found[file] = None
            if text := _script(file):
                is_python = file.suffix == ".py" or re.match(r"#!.*python", text)
                waiting += [(one, roots) for one in _imported(file, text, roots) if is_python]
                waiting += [(one, [one.parent, *roots]) for one in _named(file, text, folder)]
    return sorted(found)


def guessed(known: Sequence[Path], folder: Path, paths: Sequence[Path] = ()) -> list[Path]:
    """Also what scripts import by a name in quotes, or from a folder that they add to the path."""
    roots, names = dict.fromkeys([*paths, *own_paths()]), set[str]()
    for file in known:
        text = _script(file) if file.suffix == ".py" else ""
        roots |= {file.parent: None} if text else {}
        words = set(re.findall(r"""["']/?([\w./-]+)["']""", text))
        if "sys.path" in text:
            bases = (file.parent, file.parent.parent, folder)
            folders = (absolute(base, word) for word in sorted({"", *words}) for base in bases)
            roots |= dict.fromkeys(filter(os.path.isdir, folders))
        if "import_module" in text or "__import__" in text:
            names |= {word for word in words if "/" not in word}
    modules = [file for name in names for file in module_files(name, roots)]
    return needed([*known, *modules], folder, list(roots))


def quoted(files: Iterable[Path]) -> set[str]:
    """The texts in Python files, and the full paths in other scripts."""
    texts = set[str]()
    for file in files:
        if file.suffix != ".py":
            code = re.sub(r"^[ \t]*#.*", "", _script(file), flags=re.MULTILINE)
            texts.update(re.findall(r"""(?<![^\s"'=<(])/[\w./+-]+""", code))
            continue
        constants = (node.value for node in _nodes(_script(file)) if isinstance(node, ast.Constant))
        texts.update(value for value in constants if isinstance(value, str))
    return texts


def own_paths() -> list[Path]:
    """Where this process finds the user's modules."""
    paths = dict.fromkeys(absolute(Path(), entry) for entry in sys.path)
    return [path for path in paths if path.is_dir() and not is_installed(path)]


def module_files(module: str, roots: Iterable[Path]) -> Iterator[Path]:
    """The files that importing it would run."""
    parts = list(filter(None, module.split(".")))
    for stem in map(str, roots):
        for part in parts:
            stem = os.path.join(stem, part)
            names = (stem + end for end in ("/__init__.py", ".py", *EXTENSION_SUFFIXES))
            files = map(Path, filter(os.path.isfile, names))
            yield from (file for file in files if not is_installed(file))
            if not os.path.isdir(stem):
                break


def _script(file: Path) -> str:
    if not os.access(file, os.R_OK) or file.stat().st_size > MAX_SCRIPT:
        return ""
    if not (is_code(file) or os.access(file, os.X_OK)):
        return ""
    content = file.read_bytes()
    return "" if b"\0" in content else content.decode("utf-8-sig", errors="replace")


def _imported(file: Path, text: str, roots: list[Path]) -> Iterator[Path]:
    for node in _nodes(text):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from module_files(alias.name, roots)
        elif isinstance(node, ast.ImportFrom):
            bases = list(file.parents)[node.level - 1 : node.level] if node.level else roots
            for alias in node.names:
                yield from module_files(f"{node.module or ''}.{alias.name}", bases)


def _nodes(text: str) -> Iterable[ast.AST]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.walk(ast.parse(text))
    except (SyntaxError, ValueError, RecursionError):
        return ()


def _named(file: Path, text: str, folder: Path) -> Iterator[Path]:
    """Whatever is spelt like the path of a file, from the script or from where it runs."""
    code = re.sub(r"^[ \t]*#.*", "", text, flags=re.MULTILINE)
    code = re.sub(r"(\$\{?\w+\}?|[\"')}])/", " ", code)  # as in $HERE/solver
    for word in sorted(set(re.findall(r"[\w./+-]+", code))):
        for path in {absolute(base, word) for base in (file.parent, folder) if word[0] != "/"}:
            if os.path.isfile(path) and not is_installed(path):
                yield path
