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

    All numbers are 0 or more, whole or decimal, and are kept exactly.

    Args:
        profits: the profit of each item.
        weights: one row for each capacity, with the weight of each item in it.
        capacities: the most that each row's selected weights may add up to.
        name: what tables and messages call the instance.
        best_known: the highest profit that is known for it. Gaps are measured to this.

    Attributes:
        n: the number of items.
        m: the number of capacities.
        name: the name that it was given or loaded by.
        best_known: the highest profit that is known for it, or None.
        layout: the layout of the file that it was read from, or None.
        problem: the problem's short name, `"mkp"`.
        direction: which way is better, `"maximize"`.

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
        profits = as_objects(profits)
        weights = as_objects(weights)
        capacities = as_objects(capacities)
        are_lists = profits.ndim == 1 and capacities.ndim == 1
        if not are_lists or weights.shape != (capacities.size, profits.size) or weights.size == 0:
            raise InputError(
                f"{name}: expected n profits, m rows of n weights and m capacities (n, m >= 1), "
                f"found the shapes {profits.shape}, {weights.shape} and {capacities.shape}."
            )
        with located(f"{name}, profits"):
            super().__init__(Decimals.of(profits), capacities.size, name, best_known)
        with located(f"{name}, weights and capacities"):
            # One scale for all rows, since repairs compare the slacks of different constraints.
            self._rows = Decimals.of(np.column_stack([weights, capacities]))

    @property
    def profits(self) -> NDArray[Any]:
        """The profit of each item, as an array of `n` numbers."""
        return self._values.numbers()

    @property
    def weights(self) -> NDArray[Any]:
        """The weights, as an array with a row for each capacity and a column for each item."""
        return self._rows.numbers()[:, :-1]

    @property
    def capacities(self) -> NDArray[Any]:
        """The most that each row's selected weights may add up to, as an array of `m` numbers."""
        return self._rows.numbers()[:, -1]

    def is_feasible(self, selected: Sequence[int]) -> bool:
        """Tells whether the selected items stay within every capacity.

        Args:
            selected: the numbers of the selected items, counting from 0.
        """
        rows = self._rows.units
        loads = rows[:, self._checked(selected)].sum(axis=1)
        capacities = rows[:, -1]
        return bool((loads <= capacities).all())

    def _relax(self) -> Relaxation:
        return relax_knapsack(
            self.profits.astype(np.float64),
            self.weights.astype(np.float64),
            self.capacities.astype(np.float64),
        )

    def _constraints(self) -> object:
        return self._rows.places, self._rows.units


def exact_numbers(knapsack: Knapsack) -> tuple[Decimals, Decimals]:
    """Gives the exact profits, and each exact row of weights followed by its capacity."""
    return knapsack._values, knapsack._rows


def fitting_alone(knapsack: Knapsack) -> NDArray[np.bool_]:
    """Tells for each item whether it fits the empty knapsack."""
    rows = knapsack._rows.units
    return np.asarray((rows[:, :-1] <= rows[:, -1:]).all(axis=0))
