"""Tables as spreadsheets save them: any separator, and a decimal point or comma."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable

from instances.errors import InputError

Row = tuple[int, list[str]]  # its line, and its cells

NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,9})?", re.ASCII)

_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d{1,9})?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}' \xa0\u202f]\d{{3}})+([{mark}]\d+)?", re.ASCII)
    for mark, other in (".,", ",.")
}
_SAMPLE = 200  # lines


def rows_of(text: str) -> list[Row]:
    """The rows that hold anything, with their cells trimmed."""
    if stated := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        text = text[stated.end() - 1 :]
    separator = stated[1] if stated and stated[1] in ",;\t|" else _separator(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: this is not CSV ({error}).") from None
    return [row for row in rows if any(row[1])]


def _separator(text: str) -> str:
    """The one that most lines have equally often. A comma may be a number's, so it comes late."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", _SAMPLE)[:_SAMPLE]]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else " "


class Notation:
    """How one file writes its numbers, told from all of them together."""

    def __init__(self, cells: Iterable[str]) -> None:
        proofs: dict[str, str] = {}
        doubtful: dict[str, str] = {}  # 1,234 and 1.234
        for cell in cells:
            if "," in cell or "." in cell:
                marks = [mark for mark in ".," if _with_point(cell, mark)]
                if len(marks) == 1:
                    proofs.setdefault(marks[0], cell)
                elif marks:
                    doubtful.setdefault("," if "," in cell else ".", cell)
        if len(proofs) == 2:
            raise InputError(
                f"{proofs['.']} has a decimal point, and {proofs[',']} a decimal comma. "
                "Write all numbers in one way."
            )
        if not proofs and "," in doubtful:
            raise InputError(
                f"the comma in {doubtful[',']} may mark decimals or thousands. Write decimals with "
                "a point, and thousands with no mark."
            )
        self._mark = next(iter(proofs), ".")

    def plain(self, cell: str) -> str | None:
        """The number as Python writes it, or None if the cell is no number."""
        return _with_point(cell, self._mark)


def _with_point(cell: str, mark: str) -> str | None:
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if NUMBER.fullmatch(cell) and (mark == "." or "." not in cell):
        return cell
    if _GROUPED[mark].fullmatch(cell):
        return re.sub(rf"[^-+\d{mark}]", "", cell).replace(",", ".")
    return cell.replace(",", ".") if mark == "," and _COMMA.fullmatch(cell) else None
