"""From what a user writes (a path, a name, a set or a glob) to instances."""

import copy
import fnmatch
import glob
import logging
import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from instances import catalogue, download
from instances.claims import check_optimum
from instances.generators import generated
from instances.instance import Instance
from instances.layouts import parse
from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text

StrPath = str | os.PathLike[str]

_NUMBERED = re.compile(r"(.+)#(\d{1,9})", re.ASCII | re.DOTALL)
_LIST_HINT = "`swarmtune instances list` shows the catalogue."


def load(instance: StrPath, *, layout: str | None = None) -> Instance:
    """One instance: a path (`path#3` for the fourth in a file), a catalogue or generated name."""
    found = load_all(instance, layout=layout)
    if len(found) > 1:
        raise InputError(
            f"{instance} holds {len(found)} instances. Name one, "
            f"from {found[0].name} to {found[-1].name}."
        )
    return found[0]


def load_all(
    instances: StrPath, *, layout: str | None = None, folder: StrPath = "."
) -> list[Instance]:
    """As `load`, but also takes a set's name, a glob, or a file of several instances.

    Paths are relative to `folder`. A file comes before a catalogue name that is spelt the same.
    """
    text, base = os.fspath(instances), Path(folder)
    if _is_file(base, text):
        return _from_file(base, text, layout)
    if (numbered := _NUMBERED.fullmatch(text)) and _is_file(base, numbered[1]):
        return _from_file(base, numbered[1], layout, int(numbered[2]))
    if instance := generated(text):
        return [instance]
    if is_glob := any(character in text for character in "*?["):
        matches = glob.glob(os.path.expanduser(text), root_dir=base, recursive=True)
        if names := sorted(name for name in matches if _is_file(base, name)):
            return [instance for name in names for instance in _from_file(base, name, layout)]
    if entries := _entries(text):
        return [_from_catalogue(entry)[0] for entry in entries]
    if is_glob:
        raise InputError(
            f"{excerpt(text)} matches no file in {base.resolve()} and no name in the catalogue. "
            "Check the pattern and the folder."
        )
    raise _not_found(base, numbered[1] if numbered else text)


def fetch(name: str) -> list[Path]:
    """The files of a catalogue set, instance or pattern, downloaded if they are not here yet."""
    entries = _entries(name)
    if not entries:
        raise unknown("set", name, [*catalogue.sets(), *catalogue.entries()], _LIST_HINT)
    return list(dict.fromkeys(_from_catalogue(entry)[1] for entry in entries))


def _entries(text: str) -> list[catalogue.Entry]:
    entries = catalogue.entries()
    return catalogue.sets().get(text) or [entries[name] for name in fnmatch.filter(entries, text)]


def _from_catalogue(entry: catalogue.Entry) -> tuple[Instance, Path]:
    if path := download.provided(entry.source):
        return _verified(path, entry), path
    if path := download.cached(entry.source):
        with suppress(InputError):  # a damaged copy in our own cache is replaced
            return _verified(path, entry), path
    path = download.download(entry.source)
    return _verified(path, entry), path


def _verified(path: Path, entry: catalogue.Entry) -> Instance:
    """Other numbers under a catalogue name would be measured against the wrong best value."""
    found = _read(path, None)[entry.index : entry.index + 1]
    if not found or found[0].checksum != entry.checksum:
        raise InputError(
            f"{path} does not hold the catalogue's {entry.name}: its numbers differ. "
            f"Replace it with {entry.source.url}, or give its path to use it as your own instance."
        )
    instance = _named(found[0], entry.name)
    instance.best_known = entry.best_known
    return instance


def _from_file(
    base: Path, name: str, layout: str | None, only: int | None = None
) -> list[Instance]:
    found = _read(_path(base, name), layout)
    if only is not None and only >= len(found):
        raise InputError(f"{name}#{only}: the file's instances go from #0 to #{len(found) - 1}.")
    loaded = [
        _named(instance, f"{name}#{index}" if len(found) > 1 else name)
        for index, instance in enumerate(found)
        if only in (None, index)
    ]
    for instance in loaded:
        for doubt in (*instance._doubts, *check_optimum(instance)):
            logging.getLogger("swarmtune").warning("%s: %s", instance.name, doubt)
    return loaded


def _read(path: Path, layout: str | None) -> list[Instance]:
    text = read_text(path)
    with located(path):
        return _parse_once(text, layout)


_parse_once = lru_cache(maxsize=1)(parse)  # a set's thirty instances share a file


def _named(instance: Instance, name: str) -> Instance:
    instance = copy.copy(instance)
    instance.name = name
    return instance


def _path(base: Path, name: str) -> Path:
    return base / os.path.expanduser(name)  # Path's own raises on "~nobody"


def _is_file(base: Path, name: str) -> bool:
    return os.path.isfile(_path(base, name))  # Path's own raises on a long name


def _not_found(base: Path, text: str) -> InputError:
    path = _path(base, text)
    if text and os.path.isdir(path):
        return InputError(f"{text} is a folder. For the files in it, write {Path(text, '*')}.")
    neighbours: list[str] = []
    with suppress(OSError, ValueError):
        neighbours = [str(Path(text).with_name(file.name)) for file in path.parent.iterdir()]
    known = [*catalogue.entries(), *catalogue.sets(), *neighbours]
    return unknown("instance", text, known, f"There is no file {path.absolute()}; {_LIST_HINT}")
