"""The 0-1 multidimensional knapsack problem (MKP)."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.decimals import Decimals
from instances.instance import Instance, as_objects
from instances.relaxation import Relaxation, relax_knapsack
from swarmtune.errors import InputError, located


class Knapsack(Instance):
    """Choose items of the most profit whose weights stay within each of `m` capacities.

    `weights` has one row for each capacity and one column for each item. All numbers are 0 or
    more, whole or decimal, and are kept exactly. `n` is the number of items.

    Example:
        import instances

        knapsack = instances.Knapsack(profits=[6, 5, 4], weights=[[3, 2, 2]], capacities=[4])
        print(knapsack.is_feasible([1, 2]), knapsack.value([1, 2]))  # True 9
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
        p, w, c = (as_objects(numbers) for numbers in (profits, weights, capacities))
        if p.ndim != 1 or c.ndim != 1 or w.shape != (c.size, p.size) or w.size == 0:
            raise InputError(
                f"{name}: expected n profits, m rows of n weights and m capacities (n, m >= 1), "
                f"found the shapes {p.shape}, {w.shape} and {c.shape}."
            )
        with located(f"{name}, profits"):
            super().__init__(Decimals.of(p), c.size, name, best_known)
        with located(f"{name}, weights and capacities"):
            # One scale for all rows, since repairs compare the slacks of different constraints.
            self._rows = Decimals.of(np.column_stack([w, c]))

    @property
    def profits(self) -> NDArray[Any]:
        return self._values.numbers()

    @property
    def weights(self) -> NDArray[Any]:
        return self._rows.numbers()[:, :-1]

    @property
    def capacities(self) -> NDArray[Any]:
        return self._rows.numbers()[:, -1]

    def is_feasible(self, selected: Sequence[int]) -> bool:
        rows = self._rows.units
        return bool((rows[:, self._checked(selected)].sum(axis=1) <= rows[:, -1]).all())

    def _relax(self) -> Relaxation:
        arrays = (self.profits, self.weights, self.capacities)
        return relax_knapsack(*(array.astype(np.float64) for array in arrays))

    def _constraints(self) -> object:
        return self._rows.places, self._rows.units


def exact_numbers(knapsack: Knapsack) -> tuple[Decimals, Decimals]:
    """For kernels and writers: the profits, and each row of weights followed by its capacity."""
    return knapsack._values, knapsack._rows


def fitting_alone(knapsack: Knapsack) -> NDArray[np.bool_]:
    """For each item, whether it fits the empty knapsack."""
    rows = knapsack._rows.units
    return np.asarray((rows[:, :-1] <= rows[:, -1:]).all(axis=0))
