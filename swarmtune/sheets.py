"""Tables as spreadsheets save them: any separator."""

import csv
import io
import re
from collections import Counter

from swarmtune.errors import InputError

Row = tuple[int, list[str]]  # its line, and its cells

NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?", re.ASCII)

_HINT = re.compile(r'\A"?sep=(.)"?(?=\n)')  # Excel's own
_SAMPLE = 200  # lines


def rows_of(text: str) -> list[Row]:
    """The rows that hold anything, with their cells trimmed."""
    separator, text = separator_of(text), _HINT.sub("", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: this is not CSV ({error}).") from None
    return [row for row in rows if any(row[1])]


def separator_of(text: str) -> str:
    """The one that most lines have equally often. A comma may be a number's, so it comes late."""
    if (stated := _HINT.match(text)) and stated[1] in ",;\t|":
        return stated[1]
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", _SAMPLE)[:_SAMPLE]]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else " "
