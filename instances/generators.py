"""Seeded random instances. The name of one is enough to make it again."""

import re

import numpy as np

from instances.errors import InputError
from instances.knapsack import Knapsack

MAX_WEIGHTS = 5_000_000

_KNAPSACK_NAME = re.compile(r"mkp-(\d{1,9})x(\d{1,9})-(\d{0,9}\.?\d{1,17})-(\d{1,20})", re.ASCII)


def generate_knapsack(n: int, m: int, *, tightness: float = 0.25, seed: int = 1) -> Knapsack:
    """An instance made as by Chu and Beasley (Journal of Heuristics 4, 1998).

    Weights are uniform on 1 to 1000. A capacity is `tightness` times the sum of its row. A profit
    is the item's mean weight plus a uniform share of 500. Both are rounded down.
    """
    if n < 1 or m < 1 or n * m > MAX_WEIGHTS:
        raise InputError(
            f"n and m must be 1 or more, and n x m at most {MAX_WEIGHTS:,}; found n={n}, m={m}."
        )
    if not 0 < tightness < 1:
        raise InputError(f"tightness must lie between 0 and 1; found {tightness}.")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more; found {seed}.")
    # NumPy keeps a bit generator's raw stream the same in every release, but not its samplers.
    raw = np.random.PCG64(seed).random_raw(n * (m + 1)).reshape(m + 1, n)
    weights = (raw[:m] % 1000 + 1).astype(np.int64)
    profits = weights.mean(axis=0) + 500 * ((raw[m] >> 11) / 2**53)
    capacities = tightness * weights.sum(axis=1)
    name = f"mkp-{m}x{n}-{np.format_float_positional(tightness)}-{seed}"
    return Knapsack(profits.astype(np.int64), weights, capacities.astype(np.int64), name=name)


def generated(name: str) -> Knapsack | None:
    """The instance that a name such as `mkp-10x250-0.25-1` stands for, if it is such a name."""
    match = _KNAPSACK_NAME.fullmatch(name)
    if match is None:
        return None
    m, n, tightness, seed = match.groups()
    return generate_knapsack(int(n), int(m), tightness=float(tightness), seed=int(seed))
