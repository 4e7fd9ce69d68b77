"""The orders in which files list a knapsack's numbers."""

import re
from dataclasses import dataclass

import numpy as np

from instances.decimals import Decimals
from instances.knapsack import Knapsack, exact_numbers
from instances.tokens import Tokens


@dataclass(frozen=True)
class _Reading:
    """Where one instance's blocks start among the tokens, according to one layout."""

    layout: str
    tokens: Tokens
    n: int
    m: int
    profits: int
    weights: int
    capacities: int
    optimum: int | None

    def __post_init__(self) -> None:
        blocks = [
            (self.profits, self.n, "profits"),
            (self.weights, self.n * self.m, "weights"),
            (self.capacities, self.m, "capacities"),
        ]
        for start, size, what in sorted(blocks):
            if start + size > len(self.tokens):
                raise self.tokens.cut_short(
                    f"after {max(len(self.tokens) - start, 0):,} of the {size:,} {what} "
                    f"(n = {self.n}, m = {self.m} in the {self.layout} layout)"
                )

    def follows_lines(self) -> bool:
        rows = range(self.weights, self.weights + self.n * self.m, self.n)
        return all(map(self.tokens.starts_line, [self.profits, *rows, self.capacities]))

    def instance(self) -> Knapsack:
        numbers, n, m = self.tokens.numbers, self.n, self.m
        knapsack = Knapsack(
            np.array(numbers[self.profits : self.profits + n], object),
            np.array(numbers[self.weights : self.weights + n * m], object).reshape(m, n),
            np.array(numbers[self.capacities : self.capacities + m], object),
        )
        knapsack.layout = self.layout
        if self.optimum is not None and numbers[self.optimum]:  # 0 stands for "not given"
            optimum = Decimals.of(np.array([numbers[self.optimum]], object))
            knapsack.best_known = optimum.number(int(optimum.units[0]))
        return knapsack


def _orlib_from(tokens: Tokens, at: int, count: int) -> list[_Reading]:
    readings = []
    for k in range(count):
        of = f" of instance #{k}" if count > 1 else ""
        n = tokens.count(at, f"the number of items{of}")
        m = tokens.count(at + 1, f"the number of constraints{of}")
        profits, weights, capacities = at + 3, at + 3 + n, at + 3 + n + n * m
        readings.append(_Reading("orlib", tokens, n, m, profits, weights, capacities, at + 2))
        at = capacities + m
    tokens.expect_end(at)
    return readings


def orlib_counted(tokens: Tokens) -> list[_Reading]:
    return _orlib_from(tokens, 1, tokens.count(0, "the number of instances"))


def orlib_single(tokens: Tokens) -> list[_Reading]:
    return _orlib_from(tokens, 0, 1)


def sac94(tokens: Tokens) -> list[_Reading]:
    m = tokens.count(0, "the number of constraints")
    n = tokens.count(1, "the number of items")
    end = 2 + n + m + n * m
    optimum = end if end < len(tokens) else None
    reading = _Reading("sac94", tokens, n, m, 2, 2 + n + m, 2 + n, optimum)
    tokens.expect_end(end + 1)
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
