"""What the problems share: choose some of n variables, each with a value, under m constraints."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.decimals import Decimals
from instances.relaxation import Relaxation
from swarmtune.errors import InputError

TITLES = {"mkp": "multidimensional knapsack", "scp": "set covering"}

_NUMBERS_IN_A_PIECE = 10_000


class Instance(ABC):
    """The base of `Knapsack` and `Covering`.

    Args:
        values: each variable's profit or cost.
        m: the number of constraints.
        name: what tables and messages call it.
        best_known: the best value that is known for it, if there is one.
    """

    problem: ClassVar[str]
    direction: ClassVar[str]

    def __init__(self, values: Decimals, m: int, name: str, best_known: float | None) -> None:
        self._values = values
        self.n: int = values.units.size
        self.m = m
        self.name = name
        self.best_known = best_known
        self.layout: str | None = None  # of the file that it was read from
        self._doubts: tuple[str, ...] = ()  # about that reading, for a warning

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: n={self.n}, m={self.m}>"

    def value(self, selected: Sequence[int]) -> int | float:
        """Gives the total profit or cost of a selection.

        Args:
            selected: the numbers of the selected items or columns, counting from 0.
        """
        units = self._values.units[self._checked(selected)].sum()
        return self._values.number(int(units))

    @abstractmethod
    def is_feasible(self, selected: Sequence[int]) -> bool:
        """Tells whether a selection meets every constraint.

        Args:
            selected: the numbers of the selected items or columns, counting from 0.
        """

    @property
    def lp_bound(self) -> float:
        """The optimum of the linear relaxation. No feasible selection is better."""
        return self._relaxation.bound

    @property
    def duals(self) -> NDArray[np.float64]:
        """The shadow price of each constraint in the linear relaxation."""
        return self._relaxation.duals

    @cached_property
    def checksum(self) -> str:
        """A digest of the numbers alone, whichever way a file spells them or lays them out."""
        parts = [(self._values.places, self._values.units), self._constraints()]
        digest = hashlib.sha256()
        for piece in _repr_in_pieces((self.problem, parts)):
            digest.update(piece.encode())
        return digest.hexdigest()[:16]

    @cached_property
    def _relaxation(self) -> Relaxation:
        return self._relax()

    @abstractmethod
    def _relax(self) -> Relaxation: ...

    @abstractmethod
    def _constraints(self) -> object:
        """Gives the constraints for the checksum, as a tuple of numbers and arrays."""

    def _checked(self, selected: Sequence[int]) -> NDArray[np.int64]:
        items = np.asarray(selected)
        if items.size and not _are_distinct_indices(items, self.n):
            raise InputError(f"a selection lists distinct item numbers from 0 to {self.n - 1}.")
        return items.astype(np.int64)


def as_objects(numbers: ArrayLike) -> NDArray[Any]:
    """Gives an array of Python objects, where no large integer is rounded beside a decimal."""
    if isinstance(numbers, np.ndarray) and numbers.dtype.kind == "f":
        return numbers.astype(str).astype(object)
    return np.array(numbers, dtype=object)


def _are_distinct_indices(items: NDArray[Any], n: int) -> bool:
    if items.dtype.kind not in "iu":
        return False
    return bool(items.min() >= 0 and items.max() < n and np.unique(items).size == items.size)


def _repr_in_pieces(value: Any) -> Iterator[str]:
    """Yields the `repr`, with arrays as lists. In one piece it would take ten times their room."""
    if not isinstance(value, tuple | list | np.ndarray):
        yield repr(value)
        return
    opening, closing = "()" if isinstance(value, tuple) else "[]"
    yield opening
    if isinstance(value, np.ndarray) and value.ndim == 1:
        for start in range(0, len(value), _NUMBERS_IN_A_PIECE):
            if start > 0:
                yield ", "
            numbers = value[start : start + _NUMBERS_IN_A_PIECE].tolist()
            yield repr(numbers)[1:-1]  # without its brackets
    else:
        for index, part in enumerate(value):
            if index > 0:
                yield ", "
            yield from _repr_in_pieces(part)
    yield closing
