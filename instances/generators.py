"""Seeded random instances. The name of one is enough to make it again."""

import re

import numpy as np
from numpy.typing import NDArray

from instances.covering import Covering
from instances.instance import Instance
from instances.knapsack import Knapsack
from swarmtune.errors import InputError

MAX_ENTRIES = 10_000_000

_NAME = re.compile(r"(mkp|scp)-(\d{1,9})x(\d{1,9})-(\d{0,9}\.?\d{1,17})-(\d{1,20})", re.ASCII)


def generate_knapsack(n: int, m: int, *, tightness: float = 0.25, seed: int = 1) -> Knapsack:
    """An instance made as by Chu and Beasley (Journal of Heuristics 4, 1998).

    Weights are uniform on 1 to 1000. A capacity is `tightness` times the sum of its row. A profit
    is the item's mean weight plus a uniform share of 500. Both are rounded down.
    """
    raw = _random_words(n, m, "tightness", tightness, seed).reshape(m + 1, n)
    weights = (raw[:m] % 1000 + 1).astype(np.int64)
    profits = weights.mean(axis=0) + 500 * ((raw[m] >> 11) / 2**53)
    capacities = tightness * weights.sum(axis=1)
    name = f"mkp-{m}x{n}-{np.format_float_positional(tightness)}-{seed}"
    return Knapsack(profits.astype(np.int64), weights, capacities.astype(np.int64), name=name)


def generate_covering(n: int, m: int, *, density: float = 0.02, seed: int = 1) -> Covering:
    """An instance like those of OR-Library's sets 4 to NRH.

    Costs are uniform on 1 to 100. A column covers a row with the chance `density`. Then a
    column without a row is given one, and a row with fewer than two columns is given two.
    """
    raw = _random_words(n, m, "density", density, seed, extra=n + 2 * m)
    ones = ((raw[: m * n] >> 11) < density * 2**53).reshape(m, n)
    costs, a_row, a_column, another = np.split(raw[m * n :], np.cumsum([n, n, m]))
    empty, sparse = np.flatnonzero(~ones.any(axis=0)), np.flatnonzero(ones.sum(axis=1) < 2)
    ones[a_row[empty] % m, empty] = True
    first = a_column[sparse] % n
    ones[sparse, first] = ones[sparse, (first + 1 + another[sparse] % max(n - 1, 1)) % n] = True
    name = f"scp-{m}x{n}-{np.format_float_positional(density)}-{seed}"
    return Covering((costs % 100 + 1).astype(np.int64), map(np.flatnonzero, ones), name=name)


def _random_words(
    n: int, m: int, share_name: str, share: float, seed: int, extra: int = 0
) -> NDArray[np.uint64]:
    if n < 1 or m < 1 or n * m > MAX_ENTRIES:
        raise InputError(
            f"n and m must be 1 or more, and n x m at most {MAX_ENTRIES:,}; found n={n}, m={m}."
        )
    if not 0 < share < 1:
        raise InputError(f"{share_name} must lie between 0 and 1; found {share}.")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more; found {seed}.")
    # NumPy keeps a bit generator's raw stream the same in every release, but not its samplers.
    return np.random.PCG64(seed).random_raw(n * (m + 1) + extra)


def generated(name: str) -> Instance | None:
    """The instance that a name such as `mkp-10x250-0.25-1` stands for, if it is such a name."""
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    problem, m, n, share, seed = match.groups()
    if problem == "scp":
        return generate_covering(int(n), int(m), density=float(share), seed=int(seed))
    return generate_knapsack(int(n), int(m), tightness=float(share), seed=int(seed))
