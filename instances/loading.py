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
from typing import NamedTuple

from instances import catalogue, download
from instances.claims import check_optimum
from instances.generators import generated
from instances.instance import Instance
from instances.layouts import parse
from swarmtune.errors import InputError, excerpt, located, unknown
from swarmtune.text import read_text

StrPath = str | os.PathLike[str]

_NUMBERED = re.compile(r"(?P<file>.+)#(?P<index>\d{1,9})", re.ASCII | re.DOTALL)
_LIST_HINT = "`swarmtune instances list` shows the catalogue."


def load(instance: StrPath, *, layout: str | None = None) -> Instance:
    """Loads one instance from a file, the catalogue or a generator.

    Args:
        instance: a path (`path#3` for the fourth instance in a file), a catalogue name such as
            `"5.100-00"`, or a generated instance's name such as `"mkp-10x250-0.25-1"`.
        layout: the file's layout, such as `"orlib"`. By default it is told from the file.
    """
    loaded = load_all(instance, layout=layout)
    if len(loaded) > 1:
        raise InputError(
            f"{instance} holds {len(loaded)} instances. Name one, "
            f"from {loaded[0].name} to {loaded[-1].name}."
        )
    return loaded[0]


def load_all(
    instances: StrPath, *, layout: str | None = None, folder: StrPath = "."
) -> list[Instance]:
    """Loads a list of instances. A file comes before a catalogue name that is spelt the same.

    Args:
        instances: anything that `load` takes, a file of several instances, the name of a
            catalogue set, or a pattern for files or catalogue names, such as `"5.100-*"`.
        layout: the files' layout, such as `"orlib"`. By default it is told from each file.
        folder: what paths are relative to.
    """
    text = os.fspath(instances)
    base = Path(folder)
    if _is_file(base, text):
        return _from_file(base, text, layout)

    numbered = _NUMBERED.fullmatch(text)
    if numbered and _is_file(base, numbered["file"]):
        return _from_file(base, numbered["file"], layout, only=int(numbered["index"]))

    instance = generated(text)
    if instance is not None:
        return [instance]

    is_pattern = any(character in text for character in "*?[")
    if is_pattern:
        loaded = _from_matching_files(base, text, layout)
        if loaded:
            return loaded

    entries = _catalogue_entries(text)
    if entries:
        return [_from_catalogue(entry).instance for entry in entries]

    if is_pattern:
        raise InputError(
            f"{excerpt(text)} matches no file in {base.resolve()} and no name in the catalogue. "
            "Check the pattern and the folder."
        )
    raise _not_found(base, numbered["file"] if numbered else text)


def fetch(name: str) -> list[Path]:
    """Gives the paths of the catalogue's files, and downloads those that are not here yet.

    Args:
        name: the name of a set or of an instance, or a pattern such as `"5.100-*"`.
    """
    entries = _catalogue_entries(name)
    if not entries:
        raise unknown("set", name, [*catalogue.sets(), *catalogue.entries()], _LIST_HINT)
    paths = [_from_catalogue(entry).path for entry in entries]
    return list(dict.fromkeys(paths))


def _catalogue_entries(text: str) -> list[catalogue.Entry]:
    """Gives the entries of the set of this name, or else those whose names match the pattern."""
    if text in catalogue.sets():
        return catalogue.sets()[text]
    entries = catalogue.entries()
    return [entries[name] for name in fnmatch.filter(entries, text)]


class _Fetched(NamedTuple):
    instance: Instance
    path: Path


def _from_catalogue(entry: catalogue.Entry) -> _Fetched:
    path = download.provided(entry.source)
    if path is not None:
        return _Fetched(_verified(path, entry), path)
    path = download.cached(entry.source)
    if path is not None:
        with suppress(InputError):  # a damaged copy in our own cache is replaced
            return _Fetched(_verified(path, entry), path)
    path = download.download(entry.source)
    return _Fetched(_verified(path, entry), path)


def _verified(path: Path, entry: catalogue.Entry) -> Instance:
    """Reads an entry's instance. Other numbers would be measured against the wrong best value."""
    in_file = _read(path, None)
    if entry.index >= len(in_file) or in_file[entry.index].checksum != entry.checksum:
        raise InputError(
            f"{path} does not hold the catalogue's {entry.name}: its numbers differ. "
            f"Replace it with {entry.source.url}, or give its path to use it as your own instance."
        )
    instance = _named(in_file[entry.index], entry.name)
    instance.best_known = entry.best_known
    return instance


def _from_matching_files(base: Path, pattern: str, layout: str | None) -> list[Instance]:
    loaded = []
    for name in sorted(glob.glob(os.path.expanduser(pattern), root_dir=base, recursive=True)):
        if _is_file(base, name):
            loaded += _from_file(base, name, layout)
    return loaded


def _from_file(
    base: Path, name: str, layout: str | None, only: int | None = None
) -> list[Instance]:
    """Reads all of a file's instances or the one at `only`, and warns of what is doubtful."""
    in_file = _read(_path(base, name), layout)
    if only is not None and only >= len(in_file):
        raise InputError(f"{name}#{only}: the file's instances go from #0 to #{len(in_file) - 1}.")
    if len(in_file) == 1:
        loaded = [_named(in_file[0], name)]
    elif only is not None:
        loaded = [_named(in_file[only], f"{name}#{only}")]
    else:
        loaded = [_named(instance, f"{name}#{index}") for index, instance in enumerate(in_file)]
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
