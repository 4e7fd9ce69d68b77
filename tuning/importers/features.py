"""Reads a CSV file of instances' features: SMAC's, or one from a spreadsheet."""

import math
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import rows_of, separator_of
from swarmtune.text import read_text

# SATzilla's programs mark a feature that they could not work out with one of these.
_MISSING_NUMBERS = (-512, -1024)
_MISSING_WORDS = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "inf", "-inf"}
_SAMPLED_CELLS = 50_000  # of a large file, to find the column of names


class _FeatureRow(NamedTuple):
    line: int
    cells: list[str]


class InstanceNames:
    """Finds the instance that a row is about.

    Either name may leave out leading folders, and the row's may leave out the extension.

    Args:
        names: the names that the study gives its instances.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        # For a file name, each instance that ends in it, with the parts of its path.
        self._by_file_name: defaultdict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
        for name in sorted(self._names):
            for spelling in dict.fromkeys([name, _without_arguments(name)]):
                path = _normal_path(spelling)
                for file_name in dict.fromkeys([path.name, path.stem]):
                    parts = (*path.parts[:-1], file_name)
                    self._by_file_name[file_name].append((name, parts))

    def meant_by(self, text: str) -> list[str]:
        """Gives the names of all the instances that `text` may stand for."""
        if text in self._names:
            return [text]
        written = _normal_path(text).parts or ("",)
        return [
            name
            for name, parts in self._by_file_name.get(written[-1], ())
            if parts[-len(written) :] == written[-len(parts) :]
        ]


def read_features(path: Path, instances: Sequence[str]) -> dict[str, list[float]]:
    """Gives the features of each instance that has a row. A missing value is NaN.

    Args:
        path: the CSV file. One column names the instances, and the others hold features.
        instances: the names of the study's training instances.
    """
    text = read_text(path)
    names = InstanceNames(instances)
    with located(path):
        all_rows = [_FeatureRow(line, cells) for line, cells in rows_of(text)]
        name_column = _name_column(all_rows, names)
        row_by_instance = _row_by_instance(all_rows, name_column, names)
        if not row_by_instance:
            raise InputError(
                f"no row names a training instance, such as {excerpt(instances[0])}. Give each a "
                "row with its name and its numbers."
            )
        rows = list(row_by_instance.values())
        _check_widths(rows)
        features = _features(rows, name_column, separator_of(text))
    by_instance = {}
    for position, name in enumerate(row_by_instance):
        by_instance[name] = [feature[position] for feature in features]
    return by_instance


def _normal_path(name: str) -> PurePosixPath:
    return PurePosixPath(os.path.normpath(name.replace("\\", "/")))


def _without_arguments(name: str) -> str:
    path, _, _ = name.partition(" ")
    return path


def _name_column(rows: list[_FeatureRow], names: InstanceNames) -> int:
    """Gives the first column that names most instances, as numbers may name some by chance."""
    if not rows:
        return 0
    cell_count = len(rows) * len(rows[-1].cells)
    step = max(cell_count // _SAMPLED_CELLS, 1)
    named_in: defaultdict[int, set[str]] = defaultdict(set)
    for row in rows[::step]:
        for column, cell in enumerate(row.cells):
            named_in[column].update(names.meant_by(cell))
    return max(named_in, key=lambda column: len(named_in[column]))


def _row_by_instance(
    rows: list[_FeatureRow], name_column: int, names: InstanceNames
) -> dict[str, _FeatureRow]:
    """Gives each instance its row. Titles, headings and other instances are passed over."""
    candidates: defaultdict[str, list[_FeatureRow]] = defaultdict(list)
    for row in rows:
        if len(row.cells) > name_column:
            for name in names.meant_by(row.cells[name_column]):
                candidates[name].append(row)

    row_by_instance = {}
    instance_by_line: dict[int, str] = {}
    for name, fitting_rows in candidates.items():
        row = _only_row(name, fitting_rows, name_column)
        # One row may serve the same file with several lists of arguments.
        earlier = instance_by_line.setdefault(row.line, name)
        if _normal_path(_without_arguments(earlier)) != _normal_path(_without_arguments(name)):
            written = excerpt(row.cells[name_column])
            raise InputError(f"line {row.line}: {written} fits {earlier} and {name}. Write it out.")
        row_by_instance[name] = row
    return row_by_instance


def _only_row(name: str, fitting_rows: list[_FeatureRow], name_column: int) -> _FeatureRow:
    """Chooses among the rows that fit an instance. Those with its name in full go first."""
    exact_rows = [row for row in fitting_rows if row.cells[name_column] == name]
    first, *others = exact_rows or fitting_rows
    for other in others:
        if other.cells != first.cells:
            raise InputError(
                f"lines {first.line} and {other.line} are both about {name}. Keep one."
            )
    return first


def _check_widths(rows: list[_FeatureRow]) -> None:
    """Refuses a row that ends before a column in which another row has a value."""
    widest = max(len(row.cells) for row in rows)
    for row in rows:
        width = len(row.cells)
        if width < widest and any(any(other.cells[width:]) for other in rows):
            raise InputError(
                f"line {row.line} has {width} cells, and another has {widest}. Check its "
                "separators, and leave a missing value's cell empty."
            )


def _features(rows: list[_FeatureRow], name_column: int, separator: str) -> list[list[float]]:
    """Gives a list for each feature, with a number for each row."""
    columns = []
    for column in range(min(len(row.cells) for row in rows)):
        cells = [row.cells[column] for row in rows]
        if column != name_column and any(cells):
            columns.append(cells)
    if not columns:
        raise InputError("there are only names. Add a column for each feature.")

    notation = Notation(chain.from_iterable(columns), (), separator)
    lines = [row.line for row in rows]
    features = []
    for cells in columns:
        if _holds_words(cells):
            features += _indicators(cells)
        else:
            features.append(_numbers(cells, lines, notation))
    return features


def _holds_words(cells: list[str]) -> bool:
    """Tells whether fewer than half of a column's values are numbers."""
    values = [cell for cell in cells if cell.casefold() not in _MISSING_WORDS]
    return 2 * sum(map(is_number, values)) < len(values)


def _indicators(cells: list[str]) -> list[list[float]]:
    """Gives a feature of 0 and 1 for each word that recurs, such as the name of a family."""
    words = [unicodedata.normalize("NFKC", cell).casefold() for cell in cells]
    indicators = []
    for category, count in Counter(words).items():
        if count > 1 and category not in _MISSING_WORDS:
            indicators.append([float(word == category) for word in words])
    return indicators


def _numbers(cells: list[str], lines: list[int], notation: Notation) -> list[float]:
    numbers = []
    for line, cell in zip(lines, cells, strict=True):
        plain = notation.plain(cell)
        if not plain and cell.casefold() not in _MISSING_WORDS:
            raise InputError(
                f"line {line}: {excerpt(cell)} stands among numbers. Correct it, or leave the cell "
                "empty if the value is missing."
            )
        if plain and float(plain) not in _MISSING_NUMBERS:
            numbers.append(float(plain))
        else:
            numbers.append(math.nan)
    return numbers
