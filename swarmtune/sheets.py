"""Tables as spreadsheets save them, with any separator."""

import csv
import io
import re
from collections import Counter

from swarmtune.errors import InputError

NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?", re.ASCII)

_SEPARATORS = "\t;|,"  # the first wins a tie, and a comma may be a number's, so it comes last
_STATED_SEPARATOR = re.compile(r'\A"?sep=(?P<separator>.)"?(?=\n)')  # Excel's first line
_QUOTED = re.compile(r'"[^"]*"')
_SAMPLE_LINES = 200

Row = tuple[int, list[str]]  # its line, and its cells


def rows_of(text: str) -> list[Row]:
    """Gives the rows that hold anything, with their cells trimmed."""
    separator = separator_of(text)
    table = io.StringIO(_STATED_SEPARATOR.sub("", text))
    reader = csv.reader(table, delimiter=separator, skipinitialspace=True, strict=True)
    rows = []
    try:
        for cells in reader:
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                rows.append((reader.line_num, trimmed))
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: this is not CSV ({error}).") from None
    return rows


def separator_of(text: str) -> str:
    """Gives the separator that most lines have equally often, or a space if they have none."""
    stated = _STATED_SEPARATOR.match(text)
    if stated and stated["separator"] in _SEPARATORS:
        return stated["separator"]
    sample = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    lines = [_QUOTED.sub("", line) for line in sample]

    def agreeing_lines(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    best = max(_SEPARATORS, key=agreeing_lines)
    if agreeing_lines(best) == 0:
        return " "
    return best
