"""How one file writes its numbers: with a decimal point or comma, and maybe marks for thousands."""

import re
from collections.abc import Collection, Iterable

from swarmtune.errors import InputError
from swarmtune.sheets import NUMBER

_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d{1,9})?", re.ASCII)
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}([{other}'\u2019 \xa0\u202f]\d{{3}})+([{mark}]\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}
_WORDS = {".": "point", ",": "comma"}
_CURE = "Write decimals with a point, and thousands with no mark."


class Stored(str):
    """A number that a workbook holds as such, so that no notation applies to it."""


class Notation:
    """It is told from the `cells` that must be numbers. Where they leave it open, the file's other
    `columns` of numbers decide. `doubts` has what the user should check."""

    def __init__(
        self, cells: Iterable[str], columns: Iterable[Collection[str]] = (), separator: str = ""
    ) -> None:
        proofs: dict[str, str] = {}
        doubtful: dict[str, str] = {}  # 1,234 and 1.234
        has_whole = False
        for cell in cells:
            if "," not in cell and "." not in cell:
                has_whole = has_whole or cell.isdigit()
            elif len(marks := _marks(cell)) == 1:
                proofs.setdefault(marks[0], cell)
            elif marks and not isinstance(cell, Stored):
                doubtful.setdefault("," if "," in cell else ".", cell)
        if len(proofs) == 2:
            raise InputError(
                f"{proofs['.']} has a decimal point, and {proofs[',']} a decimal comma. "
                "Write all numbers in one way."
            )
        self.doubts: list[str] = []
        if not proofs and len(others := _proofs(columns)) == 1:
            proofs = others
            [(mark, proof)] = proofs.items()
            if grouped := doubtful.get("," if mark == "." else "."):
                self.doubts.append(
                    f"{grouped} is read as {_with_point(grouped, mark)}, since {proof} has a "
                    f"decimal {_WORDS[mark]}."
                )
        if not proofs and "," in doubtful:
            raise InputError(
                f"the comma in {doubtful[',']} may mark decimals or thousands. {_CURE}"
            )
        # Semicolons come from countries that write 1.250 for 1250, and so does 1.250 beside 980.
        is_padded = has_whole and doubtful.get(".", "").endswith("0")
        if not proofs and doubtful and (separator == ";" or is_padded):
            self.doubts.append(
                f"the point in {doubtful['.']} is read as a decimal point. If it marks thousands, "
                "remove it."
            )
        self._mark = next(iter(proofs), ".")
        self._is_proven = bool(proofs)

    def plain(self, cell: str) -> str | None:
        """The number as Python writes it, or None if the cell is no number."""
        return _with_point(cell, self._mark)

    def leaves_open(self, cell: str) -> bool:
        """Whether nothing in the file tells what its comma means."""
        return not self._is_proven and "," in cell and len(_marks(cell)) == 2


def is_number(cell: str) -> bool:
    """In either notation."""
    return bool(_marks(cell))


def _proofs(columns: Iterable[Collection[str]]) -> dict[str, str]:
    """Versions such as 3.1 and 3.10 are not distinct numbers, and so prove nothing."""
    proofs: dict[str, str] = {}
    for column in columns:
        cells = [cell for cell in dict.fromkeys(column) if cell]
        marks = [mark for mark in ".," if all(_with_point(cell, mark) for cell in cells)]
        if len(marks) == 1:
            numbers = {float(_with_point(cell, marks[0]) or 0) for cell in cells}
            if len(numbers) == len(cells):
                proofs.setdefault(marks[0], next(c for c in cells if _marks(c) == marks))
    return proofs


def _marks(cell: str) -> list[str]:
    return [mark for mark in ".," if _with_point(cell, mark)]


def _with_point(cell: str, mark: str) -> str | None:
    if isinstance(cell, Stored):
        return str(cell)
    cell = cell.replace("\N{MINUS SIGN}", "-")
    if NUMBER.fullmatch(cell) and (mark == "." or "." not in cell):
        return cell
    if _GROUPED[mark].fullmatch(cell):
        return re.sub(rf"[^-+\d{mark}]", "", cell).replace(",", ".")
    return cell.replace(",", ".") if mark == "," and _COMMA.fullmatch(cell) else None
