"""Many configurations at once, held by parameter.

A rule is worked out once for each combination of the values that it names. Most rules name one
parameter of a few levels, so thousands of configurations cost little more than one.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from solvers.conditions import Condition
from solvers.parameters import Params
from tuning.space.parameter import Ints, Mask

ABSENT: Any = object()  # in place of an inactive parameter's value

_FEW_VALUES = 8  # trying them all is quicker than finding out which occur


class CodedColumn(NamedTuple):
    """A value for each row: row k has `values[codes[k]]`."""

    codes: Ints
    values: list[Any]


class ParameterColumns:
    """A table of configurations, with a row for each of them and a column for each parameter."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self._columns: dict[str, CodedColumn] = {}
        self._rows_meeting: dict[str, Mask] = {}  # by the text of a condition

    def __getitem__(self, name: str) -> CodedColumn:
        return self._columns[name]

    def __setitem__(self, name: str, column: CodedColumn) -> None:
        self._columns[name] = column

    def apply(self, names: Collection[str], function: Callable[[Params], Any]) -> CodedColumn:
        """Gives the column of a function's results.

        Args:
            names: The parameters that the function reads.
            function: It is called once for each combination of their values that occurs, and
                gets those that are active.
        """
        keys = self._combination_keys(names)
        _, first_rows, codes = np.unique(keys, return_index=True, return_inverse=True)
        cases: list[Params] = [{} for _ in range(len(first_rows))]
        for name in names:
            column = self._columns[name]
            for case, code in zip(cases, column.codes[first_rows].tolist(), strict=True):
                value = column.values[code]
                if value is not ABSENT:
                    case[name] = value
        return CodedColumn(codes, [function(case) for case in cases])

    def where(self, names: Collection[str], test: Callable[[Params], bool]) -> Mask:
        """Marks the rows that pass a test.

        Args:
            names: The parameters that the test reads.
            test: It gets the values of those that are active.
        """
        if len(names) == 1:
            (name,) = names
            column = self._columns[name]
            if len(column.values) <= _FEW_VALUES:
                passes = [test(_case(name, value)) for value in column.values]
                return np.array(passes, bool)[column.codes]
        results = self.apply(names, test)
        return np.array(results.values, bool)[results.codes]

    def meet(self, conditions: Iterable[Condition]) -> Mask:
        """Marks the rows in which all conditions hold. The columns that they name must be final."""
        met = np.ones(self.rows, bool)
        for condition in conditions:
            if condition.text not in self._rows_meeting:
                self._rows_meeting[condition.text] = self.where(condition.names, condition.holds)
            met &= self._rows_meeting[condition.text]
        return met

    def _combination_keys(self, names: Collection[str]) -> Ints:
        """Numbers the rows, so that two share a number if they agree in these parameters."""
        keys = np.zeros(self.rows, np.int64)
        possible_keys = 1
        for name in names:
            column = self._columns[name]
            keys = keys * len(column.values) + column.codes
            possible_keys *= len(column.values)
            if possible_keys > 2**32:  # they are numbered again before they overflow
                _, keys = np.unique(keys, return_inverse=True)
                possible_keys = self.rows
        return keys


def _case(name: str, value: Any) -> Params:
    if value is ABSENT:
        return {}
    return {name: value}
