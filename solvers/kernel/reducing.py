"""From a covering to the smaller one that kernels read, with the same optimum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from instances.covering import Covering, Numbers, exact_entries
from solvers.kernel.bitsets import pack
from solvers.kernel.covering import Columns
from solvers.kernel.running import Prepared, once_for_each_instance
from solvers.kernel.tables import encode, integer_type, zeros_like


def column_domination(costs: NDArray[Any], rows: Numbers, columns: Numbers) -> NDArray[np.bool_]:
    """Marks each column that costs more than the distinct cheapest columns of its rows together.

    `rows` and `columns` give the place of each 1, and columns are numbered cheapest first.
    """
    n = len(costs)
    cheapest = np.full(rows.max(initial=0) + 1, n)
    np.minimum.at(cheapest, rows, columns)
    column, stand_in = np.divmod(np.unique(columns * n + cheapest[rows]), n)
    instead = np.zeros(n, costs.dtype)
    np.add.at(instead, column, costs[stand_in])
    return np.asarray(costs > instead)


def column_inclusion(rows: Numbers, columns: Numbers) -> Numbers:
    """Gives the columns that alone cover some row."""
    return np.unique(columns[np.bincount(rows)[rows] == 1])


@once_for_each_instance
def reduced(covering: Covering) -> Prepared:
    exact, rows, columns = exact_entries(covering)
    labels = np.argsort(exact.units, kind="stable")
    costs = exact.units[labels]
    columns = np.argsort(labels)[columns]
    fixed = []
    size = None
    while size != len(rows):
        size = len(rows)
        kept = ~column_domination(costs, rows, columns)[columns]
        rows = rows[kept]
        columns = columns[kept]
        included = column_inclusion(rows, columns)
        fixed += included.tolist()
        kept = ~np.isin(rows, rows[np.isin(columns, included)])
        rows = rows[kept]
        columns = columns[kept]

    left, columns = np.unique(columns, return_inverse=True)
    fixed_cost = int(costs[fixed].sum())
    tables = _tables(costs[left], np.unique(rows, return_inverse=True)[1], columns, fixed_cost)
    scale = -(10**exact.places)
    return Prepared(tables, labels[left], scale, fixed_cost, tuple(labels[fixed].tolist()))


def _tables(costs: NDArray[Any], rows: Numbers, columns: Numbers, fixed_cost: int) -> Columns:
    n = len(costs)
    degrees = np.bincount(rows)
    total = int(costs.sum())
    all_rows = pack(np.ones((1, len(degrees)), bool), narrow=True)
    covers = zeros_like(all_rows, n)
    np.bitwise_or.at(covers, (columns, rows >> 6), 1 << (rows & 63))
    planes = max(2, int(degrees.max(initial=0)).bit_length())
    shift = max(0, (total + fixed_cost).bit_length() - 62)
    return Columns(
        n,
        values=encode(costs, integer_type(total + 1, narrowest=64)),
        value_shift=shift,
        fixed_cost=fixed_cost / 2**shift,
        costs=costs.astype(np.float64),
        covers=covers,
        most_covered=int(np.bincount(columns).max(initial=0)),
        starts=np.cumsum([0, *degrees]),
        columns=columns[np.lexsort((columns, rows))].astype(np.int32),
        all_rows=all_rows,
        empty_ledger=zeros_like(all_rows, planes),
        everything=pack(np.ones((1, n), bool)),
    )
