"""Reads a CSV file of instances' features: SMAC's, or one from a spreadsheet."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from swarmtune.errors import InputError, excerpt, located
from swarmtune.notation import Notation, is_number
from swarmtune.sheets import rows_of, separator_of
from swarmtune.text import read_text
from tuning.importers.instance_names import InstanceNames

# SATzilla's programs mark a feature that they could not work out with one of these.
_MISSING_NUMBERS = (-512, -1024)
_MISSING_WORDS = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "inf", "-inf"}
_MAX_CATEGORIES = 200  # of a column of words; each takes a number for every instance
_SAMPLED_CELLS = 50_000  # of a large file, to find the column of names


class _FeatureRow(NamedTuple):
    line: int
    cells: list[str]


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


def _name_column(rows: list[_FeatureRow], names: InstanceNames) -> int:
    """Gives the first column that names most instances, as numbers may name some by chance."""
    if not rows:
        return 0
    cell_count = len(rows) * len(rows[-1].cells)
    step = max(cell_count // _SAMPLED_CELLS, 1)
    cells_in: defaultdict[int, set[str]] = defaultdict(set)
    for row in rows[::step]:
        for column, cell in enumerate(row.cells):
            cells_in[column].add(cell)

    def named_instances(column: int) -> int:
        named = [names.meant_by(cell) for cell in cells_in[column]]
        return len({instances[0] for instances in named if instances})  # one at most for a cell

    return max(cells_in, key=named_instances)


def _row_by_instance(
    rows: list[_FeatureRow], name_column: int, names: InstanceNames
) -> dict[str, _FeatureRow]:
    """Gives each instance its row. Titles, headings and other instances are passed over."""
    rows_by_text: defaultdict[str, list[_FeatureRow]] = defaultdict(list)
    for row in rows:
        if len(row.cells) > name_column:
            rows_by_text[row.cells[name_column]].append(row)

    row_by_instance = {}
    for name, texts in names.closest(rows_by_text).items():
        first, *others = chain.from_iterable(rows_by_text[text] for text in texts)
        for other in others:
            if _values(other, name_column) != _values(first, name_column):
                raise InputError(
                    f"lines {first.line} and {other.line} are both about {name}. Keep one."
                )
        row_by_instance[name] = first
    return row_by_instance


def _values(row: _FeatureRow, name_column: int) -> list[str]:
    return [cell for column, cell in enumerate(row.cells) if column != name_column]


def _check_widths(rows: list[_FeatureRow]) -> None:
    """Refuses a row that ends before a column in which another row has a value."""
    shortest = min(rows, key=lambda row: len(row.cells))
    width = len(shortest.cells)
    for row in rows:
        if any(row.cells[width:]):
            raise InputError(
                f"line {shortest.line} has {width} cells, and another has {len(row.cells)}. Check "
                "its separators, and leave a missing value's cell empty."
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
    counts = Counter(word for word in words if word not in _MISSING_WORDS)
    recurring = {word for word, count in counts.most_common(_MAX_CATEGORIES) if count > 1}
    categories = [word for word in counts if word in recurring]
    return [[float(word == category) for word in words] for category in categories]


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
