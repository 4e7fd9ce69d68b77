"""How one file writes its numbers: with a decimal point or comma, and maybe marks for thousands."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from swarmtune.errors import InputError
from swarmtune.sheets import NUMBER

_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d{1,9})?", re.ASCII)
_WITH_THOUSANDS = {  # by the decimal mark
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other}'\u2019 \xa0\u202f]\d{{3}})+([{mark}]\d+)?", re.ASCII
    )
    for mark, other in _OTHER_MARK.items()
}


class Stored(str):
    """A number that a workbook holds as such, so that no notation applies to it."""


class Notation:
    """The decimal mark of one file, told from its numbers.

    Args:
        cells: the cells that must be numbers.
        columns: the file's other columns. Those of numbers decide where `cells` leave it open.
        separator: what stands between the file's cells.

    Attributes:
        doubts: sentences on what the user should check.
    """

    def __init__(
        self, cells: Iterable[str], columns: Iterable[Collection[str]] = (), separator: str = ""
    ) -> None:
        self.doubts: list[str] = []
        evidence = _evidence_in(cells)
        mark = _mark_of_cells(evidence)
        if mark is None:
            mark = self._mark_of_columns(columns, evidence)
        if mark is None:
            self._check_decimal_point(evidence, separator)
        self._mark = mark or "."
        self._is_proven = mark is not None

    def plain(self, cell: str) -> str | None:
        """Gives the number as Python writes it, or None if the cell is no number."""
        return _with_point(cell, self._mark)

    def leaves_open(self, cell: str) -> bool:
        """Tells whether the cell has a comma whose meaning nothing in the file settles."""
        return not self._is_proven and "," in cell and len(_possible_marks(cell)) == 2

    def _mark_of_columns(
        self, columns: Iterable[Collection[str]], evidence: "_Evidence"
    ) -> str | None:
        """Gives the mark that the other columns agree on, and notes a cell that it changes."""
        proofs = _proofs_in_columns(columns)
        if len(proofs) != 1:
            return None
        [(mark, proof)] = proofs.items()
        grouped = evidence.ambiguous.get(_OTHER_MARK[mark])
        if grouped:
            self.doubts.append(
                f"{grouped} is read as {_with_point(grouped, mark)}, since {proof} has a "
                f"decimal {_MARK_NAMES[mark]}."
            )
        return mark

    def _check_decimal_point(self, evidence: "_Evidence", separator: str) -> None:
        """Refuses or doubts the cells that a decimal point, taken without proof, may misread."""
        if "," in evidence.ambiguous:
            raise InputError(
                f"the comma in {evidence.ambiguous[',']} may mark decimals or thousands. "
                "Write decimals with a point, and thousands with no mark."
            )
        cell = evidence.ambiguous.get(".")
        if cell is None:
            return
        # Semicolons come from countries that write 1.250 for 1250, and so does 1.250 beside 980.
        is_padded = evidence.has_whole_number and cell.endswith("0")
        if separator == ";" or is_padded:
            self.doubts.append(
                f"the point in {cell} is read as a decimal point. If it marks thousands, remove it."
            )


def is_number(cell: str) -> bool:
    """Tells whether a cell is a number with either decimal mark."""
    return bool(_possible_marks(cell))


class _Evidence(NamedTuple):
    proofs: dict[str, str]  # for a decimal mark, the first cell that is a number only with it
    ambiguous: dict[str, str]  # for a mark, the first cell such as 1,234 or 1.234 that has it
    has_whole_number: bool


def _evidence_in(cells: Iterable[str]) -> _Evidence:
    proofs: dict[str, str] = {}
    ambiguous: dict[str, str] = {}
    has_whole_number = False
    for cell in cells:
        if "," not in cell and "." not in cell:
            has_whole_number = has_whole_number or cell.isdigit()
            continue
        marks = _possible_marks(cell)
        if len(marks) == 1:
            proofs.setdefault(marks[0], cell)
        elif marks and not isinstance(cell, Stored):
            ambiguous.setdefault("," if "," in cell else ".", cell)
    return _Evidence(proofs, ambiguous, has_whole_number)


def _mark_of_cells(evidence: _Evidence) -> str | None:
    proofs = evidence.proofs
    if len(proofs) == 2:
        raise InputError(
            f"{proofs['.']} has a decimal point, and {proofs[',']} a decimal comma. "
            "Write all numbers in one way."
        )
    return next(iter(proofs), None)


def _proofs_in_columns(columns: Iterable[Collection[str]]) -> dict[str, str]:
    """Gives, for a decimal mark, a cell of the first column that holds numbers only with it."""
    proofs: dict[str, str] = {}
    for column in columns:
        cells = [cell for cell in dict.fromkeys(column) if cell]
        marks = [mark for mark in _MARK_NAMES if _are_numbers(cells, mark)]
        if len(marks) != 1:
            continue
        [mark] = marks
        # Versions such as 3.1 and 3.10 are not distinct numbers, and so prove nothing.
        numbers = {float(_with_point(cell, mark) or 0) for cell in cells}
        if len(numbers) == len(cells):
            proof = next(cell for cell in cells if _possible_marks(cell) == marks)
            proofs.setdefault(mark, proof)
    return proofs


def _are_numbers(cells: list[str], mark: str) -> bool:
    return all(_with_point(cell, mark) for cell in cells)


def _possible_marks(cell: str) -> list[str]:
    """Gives the decimal marks with which the cell is a number."""
    return [mark for mark in _MARK_NAMES if _with_point(cell, mark)]


def _with_point(cell: str, mark: str) -> str | None:
    """Rewrites a cell that has this decimal mark as Python writes it. None means no number."""
    if isinstance(cell, Stored):
        return str(cell)
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if NUMBER.fullmatch(cell) and (mark == "." or "." not in cell):
        return cell
    if _WITH_THOUSANDS[mark].fullmatch(cell):
        without_thousands = re.sub(rf"[^-+\d{mark}]", "", cell)
        return without_thousands.replace(",", ".")
    if mark == "," and _WITH_DECIMAL_COMMA.fullmatch(cell):
        return cell.replace(",", ".")
    return None
