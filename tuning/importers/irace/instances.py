"""A scenario's training and test instances, as the entries of a study."""

import glob
import os
import re
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.text import read_text
from tuning.importers.irace.command import command_line
from tuning.importers.irace.scenario import Options, is_of_irace_3
from tuning.importers.shell import Shell, quote_around
from tuning.targets.dependencies import absolute, digest, files_in

MOST_CLASSES = 20


class _Entry(NamedTuple):
    instance: Path | str  # a text, if it names no file
    arguments: tuple[str, ...] = ()


class _Set(NamedTuple):
    entries: list[_Entry]
    folder: Path | None = None  # if they are all the files in it


def instances_table(
    options: Options, home: Path, run_in: Path, shell: Shell, notes: list[str]
) -> dict[str, Any]:
    train, test = (_read(role, options, home, run_in, shell, notes) for role in ("train", "test"))
    if seen := len(test.entries) - len(unseen := _unseen(test.entries, train.entries)):
        notes.append(f"{seen} test entries are also for training, so they are left out.")
        test = _Set(unseen)
    if test.entries and "{instanceID}" in command_line(options):
        first = len(train.entries) + 1
        notes.append(f"Test instances get the ids {first}, {first + 1}, ..., not 1t, 2t, ...")
    # A study would take a text for a file, if its folder had one of that name.
    texts = (one for one, _ in train.entries + test.entries if isinstance(one, str))
    base = run_in if any(os.path.exists(home / text) for text in texts) else home
    return {
        "folder": str(base),
        "train": _written(train, base),
        "test": _written(test, base) or None,
        "features": _classes(train, int(options.get("blockSize", 1)), base, notes),
    }


def _classes(train: _Set, size: int, base: Path, notes: list[str]) -> dict[str, list[int]] | None:
    """A block of irace's has one instance of each class, so that no class decides alone. As
    features, the classes keep a search's first instances in balance too."""
    if size <= 1:
        return None
    if size > MOST_CLASSES or len(train.entries) % size or len(train.entries) == size:
        notes.append(
            f"blockSize is not used: it takes two or more whole blocks, of up to {MOST_CLASSES}."
        )
        return None
    notes.append("blockSize gives the features: an instance's place in its block is its class.")
    found = {}
    for k, (instance, arguments) in enumerate(train.entries):
        name = _within(instance, base) if isinstance(instance, Path) else instance
        found[" ".join([name, *map(shlex.quote, arguments)])] = [
            int(place == k % size) for place in range(size)
        ]
    return found


def _unseen(test: list[_Entry], train: list[_Entry]) -> list[_Entry]:
    """To a study, a copy of a file under the same name is the same instance."""
    shared = set(map(_name, test)).intersection(map(_name, train))
    known = {_identity(entry) for entry in train if _name(entry) in shared}
    return [entry for entry in test if _name(entry) not in shared or _identity(entry) not in known]


def _name(entry: _Entry) -> str:
    return os.path.basename(entry.instance)


def _identity(entry: _Entry) -> tuple[object, ...]:
    if isinstance(entry.instance, str):
        return entry
    return _name(entry), entry.arguments, *map(digest, files_in(entry.instance))


def _read(
    role: str, options: Options, home: Path, run_in: Path, shell: Shell, notes: list[str]
) -> _Set:
    file, folder = options.get(f"{role}InstancesFile"), options.get(f"{role}InstancesDir")
    lines = options.get("instances" if role == "train" else "testInstances")
    if lines:
        file, folder = role, None
    elif file:
        lines = [line.partition("#")[0].strip() for line in read_text(Path(file)).split("\n")]
        if not (lines := list(filter(None, lines))):
            raise InputError(f"{file}: it lists no instance. Write one on each line.")
    if role == "train" and folder is None and file != role:
        folder = _old_default(options, home, run_in, lines or [], notes)
    if not lines:
        return _all_in(Path(folder), notes) if folder else _Set([])
    call = command_line(options)
    quote = quote_around("{instance}", call)
    # irace puts the folder in front of every line, also of one that is a full path.
    start = shlex.quote(f"{folder}/") if folder else ""
    with located(file):
        rows = list(filter(None, (shell.words(f"{start}{quote}{line}{quote}") for line in lines)))
    entries = [_Entry(_instance(name, run_in), tuple(rest)) for name, *rest in rows]
    if re.search(r"\{instance\}\S", call) and any(entry.arguments for entry in entries):
        notes.append(
            "What follows {instance} in its word is joined to the instance. irace joins it to the "
            "instance's last argument."
        )
    if not folder:
        pairs = zip(rows, entries, strict=True)
        files = (row[0] for row, (path, _) in pairs if isinstance(path, Path))
        if relative := next((name for name in files if not os.path.isabs(name)), ""):
            notes.append(f"The runner gets a full path, where irace passes {excerpt(relative)}.")
    elif lacking := [one for one, _ in entries if isinstance(one, str)]:
        notes.append(f"There is no {lacking[0]} yet.")
    if len(distinct := list(dict.fromkeys(entries))) < len(entries):
        notes.append(f"A {role} instance that is listed twice counts once, so later ids are lower.")
    return _Set(distinct)


def _old_default(
    options: Options, home: Path, run_in: Path, lines: list[str], notes: list[str]
) -> str | None:
    """irace 3 looked in ./Instances. That holds only for a scenario that irace 4 would refuse."""
    folder = home / "Instances"
    if not lines or (is_of_irace_3(options) and folder.is_dir()):
        notes.append("trainInstancesDir is not set, so it is ./Instances, as in irace 3.")
        return str(folder)
    first = lines[0].split()[0] if lines[0].split() else ""
    if os.path.exists(folder / first) and not os.path.exists(run_in / first):
        notes.append(
            f"{excerpt(first)} is passed as it is, as in irace 4. For irace 3's default, set "
            'trainInstancesDir = "./Instances".'
        )
    return None


def _all_in(folder: Path, notes: list[str]) -> _Set:
    if not os.path.isdir(folder):
        notes.append(f"There is no {folder} yet.")
    found = glob.glob("**/*", root_dir=folder, recursive=True)
    names = sorted(name for name in found if os.path.isfile(folder / name))
    if names != sorted(names, key=lambda name: name.casefold().replace("_", " ")):
        notes.append(f"The files in {folder} get their ids in ASCII order, not in the locale's.")
    return _Set([_Entry(folder / name) for name in names], folder)


def _instance(text: str, run_in: Path) -> Path | str:
    return path if text and os.path.exists(path := absolute(run_in, text)) else text


def _written(listed: _Set, base: Path) -> list[Any]:
    if listed.folder:
        return [os.path.join(glob.escape(_within(listed.folder, base)), "**", "*")]
    entries: list[Any] = []
    for instance, arguments in listed.entries:
        name = _within(instance, base) if isinstance(instance, Path) else instance
        is_plain = not arguments and not glob.has_magic(name)
        entries.append(name if is_plain else {"instance": name, "arguments": arguments or None})
    return entries


def _within(path: Path, base: Path) -> str:
    """`..` from a link leads elsewhere."""
    is_near = path.is_relative_to(base) or (
        path.is_relative_to(base.parent) and base == base.resolve()
    )
    return os.path.relpath(path, base) if is_near else str(path)
