"""The orders in which files list a knapsack's numbers."""

import re
from dataclasses import dataclass

import numpy as np

from instances.decimals import claimed
from instances.knapsack import Knapsack, exact_numbers
from instances.tokens import Tokens
from swarmtune.errors import InputError


@dataclass(frozen=True)
class _Reading:
    """Where one instance's numbers are among the tokens, according to one layout."""

    layout: str
    tokens: Tokens
    n: int
    m: int
    profits: int
    weights: int
    capacities: int
    optimum: int | None = None
    stride: int = 1  # from one item's profit to the next; more than 1 if they go item by item
    solution: int | None = None

    def __post_init__(self) -> None:
        blocks = [(self.capacities, self.m, "capacities")]
        if self.stride == 1:
            blocks += [
                (self.profits, self.n, "profits"),
                (self.weights, self.n * self.m, "weights"),
            ]
        else:
            blocks += [
                (self.weights + self.m - self.stride, self.n * self.stride, "items' numbers")
            ]
        for start, size, what in sorted(blocks):
            if start + size > len(self.tokens):
                raise self.tokens.cut_short(
                    f"after {max(len(self.tokens) - start, 0):,} of the {size:,} {what} "
                    f"(n = {self.n}, m = {self.m} in the {self.layout} layout)"
                )

    def follows_lines(self) -> bool:
        n, m, stride = self.n, self.m, self.stride
        if stride == 1:
            starts = [self.profits, *range(self.weights, self.weights + n * m, n)]
        else:
            starts = [self.weights + m + (j - 1) * stride for j in range(n + 1)]
        in_header = self.capacities == 1
        return all(map(self.tokens.starts_line, starts + [self.capacities] * (not in_header)))

    def follows_labels(self) -> bool:
        return all(self._role_at(at) in (role, None) for at, role in self.tokens.roles.items())

    def _role_at(self, at: int) -> str | None:
        if at in range(self.capacities, self.capacities + self.m):
            return "capacit"
        if at in range(self.profits, self.profits + self.n * self.stride, self.stride):
            return "profit"
        in_rows = self.stride == 1 and at in range(self.weights, self.weights + self.n * self.m)
        return "weight" if in_rows else None

    def instance(self) -> Knapsack:
        numbers, n, m, stride = self.tokens.numbers, self.n, self.m, self.stride
        rows = range(self.weights, self.weights + m * n, n)
        if stride > 1:
            rows = range(self.weights, self.weights + m)
        profits, *weights = (numbers[at : at + n * stride : stride] for at in (self.profits, *rows))
        capacities = numbers[self.capacities : self.capacities + m]
        knapsack = Knapsack(*(np.array(block, object) for block in (profits, weights, capacities)))
        knapsack.layout = self.layout
        if self.optimum is not None:
            knapsack.best_known = claimed(numbers[self.optimum])
        if self.solution is not None:
            chosen = [j for j, bit in enumerate(numbers[self.solution :]) if bit]
            if not knapsack.is_feasible(chosen):
                raise InputError(
                    f"line {self.tokens.line(self.solution)}: this solution does not fit. Each "
                    "item's line must have the profit and then the weight."
                )
            knapsack.best_known = knapsack.value(chosen) or None
        return knapsack


def _sizes(tokens: Tokens, at: int = 0, of: str = "") -> tuple[int, int]:
    n = tokens.count(at, f"the number of items{of}")
    return n, tokens.count(at + 1, f"the number of constraints{of}")


def _orlib_from(tokens: Tokens, at: int, count: int, header: int) -> list[_Reading]:
    readings = []
    for k in range(count):
        n, m = _sizes(tokens, at, f" of instance #{k}" if count > 1 else "")
        profits, optimum = at + header, at + 2 if header == 3 else None
        weights, capacities = profits + n, profits + n + n * m
        readings.append(_Reading("orlib", tokens, n, m, profits, weights, capacities, optimum))
        at = capacities + m
    tokens.expect_end(at)
    return readings


def orlib_counted(tokens: Tokens) -> list[_Reading]:
    return _orlib_from(tokens, 1, tokens.count(0, "the number of instances"), 3)


def orlib_single(tokens: Tokens, header: int) -> list[_Reading]:
    return _orlib_from(tokens, 0, 1, header)


def sac94(tokens: Tokens) -> list[_Reading]:
    m = tokens.count(0, "the number of constraints")
    n = tokens.count(1, "the number of items")
    end = 2 + n + m + n * m
    optimum = end if end < len(tokens) else None
    reading = _Reading("sac94", tokens, n, m, 2, 2 + n + m, 2 + n, optimum)
    tokens.expect_end(end + 1)
    return [reading]


def by_items(tokens: Tokens, header: int, layout: str) -> list[_Reading]:
    """For each item its profit and m weights, after or before the capacities."""
    n, m = _sizes(tokens)
    first = layout == "capacities-items"
    items, capacities = (header + m, header) if first else (header, header + n * (m + 1))
    optimum = 2 if header == 3 else None
    reading = _Reading(layout, tokens, n, m, items, items + 1, capacities, optimum, m + 1)
    tokens.expect_end(header + m + n * (m + 1))
    return [reading]


def pairs(tokens: Tokens, layout: str) -> list[_Reading]:
    """n and the capacity; a profit and a weight for each item; and maybe a solution."""
    n = tokens.count(0, "the number of items")
    end = 2 + 2 * n
    solved = len(tokens) == end + n and set(tokens.numbers[end:]) <= {0, 1}
    reading = _Reading(layout, tokens, n, 1, 2, 3, 1, None, 2, end if solved else None)
    tokens.expect_end(end + n * solved)
    return [reading]


def numbered(tokens: Tokens) -> list[_Reading]:
    """As Pisinger's generator writes: n; each item's number, profit and weight; the capacity."""
    n = tokens.count(0, "the number of items")
    reading = _Reading("pisinger", tokens, n, 1, 2, 3, 1 + 3 * n, None, 3)
    tokens.expect_end(2 + 3 * n)
    if list(tokens.numbers[1:-1:3]) not in (list(range(n)), list(range(1, n + 1))):
        raise InputError(f"line {tokens.line(1)}: the items are not numbered in order.")
    return [reading]


_HEADING = re.compile(r"^[ \t]*problem[ \t]+\S+\.DAT[ \t]*$", re.MULTILINE)
_RULE = re.compile(r"^[ \t]*\+{3,}[ \t]*$", re.MULTILINE)


def sac94_collection(text: str) -> list[Knapsack]:
    """OR-Library's mknap2: prose, then each instance under a `problem NAME.DAT` heading."""
    if not _HEADING.search(text):
        return []
    prose, *bodies = _HEADING.split(_RULE.sub("", text))
    line = 1 + prose.count("\n")
    knapsacks = []
    for body in bodies:
        knapsacks.append(sac94(Tokens(body, line))[0].instance())
        line += body.count("\n")
    return knapsacks


def orlib_text(knapsack: Knapsack) -> str:
    """The instance in the `orlib` layout."""
    profits, rows = exact_numbers(knapsack)
    lines = [
        f"{knapsack.n} {knapsack.m} {knapsack.best_known or 0}",
        " ".join(map(profits.text, profits.units.tolist())),
        *(" ".join(map(rows.text, row)) for row in rows.units[:, :-1].tolist()),
        " ".join(map(rows.text, rows.units[:, -1].tolist())),
    ]
    return "\n".join(lines) + "\n"
