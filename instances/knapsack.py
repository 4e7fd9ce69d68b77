"""The 0-1 multidimensional knapsack problem (MKP)."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.decimals import Decimals
from instances.errors import InputError, located
from instances.relaxation import Relaxation, relax_knapsack


class Knapsack:
    """Choose items of the most profit whose weights stay within each of `m` capacities.

    `weights` has one row for each capacity and one column for each item. All numbers are 0 or
    more, whole or decimal, and are kept exactly.
    """

    problem: ClassVar[str] = "mkp"
    direction: ClassVar[str] = "maximize"

    def __init__(
        self,
        profits: ArrayLike,
        weights: ArrayLike,
        capacities: ArrayLike,
        *,
        name: str = "knapsack",
        best_known: float | None = None,
    ) -> None:
        p, w, c = (_array(numbers) for numbers in (profits, weights, capacities))
        if p.ndim != 1 or c.ndim != 1 or w.shape != (c.size, p.size) or w.size == 0:
            raise InputError(
                f"{name}: expected n profits, m rows of n weights and m capacities (n, m >= 1), "
                f"found the shapes {p.shape}, {w.shape} and {c.shape}."
            )
        self.name = name
        self.best_known = best_known
        self.layout: str | None = None  # of the file that it was read from
        self.n: int = p.size
        self.m: int = c.size
        with located(f"{name}, profits"):
            self._profits = Decimals.of(p)
        with located(f"{name}, weights and capacities"):
            # One scale for all rows, since repairs compare the slacks of different constraints.
            self._rows = Decimals.of(np.column_stack([w, c]))

    def __repr__(self) -> str:
        return f"<Knapsack {self.name!r}: n={self.n}, m={self.m}>"

    @property
    def profits(self) -> NDArray[Any]:
        return self._profits.numbers()

    @property
    def weights(self) -> NDArray[Any]:
        return self._rows.numbers()[:, :-1]

    @property
    def capacities(self) -> NDArray[Any]:
        return self._rows.numbers()[:, -1]

    def value(self, selected: Sequence[int]) -> int | float:
        """The total profit of the selected items, which count from 0."""
        return self._profits.number(int(self._profits.units[self._items(selected)].sum()))

    def is_feasible(self, selected: Sequence[int]) -> bool:
        rows = self._rows.units
        return bool((rows[:, self._items(selected)].sum(axis=1) <= rows[:, -1]).all())

    @property
    def lp_bound(self) -> float:
        """The optimum of the linear relaxation. No selection is worth more."""
        return self._relaxation.bound

    @property
    def duals(self) -> NDArray[np.float64]:
        """The shadow price of each capacity in the linear relaxation."""
        return self._relaxation.duals

    @cached_property
    def checksum(self) -> str:
        """Depends on the numbers alone, not on how a file spells or lays them out."""
        parts = [(part.places, part.units.tolist()) for part in (self._profits, self._rows)]
        return hashlib.sha256(repr((self.problem, parts)).encode()).hexdigest()[:16]

    @cached_property
    def _relaxation(self) -> Relaxation:
        arrays = (self.profits, self.weights, self.capacities)
        return relax_knapsack(*(array.astype(np.float64) for array in arrays))

    def _items(self, selected: Sequence[int]) -> NDArray[np.int64]:
        items = np.asarray(selected)
        if items.size and not (
            items.dtype.kind in "iu"
            and 0 <= items.min() <= items.max() < self.n
            and np.unique(items).size == items.size
        ):
            raise InputError(f"a selection lists distinct item numbers from 0 to {self.n - 1}.")
        return items.astype(np.int64)


def exact_numbers(knapsack: Knapsack) -> tuple[Decimals, Decimals]:
    """For kernels and writers: the profits, and each row of weights followed by its capacity."""
    return knapsack._profits, knapsack._rows


def _array(numbers: ArrayLike) -> NDArray[Any]:
    """As Python objects, so that no large integer is rounded to a float beside a decimal."""
    if isinstance(numbers, np.ndarray) and numbers.dtype.kind == "f":
        return numbers.astype(str).astype(object)
    return np.array(numbers, dtype=object)
