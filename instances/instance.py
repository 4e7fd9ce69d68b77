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


class Instance(ABC):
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
        """The total profit or cost of the selected variables, which count from 0."""
        return self._values.number(int(self._values.units[self._checked(selected)].sum()))

    @abstractmethod
    def is_feasible(self, selected: Sequence[int]) -> bool:
        """Whether the selected variables meet every constraint."""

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
        """Depends on the numbers alone, not on how a file spells or lays them out."""
        parts = [(self._values.places, self._values.units), self._constraints()]
        digest = hashlib.sha256()
        for piece in _spelt((self.problem, parts)):
            digest.update(piece.encode())
        return digest.hexdigest()[:16]

    @cached_property
    def _relaxation(self) -> Relaxation:
        return self._relax()

    @abstractmethod
    def _relax(self) -> Relaxation: ...

    @abstractmethod
    def _constraints(self) -> object:
        """As a tuple of numbers and arrays."""

    def _checked(self, selected: Sequence[int]) -> NDArray[np.int64]:
        items = np.asarray(selected)
        if items.size and not (
            items.dtype.kind in "iu"
            and 0 <= items.min() <= items.max() < self.n
            and np.unique(items).size == items.size
        ):
            raise InputError(f"a selection lists distinct item numbers from 0 to {self.n - 1}.")
        return items.astype(np.int64)


def _spelt(one: Any) -> Iterator[str]:
    """Its `repr` with arrays as lists, in pieces: the whole would take ten times their memory."""
    if not isinstance(one, tuple | list | np.ndarray):
        yield repr(one)
        return
    yield "(" if isinstance(one, tuple) else "["
    if isinstance(one, np.ndarray) and one.ndim == 1:
        for at in range(0, len(one), 10_000):
            yield ", " * bool(at) + repr(one[at : at + 10_000].tolist())[1:-1]
    else:
        for at, part in enumerate(one):
            yield ", " * bool(at)
            yield from _spelt(part)
    yield ")" if isinstance(one, tuple) else "]"


def as_objects(numbers: ArrayLike) -> NDArray[Any]:
    """As Python objects, so that no large integer is rounded to a float beside a decimal."""
    if isinstance(numbers, np.ndarray) and numbers.dtype.kind == "f":
        return numbers.astype(str).astype(object)
    return np.array(numbers, dtype=object)
