"""Finds the instances that the rows of a table are about, such as of features or references."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt

_Parts = tuple[str, ...]  # of a path


class _Closeness(NamedTuple):
    """How well a text fits an instance. The greater one fits better."""

    is_exact: bool
    is_whole: bool  # it has the instance's arguments, or the instance has none
    shared_parts: int
    shares_all: bool  # it has no folder that the instance's name lacks
    has_extension: bool


_EXACT = _Closeness(
    is_exact=True, is_whole=True, shared_parts=0, shares_all=True, has_extension=True
)


class _Spelling(NamedTuple):
    instance: str
    is_whole: bool
    has_extension: bool


class InstanceNames:
    """The names of a study's instances, and the texts that may stand for them.

    Either may leave out leading folders. A text may also leave out the extension and the arguments.

    Args:
        names: the names that the study gives its instances.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._by_path: defaultdict[_Parts, list[_Spelling]] = defaultdict(list)
        self._by_ending: defaultdict[_Parts, list[_Spelling]] = defaultdict(list)
        for name in self._names:
            for parts, spelling in _spellings(name):
                self._by_path[parts].append(spelling)
                for ending in _endings(parts):
                    self._by_ending[ending].append(spelling)

    def __contains__(self, text: object) -> bool:
        """Tells whether a text may stand for any instance."""
        return isinstance(text, str) and any(self._fits(text))

    def meant_by(self, text: str) -> list[str]:
        """Gives the names of all the instances that `text` may stand for."""
        return list(dict.fromkeys(name for name, _ in self._fits(text)))

    def closest(self, texts: Iterable[str]) -> dict[str, list[str]]:
        """Gives each instance the texts that fit it best. One that none fits is left out.

        Raises:
            InputError: if one text is the best for two files.
        """
        best: dict[str, _Closeness] = {}
        closest: dict[str, list[str]] = {}
        for text in dict.fromkeys(texts):
            for name, closeness in self._fits(text):
                if name not in best or closeness > best[name]:
                    best[name] = closeness
                    closest[name] = [text]
                elif closeness == best[name]:
                    closest[name].append(text)
        _check_one_file_each(closest)
        return closest

    def keys_in(self, table: Mapping[str, object]) -> dict[str, str]:
        """Gives each instance the key of its entry in a table, if it has one.

        Raises:
            InputError: if two keys fit an instance equally well, and their entries differ.
        """
        keys = {}
        for name, (first, *others) in self.closest(table).items():
            for other in others:
                if table[other] != table[first]:
                    raise InputError(
                        f"{excerpt(first)} and {excerpt(other)} are both about {name}. Keep one."
                    )
            keys[name] = first
        return keys

    def _fits(self, text: str) -> Iterator[tuple[str, _Closeness]]:
        if text in self._names:
            yield text, _EXACT
            return
        if not text:
            return
        parts = _normal_path(text).parts
        for ending in _endings(parts):
            shares_all = ending == parts
            index = self._by_ending if shares_all else self._by_path
            for spelling in index.get(ending, ()):
                closeness = _Closeness(
                    is_exact=False,
                    is_whole=spelling.is_whole,
                    shared_parts=len(ending),
                    shares_all=shares_all,
                    has_extension=spelling.has_extension,
                )
                yield spelling.instance, closeness


def _spellings(name: str) -> Iterator[tuple[_Parts, _Spelling]]:
    for text in dict.fromkeys([name, _without_arguments(name)]):
        path = _normal_path(text)
        for file_name in dict.fromkeys([path.name, path.stem]):
            spelling = _Spelling(name, is_whole=text == name, has_extension=file_name == path.name)
            yield (*path.parts[:-1], file_name), spelling


def _endings(parts: _Parts) -> list[_Parts]:
    return [parts[start:] for start in range(len(parts))]


def _check_one_file_each(closest: dict[str, list[str]]) -> None:
    """One text may serve the same file with several lists of arguments, but not two files."""
    instance_by_text: dict[str, str] = {}
    for name, texts in closest.items():
        for text in texts:
            earlier = instance_by_text.setdefault(text, name)
            if earlier != name and _file_of(earlier) != _file_of(name):
                raise InputError(f"{excerpt(text)} fits {earlier} and {name}. Write it out.")


def _file_of(name: str) -> PurePosixPath:
    return _normal_path(_without_arguments(name))


def _normal_path(name: str) -> PurePosixPath:
    return PurePosixPath(os.path.normpath(name.replace("\\", "/")))


def _without_arguments(name: str) -> str:
    path, _, _ = name.partition(" ")
    return path
