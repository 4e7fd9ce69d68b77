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

    `rows` lists, for each row, the columns that cover it, counting from 0. Costs are 0 or more,
    whole or decimal, and are kept exactly. `n` is the number of columns.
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
        c = as_objects(costs)
        lists = [np.unique(row if isinstance(row, np.ndarray) else list(row)) for row in rows]
        if c.ndim != 1 or c.size == 0 or not lists:
            raise InputError(f"{name}: expected n costs and m rows (n, m >= 1).")
        for i, row in enumerate(lists):
            if row.size == 0:
                raise InputError(
                    f"no column covers row {i + 1} of {len(lists)} (counting from 1), so there is "
                    "no solution. Remove that row, or add a column for it."
                )
            if row.dtype.kind not in "iu" or not 0 <= row[0] <= row[-1] < c.size:
                raise InputError(f"{name}: rows[{i}] must list columns from 0 to {c.size - 1}.")
        with located(f"{name}, costs"):
            super().__init__(Decimals.of(c), len(lists), name, best_known)
        self._starts = np.cumsum([0, *map(len, lists)])
        self._columns = np.concatenate(lists, dtype=np.int64)
        self._columns.flags.writeable = False

    @property
    def costs(self) -> NDArray[Any]:
        return self._values.numbers()

    @property
    def rows(self) -> list[Numbers]:
        return np.split(self._columns, self._starts[1:-1])

    def is_feasible(self, selected: Sequence[int]) -> bool:
        chosen = np.zeros(self.n, bool)
        chosen[self._checked(selected)] = True
        return bool(np.logical_or.reduceat(chosen[self._columns], self._starts[:-1]).all())

    def _relax(self) -> Relaxation:
        return relax_covering(self.costs.astype(np.float64), self._starts, self._columns)

    def _constraints(self) -> object:
        return self._starts, self._columns


def exact_entries(covering: Covering) -> tuple[Decimals, Numbers, Numbers]:
    """For kernels and writers: the costs, and the row and the column of each 1, row by row."""
    rows = np.repeat(np.arange(covering.m), np.diff(covering._starts))
    return covering._values, rows, covering._columns
