"""The set covering problem (SCP)."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.decimals import Decimals
from instances.instance import Instance, as_objects
from instances.relaxation import Relaxation, relax_covering
from swarmtune.errors import InputError, located

Numbers = NDArray[np.int64]


class Covering(Instance):
    """Choose columns of the least cost so that each of `m` rows is covered.

    Costs are 0 or more, whole or decimal, and are kept exactly.

    Args:
        costs: the cost of each column.
        rows: for each row, the columns that cover it, counting from 0.
        name: what tables and messages call the instance.
        best_known: the lowest cost that is known for it. Gaps are measured to this.

    Attributes:
        n: the number of columns.
        m: the number of rows.
        name: the name that it was given or loaded by.
        best_known: the lowest cost that is known for it, or None.
        layout: the layout of the file that it was read from, or None.
        problem: the problem's short name, `"scp"`.
        direction: which way is better, `"minimize"`.
    """

    problem: ClassVar[str] = "scp"
    direction: ClassVar[str] = "minimize"

    def __init__(
        self,
        costs: ArrayLike,
        rows: Iterable[Iterable[int]],
        *,
        name: str = "covering",
        best_known: float | None = None,
    ) -> None:
        costs = as_objects(costs)
        sorted_rows = [_sorted_columns(row) for row in rows]
        if costs.ndim != 1 or costs.size == 0 or not sorted_rows:
            raise InputError(f"{name}: expected n costs and m rows (n, m >= 1).")
        _check_rows(sorted_rows, costs.size, name)
        with located(f"{name}, costs"):
            super().__init__(Decimals.of(costs), len(sorted_rows), name, best_known)
        # Row i has the columns `_columns[_starts[i] : _starts[i + 1]]`.
        self._starts = np.cumsum([0, *map(len, sorted_rows)])
        self._columns = np.concatenate(sorted_rows, dtype=np.int64)
        self._columns.flags.writeable = False

    @property
    def costs(self) -> NDArray[Any]:
        """The cost of each column, as an array of `n` numbers."""
        return self._values.numbers()

    @property
    def rows(self) -> list[Numbers]:
        """For each row, a sorted array of the columns that cover it, counting from 0."""
        return np.split(self._columns, self._starts[1:-1])

    def is_feasible(self, selected: Sequence[int]) -> bool:
        """Tells whether the selected columns cover every row.

        Args:
            selected: the numbers of the selected columns, counting from 0.
        """
        is_selected = np.zeros(self.n, bool)
        is_selected[self._checked(selected)] = True
        is_covered = np.logical_or.reduceat(is_selected[self._columns], self._starts[:-1])
        return bool(is_covered.all())

    def _relax(self) -> Relaxation:
        return relax_covering(self.costs.astype(np.float64), self._starts, self._columns)

    def _constraints(self) -> object:
        return self._starts, self._columns


def exact_entries(covering: Covering) -> tuple[Decimals, Numbers, Numbers]:
    """Gives the exact costs, and the row and the column of each 1 of the matrix, row by row."""
    rows = np.repeat(np.arange(covering.m), np.diff(covering._starts))
    return covering._values, rows, covering._columns


def _sorted_columns(row: Iterable[int]) -> NDArray[Any]:
    if isinstance(row, np.ndarray):
        return np.unique(row)
    return np.unique(list(row))


def _check_rows(sorted_rows: list[NDArray[Any]], n: int, name: str) -> None:
    for i, row in enumerate(sorted_rows):
        if row.size == 0:
            raise InputError(
                f"no column covers row {i + 1} of {len(sorted_rows)} (counting from 1), so there "
                "is no solution. Remove that row, or add a column for it."
            )
        if row.dtype.kind not in "iu" or row[0] < 0 or row[-1] >= n:
            raise InputError(f"{name}: rows[{i}] must list columns from 0 to {n - 1}.")
