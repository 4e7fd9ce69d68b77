"""Reads a CSV file of instances' features: SMAC's, or one from a spreadsheet."""

import math
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import Row, rows_of, separator_of
from swarmtune.text import read_text

MISSING = (-512, -1024)  # as SATzilla's programs mark a feature that they could not work out
_NOTHING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "inf", "-inf"}


class InstanceNames:
    """Finds the instance that a row is about. Either name may leave out leading folders, and the
    row's may leave out the extension."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._by_end: defaultdict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
        for name in sorted(self._names):
            for bare in dict.fromkeys([name, name.split(" ")[0]]):  # arguments may follow it
                path = _path(bare)
                for end in dict.fromkeys([path.name, path.stem]):
                    self._by_end[end].append((name, (*path.parts[:-1], end)))

    def meant_by(self, text: str) -> list[str]:
        if text in self._names:
            return [text]
        written = _path(text).parts or ("",)
        return [
            name
            for name, parts in self._by_end.get(written[-1], ())
            if parts[-len(written) :] == written[-len(parts) :]
        ]


def read_features(path: Path, instances: Sequence[str]) -> dict[str, list[float]]:
    """Of those instances that have a row. NaN is a missing value."""
    text, names = read_text(path), InstanceNames(instances)
    with located(path):
        rows = rows_of(text)
        named = _name_column(rows, names)
        own = _own_rows(rows, named, names)
        if not own:
            raise InputError(
                f"no row names a training instance, such as {excerpt(instances[0])}. Give each a "
                "row with its name and its numbers."
            )
        width = max(len(cells) for _, cells in own.values())
        for line, cells in own.values():
            if len(cells) < width and any(any(one[len(cells) :]) for _, one in own.values()):
                raise InputError(
                    f"line {line} has {len(cells)} cells, and another has {width}. Check its "
                    "separators, and leave a missing value's cell empty."
                )
        width = min(len(cells) for _, cells in own.values())
        lines = [line for line, _ in own.values()]
        columns = [[cells[k] for _, cells in own.values()] for k in range(width) if k != named]
        if not (columns := list(filter(any, columns))):
            raise InputError("there are only names. Add a column for each feature.")
        notation = Notation((cell for one in columns for cell in one), (), separator_of(text))
        found = [numbers for one in columns for numbers in _numbers(one, lines, notation)]
    return {name: [column[k] for column in found] for k, name in enumerate(own)}


def _path(name: str) -> PurePosixPath:
    return PurePosixPath(os.path.normpath(name.replace("\\", "/")))


def _name_column(rows: list[Row], names: InstanceNames) -> int:
    """The first that names most instances. A column of numbers may name some by chance."""
    known: defaultdict[int, set[str]] = defaultdict(set)
    step = max(len(rows) * len(rows[-1][1]) // 50_000, 1) if rows else 1  # a sample of a large file
    for _, cells in rows[::step]:
        for k, cell in enumerate(cells):
            known[k].update(names.meant_by(cell))
    return max(known, key=lambda k: len(known[k]), default=0)


def _own_rows(rows: list[Row], named: int, names: InstanceNames) -> dict[str, Row]:
    """Titles, headings and other instances are passed over. A name in full goes first."""
    fitting: defaultdict[str, list[Row]] = defaultdict(list)
    for line, cells in rows:
        for name in names.meant_by(cells[named]) if len(cells) > named else ():
            fitting[name].append((line, cells))
    own: dict[str, Row] = {}
    taken: dict[int, str] = {}
    for name, found in fitting.items():
        (line, cells), *others = [row for row in found if row[1][named] == name] or found
        if other := next((row for row in others if row[1] != cells), None):
            raise InputError(f"lines {line} and {other[0]} are both about {name}. Keep one.")
        if _path(taken.setdefault(line, name).split(" ")[0]) != _path(name.split(" ")[0]):
            raise InputError(
                f"line {line}: {excerpt(cells[named])} fits {taken[line]} and {name}. Write it out."
            )
        own[name] = line, cells
    return own


def _numbers(cells: list[str], lines: list[int], notation: Notation) -> list[list[float]]:
    """A column of words, such as a family's name, gives one of 0 and 1 for each that recurs."""
    given = [cell for cell in cells if cell.casefold() not in _NOTHING]
    if 2 * sum(map(is_number, given)) < len(given):
        words = [unicodedata.normalize("NFKC", cell).casefold() for cell in cells]
        recurring = [word for word, n in Counter(words).items() if n > 1 and word not in _NOTHING]
        return [[float(one == word) for one in words] for word in recurring]
    found = []
    for line, cell in zip(lines, cells, strict=True):
        if not (plain := notation.plain(cell)) and cell.casefold() not in _NOTHING:
            raise InputError(
                f"line {line}: {excerpt(cell)} stands among numbers. Correct it, or leave the cell "
                "empty if the value is missing."
            )
        found.append(float(plain) if plain and float(plain) not in MISSING else math.nan)
    return [found]
