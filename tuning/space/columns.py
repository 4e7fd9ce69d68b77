"""Many configurations at once, held by parameter.

A rule is worked out once for each combination of the values that it names. Most rules name one
parameter of a few levels, so thousands of configurations cost little more than one.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from solvers.conditions import Condition
from solvers.parameters import Params
from tuning.space.parameter import Ints, Mask

ABSENT: Any = object()  # in place of an inactive parameter's value
FEW = 8  # values; trying them all is quicker than finding out which occur


class Columns:
    def __init__(self, rows: int) -> None:
        self.rows = rows
        self._columns: dict[str, tuple[Ints, list[Any]]] = {}
        self._truths: dict[str, Mask] = {}

    def put(self, name: str, codes: Ints, values: list[Any]) -> None:
        """Row k has the value `values[codes[k]]`."""
        self._columns[name] = codes, values

    def get(self, name: str) -> tuple[Ints, list[Any]]:
        return self._columns[name]

    def apply(
        self, names: Collection[str], function: Callable[[Params], Any]
    ) -> tuple[Ints, list[Any]]:
        """The column that a function of these parameters gives."""
        keys, count = np.zeros(self.rows, np.int64), 1
        for codes, values in map(self.get, names):
            keys, count = keys * len(values) + codes, count * len(values)
            if count > 2**32:  # numbered again before they overflow
                keys, count = np.unique(keys, return_inverse=True)[1], self.rows
        _, firsts, keys = np.unique(keys, return_index=True, return_inverse=True)
        table = [[own[k] for k in codes[firsts].tolist()] for codes, own in map(self.get, names)]
        rows = zip(*table, strict=True) if names else [()]
        cases = ({n: v for n, v in zip(names, row, strict=True) if v is not ABSENT} for row in rows)
        return keys, list(map(function, cases))

    def where(self, names: Collection[str], test: Callable[[Params], bool]) -> Mask:
        if len(names) == 1 and len((column := self.get(name := min(names)))[1]) <= FEW:
            codes, values = column
            truths = [test({} if value is ABSENT else {name: value}) for value in values]
        else:
            codes, truths = self.apply(names, test)
        return np.array(truths, bool)[codes]

    def meet(self, conditions: Iterable[Condition]) -> Mask:
        """The rows in which all hold. The columns that they name must be final."""
        met = np.ones(self.rows, bool)
        for condition in conditions:
            if condition.text not in self._truths:
                self._truths[condition.text] = self.where(condition.names, condition.holds)
            met &= self._truths[condition.text]
        return met
