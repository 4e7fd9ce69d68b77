"""An instance from named values, as JSON and MiniZinc files hold them."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from instances.covering import Covering
from instances.decimals import claimed
from instances.instance import Instance
from instances.knapsack import Knapsack
from swarmtune.errors import InputError, excerpt, located

_NAMES = {
    "profits": "profits profit values value prices price p v",
    "weights": "weights weight sizes size w a",
    "capacities": "capacities capacity maxweight limit limits b",
    "costs": "costs cost",
    "rows": "rows",
    "columns": "columns sets subsets",
    "items": "items",
    "optimum": "optimum optimal opt bestknown optimalvalue z",
    "n": "n nitems numitems",
    "m": "m",
}
_MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names.split()}


def from_fields(written: Mapping[str, Any], counted_from: int) -> Instance:
    """`counted_from` is the format's habit, for where a covering's indices do not tell."""
    fields, doubts = _understood(written)
    if isinstance(items := fields.pop("items", None), list) and "profits" not in fields:
        fields |= _by_item(items)
    instance: Instance
    if {"profits", "weights", "capacities"} <= fields.keys():
        instance = _knapsack(fields, doubts)
    elif any(isinstance(fields.get(key), list) for key in ("rows", "columns")):
        instance = _covering(fields, counted_from, doubts)
    else:
        raise InputError(
            "expected profits, weights and capacities, or costs with rows or columns; found "
            f"{excerpt(list(written))}."
        )
    sizes = [fields[key] for key in "nm" if key in fields]
    if not all(size in (instance.n, instance.m) for size in sizes):
        raise InputError(
            f"it states the sizes {excerpt(sizes)}, and holds n = {instance.n}, m = {instance.m}. "
            "Check its lists."
        )
    with located("the optimum"):
        instance.best_known = claimed(_numbers([fields.get("optimum") or 0], "it")[0])
    instance._doubts = tuple(doubts)
    return instance


def _understood(written: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    fields: dict[str, Any] = {}
    unused = []
    keys = {key: re.sub(r"[\W_]", "", key).lower() for key in written}
    has = {_MEANINGS.get(short) for short in keys.values()}
    # Textbooks write max cx, and also a capacity c.
    c = "capacities" if has & {"profits", "items"} else "profits" if "weights" in has else "costs"
    for key, short in keys.items():
        meaning = c if short == "c" else _MEANINGS.get(short)
        if key == "W" and "w" in written:
            meaning = "capacities"
        if meaning in fields:
            raise InputError(f"{excerpt(key)} gives the {meaning} a second time. Remove one.")
        if meaning:
            fields[meaning] = written[key]
        elif isinstance(written[key], list):
            unused.append(key)
    return fields, [f"the lists {excerpt(unused)} are not used."] if unused else []


def _by_item(items: list[Any]) -> dict[str, Any]:
    each = [_understood(item)[0] if isinstance(item, dict) else {} for item in items]
    for k, item in enumerate(each):
        if not {"profits", "weights"} <= item.keys():
            raise InputError(f"items[{k}] must be an object with a profit and a weight.")
    weights = [_numbers(item["weights"], "an item's weights") for item in each]
    if len(set(map(len, weights))) > 1:
        raise InputError("the items differ in their number of weights.")
    rows = list(map(list, zip(*weights, strict=True)))
    return {"profits": [item["profits"] for item in each], "weights": rows, "items": True}


def _knapsack(fields: Mapping[str, Any], doubts: list[str]) -> Knapsack:
    profits, capacities = (_numbers(fields[key], key) for key in ("profits", "capacities"))
    n, m, weights = len(profits), len(capacities), fields["weights"]
    if m == 1 and not _is_nested(weights):
        weights = [weights]
    rows = [_numbers(row, "weights") for row in weights] if _is_nested(weights) else []
    if (len(rows), set(map(len, rows))) == (m, {n}):
        if n == m > 1 and "items" not in fields:
            doubts.append("n equals m, so each list of weights is taken as one constraint's.")
    elif (len(rows), set(map(len, rows))) == (n, {m}):
        rows = list(map(list, zip(*rows, strict=True)))
    else:
        raise InputError(
            f"with {n} profits and {m} capacities, weights must be {m} lists of {n} numbers, "
            f"or {n} lists of {m}."
        )
    return Knapsack(profits, rows, capacities)


def _covering(fields: Mapping[str, Any], habit: int, doubts: list[str]) -> Covering:
    by_rows = isinstance(fields.get("rows"), list)
    key = "rows" if by_rows else "columns"
    lists = [_numbers(one, key) for one in fields[key]] if _is_nested(fields[key]) else []
    named = {index for one in lists for index in one}
    repeats = any(len(set(one)) < len(one) for one in lists)  # as a matrix of 0 and 1 does
    if repeats or not named or any(type(i) is not int or i < 0 for one in lists for i in one):
        raise InputError(f"each of the {key} must list different whole numbers of 0 or more.")
    given = [fields[key] for key in ("costs", "weights") if key in fields]
    if by_rows and not given:
        raise InputError("costs is missing. Give one for each column.")
    costs = _numbers(given[0], "costs") if given else [1] * len(lists)
    first = 0 if 0 in named else 1 if len(costs) in named or not by_rows else habit
    if by_rows:
        if not named & {0, len(costs)}:
            doubts.append(f"no row has column 0 or {len(costs)}, so they count from {first}.")
        if max(named) - first >= len(costs):
            raise InputError(f"a row has column {max(named)}, and there are {len(costs)} costs.")
        return Covering(costs, [[j - first for j in row] for row in lists])
    if len(costs) != len(lists):
        raise InputError(f"there are {len(lists)} columns and {len(costs)} costs.")
    if max(named) - first >= len(named):
        raise InputError(f"no column covers some of the rows from {first} to {max(named)}.")
    rows: list[list[int]] = [[] for _ in named]
    for j, column in enumerate(lists):
        for i in column:
            rows[i - first].append(j)
    return Covering(costs, rows)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(one, list) for one in value)


def _numbers(value: Any, what: str) -> list[Any]:
    listed = value if isinstance(value, list) else [value]
    for one in listed:
        if type(one) not in (int, Decimal):
            raise InputError(f"{what} must hold numbers; found {excerpt(one)}.")
    return listed
