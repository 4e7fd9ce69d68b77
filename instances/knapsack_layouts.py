"""The orders in which files list a knapsack's numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from instances import labels
from instances.decimals import claimed
from instances.knapsack import Knapsack, exact_numbers
from instances.tokens import Tokens
from swarmtune.errors import InputError

_SAC94_HEADING = re.compile(r"^[ \t]*problem[ \t]+\S+\.DAT[ \t]*$", re.MULTILINE)
_SAC94_RULE = re.compile(r"^[ \t]*\+{3,}[ \t]*$", re.MULTILINE)


class _Block(NamedTuple):
    start: int
    size: int
    name: str


@dataclass(frozen=True)
class _KnapsackReading:
    """Where one instance's numbers are among the tokens, according to one layout."""

    layout: str
    tokens: Tokens
    n: int
    m: int
    profits_at: int
    weights_at: int
    capacities_at: int
    optimum_at: int | None = None
    solution_at: int | None = None
    stride: int = 1  # from one item's profit to the next; more than 1 if they go item by item

    def __post_init__(self) -> None:
        blocks = [_Block(self.capacities_at, self.m, "capacities")]
        if self._goes_by_items:
            blocks.append(_Block(self._items_at, self.n * self.stride, "items' numbers"))
        else:
            blocks.append(_Block(self.profits_at, self.n, "profits"))
            blocks.append(_Block(self.weights_at, self.n * self.m, "weights"))
        for block in sorted(blocks):
            available = max(len(self.tokens) - block.start, 0)
            if available < block.size:
                raise self.tokens.cut_short(
                    f"after {available:,} of the {block.size:,} {block.name} "
                    f"(n = {self.n}, m = {self.m} in the {self.layout} layout)"
                )

    @property
    def _goes_by_items(self) -> bool:
        return self.stride > 1

    @property
    def _items_at(self) -> int:
        """Where the first item starts. An item's numbers end with its weights."""
        return self.weights_at + self.m - self.stride

    @property
    def _weight_rows_at(self) -> range:
        """Where each constraint's first weight stands."""
        if self._goes_by_items:
            return range(self.weights_at, self.weights_at + self.m)
        return range(self.weights_at, self.weights_at + self.n * self.m, self.n)

    def follows_lines(self) -> bool:
        if self._goes_by_items:
            starts = [self._items_at + item * self.stride for item in range(self.n + 1)]
        else:
            starts = [self.profits_at, *self._weight_rows_at]
        is_capacity_in_header = self.capacities_at == 1
        if not is_capacity_in_header:
            starts.append(self.capacities_at)
        return all(map(self.tokens.starts_line, starts))

    def follows_labels(self) -> bool:
        roles = self.tokens.roles
        return all(self._role_at(place) in (role, None) for place, role in roles.items())

    def _role_at(self, place: int) -> str | None:
        if place in range(self.capacities_at, self.capacities_at + self.m):
            return labels.CAPACITY
        if place in range(self.profits_at, self.profits_at + self.n * self.stride, self.stride):
            return labels.PROFIT
        if self._goes_by_items:
            return None
        if place in range(self.weights_at, self.weights_at + self.n * self.m):
            return labels.WEIGHT
        return None

    def instance(self) -> Knapsack:
        numbers = self.tokens.numbers
        profits = self._for_each_item(self.profits_at)
        weights = [self._for_each_item(start) for start in self._weight_rows_at]
        capacities = numbers[self.capacities_at : self.capacities_at + self.m]
        knapsack = Knapsack(
            np.array(profits, object), np.array(weights, object), np.array(capacities, object)
        )
        knapsack.layout = self.layout
        if self.optimum_at is not None:
            knapsack.best_known = claimed(numbers[self.optimum_at])
        if self.solution_at is not None:
            knapsack.best_known = self._value_of_solution(knapsack, self.solution_at) or None
        return knapsack

    def _for_each_item(self, start: int) -> Sequence[Any]:
        return self.tokens.numbers[start : start + self.n * self.stride : self.stride]

    def _value_of_solution(self, knapsack: Knapsack, start: int) -> int | float:
        chosen = [item for item, bit in enumerate(self.tokens.numbers[start:]) if bit]
        if not knapsack.is_feasible(chosen):
            raise InputError(
                f"line {self.tokens.line(start)}: this solution does not fit. Each "
                "item's line must have the profit and then the weight."
            )
        return knapsack.value(chosen)


def orlib_counted(tokens: Tokens) -> list[_KnapsackReading]:
    """Reads the number of instances, and then each as `orlib_single` does, with its optimum."""
    count = tokens.count(0, "the number of instances")
    return _orlib_from(tokens, start=1, count=count, header=3)


def orlib_single(tokens: Tokens, header: int) -> list[_KnapsackReading]:
    """Reads a header, the n profits, m rows of n weights and the m capacities.

    Args:
        tokens: the file's numbers.
        header: 2 for `n m`, or 3 for `n m optimum`.
    """
    return _orlib_from(tokens, start=0, count=1, header=header)


def sac94(tokens: Tokens) -> list[_KnapsackReading]:
    """Reads `m n`, the n profits, the m capacities, m rows of n weights and maybe the optimum."""
    m = tokens.count(0, "the number of constraints")
    n = tokens.count(1, "the number of items")
    end = 2 + n + m + n * m
    reading = _KnapsackReading(
        "sac94",
        tokens,
        n,
        m,
        profits_at=2,
        capacities_at=2 + n,
        weights_at=2 + n + m,
        optimum_at=end if end < len(tokens) else None,
    )
    tokens.expect_end(end + 1)
    return [reading]


def by_items(tokens: Tokens, header: int, layout: str) -> list[_KnapsackReading]:
    """Reads a header, and for each item its profit and m weights, after or before the capacities.

    Args:
        tokens: the file's numbers.
        header: 2 for `n m`, or 3 for `n m optimum`.
        layout: `capacities-items` or `items-capacities`, for which of them come first.
    """
    n, m = _sizes(tokens, start=0)
    stride = m + 1
    if layout == "capacities-items":
        capacities_at = header
        items_at = header + m
    else:
        items_at = header
        capacities_at = header + n * stride
    reading = _KnapsackReading(
        layout,
        tokens,
        n,
        m,
        profits_at=items_at,
        weights_at=items_at + 1,
        capacities_at=capacities_at,
        optimum_at=_optimum_at(0, header),
        stride=stride,
    )
    tokens.expect_end(header + m + n * stride)
    return [reading]


def pairs(tokens: Tokens, layout: str) -> list[_KnapsackReading]:
    """Reads n and the capacity, a profit and a weight for each item, and maybe a solution.

    Args:
        tokens: the file's numbers.
        layout: the name to report, `kplib` or `pisinger`. They differ only in their lines.
    """
    n = tokens.count(0, "the number of items")
    end = 2 + 2 * n
    solution_at = None
    if len(tokens) == end + n and set(tokens.numbers[end:]) <= {0, 1}:
        solution_at = end
        end += n
    reading = _KnapsackReading(
        layout,
        tokens,
        n,
        m=1,
        capacities_at=1,
        profits_at=2,
        weights_at=3,
        solution_at=solution_at,
        stride=2,
    )
    tokens.expect_end(end)
    return [reading]


def numbered(tokens: Tokens) -> list[_KnapsackReading]:
    """Reads what Pisinger's generator writes: n, each item's number, profit and weight, and the
    capacity."""
    n = tokens.count(0, "the number of items")
    reading = _KnapsackReading(
        "pisinger", tokens, n, m=1, profits_at=2, weights_at=3, capacities_at=1 + 3 * n, stride=3
    )
    tokens.expect_end(2 + 3 * n)
    item_numbers = list(tokens.numbers[1:-1:3])
    if item_numbers not in (list(range(n)), list(range(1, n + 1))):
        raise InputError(f"line {tokens.line(1)}: the items are not numbered in order.")
    return [reading]


def sac94_collection(text: str) -> list[Knapsack]:
    """Reads OR-Library's mknap2: prose, then each instance under a `problem NAME.DAT` heading.

    A text without such a heading gives no instances.
    """
    if not _SAC94_HEADING.search(text):
        return []
    prose, *bodies = _SAC94_HEADING.split(_SAC94_RULE.sub("", text))
    line = 1 + prose.count("\n")
    knapsacks = []
    for body in bodies:
        [reading] = sac94(Tokens(body, line))
        knapsacks.append(reading.instance())
        line += body.count("\n")
    return knapsacks


def orlib_text(knapsack: Knapsack) -> str:
    """Writes the instance in the `orlib` layout."""
    profits, rows = exact_numbers(knapsack)
    weights = rows.units[:, :-1]
    capacities = rows.units[:, -1]
    lines = [f"{knapsack.n} {knapsack.m} {knapsack.best_known or 0}"]
    lines.append(profits.line(profits.units))
    lines += [rows.line(row) for row in weights]
    lines.append(rows.line(capacities))
    return "\n".join(lines) + "\n"


def _orlib_from(tokens: Tokens, start: int, count: int, header: int) -> list[_KnapsackReading]:
    readings = []
    for index in range(count):
        n, m = _sizes(tokens, start, f" of instance #{index}" if count > 1 else "")
        reading = _KnapsackReading(
            "orlib",
            tokens,
            n,
            m,
            profits_at=start + header,
            weights_at=start + header + n,
            capacities_at=start + header + n + n * m,
            optimum_at=_optimum_at(start, header),
        )
        readings.append(reading)
        start = reading.capacities_at + m
    tokens.expect_end(start)
    return readings


def _sizes(tokens: Tokens, start: int, of_instance: str = "") -> tuple[int, int]:
    n = tokens.count(start, f"the number of items{of_instance}")
    m = tokens.count(start + 1, f"the number of constraints{of_instance}")
    return n, m


def _optimum_at(start: int, header: int) -> int | None:
    """Only a header of three numbers has an optimum, after the two sizes."""
    if header == 3:
        return start + 2
    return None
