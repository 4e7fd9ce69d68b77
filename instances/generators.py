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
    """Makes a random knapsack as in Chu and Beasley (Journal of Heuristics 4, 1998).

    Weights are uniform on 1 to 1000. A capacity is `tightness` times the sum of its row. A profit
    is the item's mean weight plus a uniform share of 500. Both are rounded down.

    Args:
        n: the number of items.
        m: the number of capacities.
        tightness: the share of a row's weights that its capacity holds, between 0 and 1.
        seed: a whole number of 0 or more. The same arguments give the same instance.
    """
    _check_arguments(n, m, "tightness", tightness, seed)
    words = _random_words(seed, (m + 1) * n).reshape(m + 1, n)
    weights = (words[:m] % 1000 + 1).astype(np.int64)
    profits = weights.mean(axis=0) + 500 * _uniform(words[m])
    capacities = tightness * weights.sum(axis=1)
    name = f"mkp-{m}x{n}-{np.format_float_positional(tightness)}-{seed}"
    return Knapsack(profits.astype(np.int64), weights, capacities.astype(np.int64), name=name)


def generate_covering(n: int, m: int, *, density: float = 0.02, seed: int = 1) -> Covering:
    """Makes a random covering like those of OR-Library's sets 4 to NRH.

    Costs are uniform on 1 to 100. A column covers a row with the chance `density`. Then a
    column without a row is given one, and a row with fewer than two columns is given two.

    Args:
        n: the number of columns.
        m: the number of rows.
        density: the chance that a column covers a row, between 0 and 1.
        seed: a whole number of 0 or more. The same arguments give the same instance.
    """
    _check_arguments(n, m, "density", density, seed)
    words = _random_words(seed, m * n + 2 * n + 2 * m)
    for_matrix, for_costs, for_rows, for_first_columns, for_second_columns = np.split(
        words, np.cumsum([m * n, n, n, m])
    )
    covers = (_uniform(for_matrix) < density).reshape(m, n)
    empty_columns = np.flatnonzero(~covers.any(axis=0))
    short_rows = np.flatnonzero(covers.sum(axis=1) < 2)

    covers[for_rows[empty_columns] % m, empty_columns] = True
    first_columns = for_first_columns[short_rows] % n
    distances = 1 + for_second_columns[short_rows] % max(n - 1, 1)
    covers[short_rows, first_columns] = True
    covers[short_rows, (first_columns + distances) % n] = True

    costs = (for_costs % 100 + 1).astype(np.int64)
    name = f"scp-{m}x{n}-{np.format_float_positional(density)}-{seed}"
    return Covering(costs, map(np.flatnonzero, covers), name=name)


def _check_arguments(n: int, m: int, share_name: str, share: float, seed: int) -> None:
    if n < 1 or m < 1 or n * m > MAX_ENTRIES:
        raise InputError(
            f"n and m must be 1 or more, and n x m at most {MAX_ENTRIES:,}; found n={n}, m={m}."
        )
    if not 0 < share < 1:
        raise InputError(f"{share_name} must lie between 0 and 1; found {share}.")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more; found {seed}.")


def _random_words(seed: int, count: int) -> NDArray[np.uint64]:
    # NumPy keeps a bit generator's raw stream the same in every release, but not its samplers.
    return np.random.PCG64(seed).random_raw(count)


def _uniform(words: NDArray[np.uint64]) -> NDArray[np.float64]:
    """Turns random words into numbers from 0 up to 1, by the 53 bits that a float holds."""
    return (words >> 11) / 2**53


def generated(name: str) -> Instance | None:
    """Makes the instance that a name such as `mkp-10x250-0.25-1` stands for, or gives None."""
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    problem, m, n, share, seed = match.groups()
    if problem == "scp":
        return generate_covering(int(n), int(m), density=float(share), seed=int(seed))
    return generate_knapsack(int(n), int(m), tightness=float(share), seed=int(seed))
