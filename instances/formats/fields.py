"""An instance from named values, as JSON and MiniZinc files hold them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from itertools import chain
from typing import Any

from instances.covering import Covering
from instances.decimals import claimed
from instances.instance import Instance
from instances.knapsack import Knapsack
from swarmtune.errors import InputError, excerpt, located

_SPELLINGS = {
    "profits": ["profits", "profit", "values", "value", "prices", "price", "p", "v"],
    "weights": ["weights", "weight", "sizes", "size", "w", "a"],
    "capacities": ["capacities", "capacity", "maxweight", "limit", "limits", "b"],
    "costs": ["costs", "cost"],
    "rows": ["rows"],
    "columns": ["columns", "sets", "subsets"],
    "items": ["items"],
    "optimum": ["optimum", "optimal", "opt", "bestknown", "optimalvalue", "z"],
    "n": ["n", "nitems", "numitems"],
    "m": ["m"],
}
_MEANINGS = {name: meaning for meaning, names in _SPELLINGS.items() for name in names}


def from_fields(written: Mapping[str, Any], counted_from: int) -> Instance:
    """Makes a knapsack or a covering from a file's named values.

    Args:
        written: the values, under the file's own names.
        counted_from: the format's first index, for where a covering's indices do not tell.
    """
    fields, unused_lists = _by_meaning(written)
    doubts = []
    if unused_lists:
        doubts.append(f"the lists {excerpt(unused_lists)} are not used.")
    items = fields.pop("items", None)
    goes_by_items = isinstance(items, list) and "profits" not in fields
    if goes_by_items:
        fields |= _fields_of_items(items)

    instance: Instance
    if {"profits", "weights", "capacities"} <= fields.keys():
        instance = _knapsack(fields)
        if instance.n == instance.m > 1 and not goes_by_items:
            doubts.append("n equals m, so each list of weights is taken as one constraint's.")
    elif isinstance(fields.get("rows"), list):
        instance = _covering_by_rows(fields, counted_from, doubts)
    elif isinstance(fields.get("columns"), list):
        instance = _covering_by_columns(fields)
    else:
        raise InputError(
            "expected profits, weights and capacities, or costs with rows or columns; found "
            f"{excerpt(list(written))}."
        )

    _check_stated_sizes(fields, instance)
    with located("the optimum"):
        [optimum] = _numbers([fields.get("optimum") or 0], "it")
        instance.best_known = claimed(optimum)
    instance._doubts = tuple(doubts)
    return instance


def _by_meaning(written: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Gives the values by the keys of `_SPELLINGS`, and the names of the lists that have none."""
    spellings = {key: re.sub(r"[\W_]", "", key).lower() for key in written}
    meanings = {key: _MEANINGS.get(spelling) for key, spelling in spellings.items()}
    meaning_of_c = _meaning_of_c(set(meanings.values()))
    fields: dict[str, Any] = {}
    unused_lists = []
    for key, meaning in meanings.items():
        if spellings[key] == "c":
            meaning = meaning_of_c
        elif key == "W" and "w" in written:
            meaning = "capacities"
        if meaning in fields:
            raise InputError(f"{excerpt(key)} gives the {meaning} a second time. Remove one.")
        if meaning:
            fields[meaning] = written[key]
        elif isinstance(written[key], list):
            unused_lists.append(key)
    return fields, unused_lists


def _meaning_of_c(other_meanings: set[str | None]) -> str:
    """Textbooks write max cx, and also a capacity c."""
    if "profits" in other_meanings or "items" in other_meanings:
        return "capacities"
    if "weights" in other_meanings:
        return "profits"
    return "costs"


def _fields_of_items(written_items: list[Any]) -> dict[str, Any]:
    """Gives the profits and the weights, from an object for each item."""
    items = []
    for written in written_items:
        item: dict[str, Any] = {}
        if isinstance(written, dict):
            item, _ = _by_meaning(written)
        items.append(item)
    for index, item in enumerate(items):
        if "profits" not in item or "weights" not in item:
            raise InputError(f"items[{index}] must be an object with a profit and a weight.")
    weights = [_numbers(item["weights"], "an item's weights") for item in items]
    if len(set(map(len, weights))) > 1:
        raise InputError("the items differ in their number of weights.")
    return {"profits": [item["profits"] for item in items], "weights": _transposed(weights)}


def _knapsack(fields: Mapping[str, Any]) -> Knapsack:
    profits = _numbers(fields["profits"], "profits")
    capacities = _numbers(fields["capacities"], "capacities")
    n = len(profits)
    m = len(capacities)
    weights = fields["weights"]
    if m == 1 and not _is_nested(weights):
        weights = [weights]
    lists = _lists_of_numbers(weights, "weights")
    lengths = set(map(len, lists))
    if len(lists) == m and lengths == {n}:
        return Knapsack(profits, lists, capacities)
    if len(lists) == n and lengths == {m}:
        return Knapsack(profits, _transposed(lists), capacities)
    raise InputError(
        f"with {n} profits and {m} capacities, weights must be {m} lists of {n} numbers, "
        f"or {n} lists of {m}."
    )


def _covering_by_rows(fields: Mapping[str, Any], counted_from: int, doubts: list[str]) -> Covering:
    rows = _lists_of_indices(fields["rows"], "rows")
    costs = _costs(fields)
    if costs is None:
        raise InputError("costs is missing. Give one for each column.")
    n = len(costs)
    columns = set(chain.from_iterable(rows))
    if 0 in columns:
        first = 0
    elif n in columns:
        first = 1
    else:
        first = counted_from
        doubts.append(f"no row has column 0 or {n}, so they count from {first}.")
    if max(columns) - first >= n:
        raise InputError(f"a row has column {max(columns)}, and there are {n} costs.")
    rows_from_zero = []
    for row in rows:
        rows_from_zero.append([column - first for column in row])
    return Covering(costs, rows_from_zero)


def _covering_by_columns(fields: Mapping[str, Any]) -> Covering:
    columns = _lists_of_indices(fields["columns"], "columns")
    costs = _costs(fields)
    if costs is None:
        costs = [1] * len(columns)
    if len(costs) != len(columns):
        raise InputError(f"there are {len(columns)} columns and {len(costs)} costs.")
    covered = set(chain.from_iterable(columns))
    first = 0 if 0 in covered else 1
    if max(covered) - first >= len(covered):
        raise InputError(f"no column covers some of the rows from {first} to {max(covered)}.")
    rows: list[list[int]] = [[] for _ in covered]
    for j, column in enumerate(columns):
        for i in column:
            rows[i - first].append(j)
    return Covering(costs, rows)


def _costs(fields: Mapping[str, Any]) -> list[Any] | None:
    """Gives a covering's costs, which some files call weights."""
    for key in ("costs", "weights"):
        if key in fields:
            return _numbers(fields[key], "costs")
    return None


def _check_stated_sizes(fields: Mapping[str, Any], instance: Instance) -> None:
    """Either letter may stand for either size."""
    sizes = [fields[key] for key in ("n", "m") if key in fields]
    if not all(size in (instance.n, instance.m) for size in sizes):
        raise InputError(
            f"it states the sizes {excerpt(sizes)}, and holds n = {instance.n}, m = {instance.m}. "
            "Check its lists."
        )


def _lists_of_indices(value: Any, what: str) -> list[list[int]]:
    lists = _lists_of_numbers(value, what)
    if not any(lists) or not all(map(_are_indices, lists)):
        raise InputError(f"each of the {what} must list different whole numbers of 0 or more.")
    return lists


def _are_indices(numbers: list[Any]) -> bool:
    has_repeat = len(set(numbers)) < len(numbers)  # as a matrix of 0 and 1 has
    return not has_repeat and all(type(number) is int and number >= 0 for number in numbers)


def _lists_of_numbers(value: Any, what: str) -> list[list[Any]]:
    """Gives no lists for a value that is not a list of lists."""
    if not _is_nested(value):
        return []
    return [_numbers(inner, what) for inner in value]


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(inner, list) for inner in value)


def _numbers(value: Any, what: str) -> list[Any]:
    """Checks a list of numbers. A single number counts as a list of one."""
    if not isinstance(value, list):
        value = [value]
    for element in value:
        if type(element) not in (int, Decimal):
            raise InputError(f"{what} must hold numbers; found {excerpt(element)}.")
    return list(value)


def _transposed(lists: list[list[Any]]) -> list[list[Any]]:
    return [list(row) for row in zip(*lists, strict=True)]
