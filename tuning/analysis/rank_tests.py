"""Wilcoxon's and Friedman's tests. On few instances they are exact, also with ties."""

import itertools
import math
import operator
from collections import defaultdict

import numpy as np
import scipy

from tuning.space.parameter import Floats

# The limits up to which a test is exact.
EXACT_PAIRS = 50
EXACT_INSTANCES = 20
EXACT_WORK = 500_000  # additions of one order of ranks to one set of sums

RankSums = tuple[int, ...]  # one for each column, sorted


def wilcoxon(leads: Floats) -> float:
    """Gives the two-sided p of Wilcoxon's signed-rank test.

    Args:
        leads: by how much one side is ahead on each instance. Leads of 0 are left out.
    """
    leads = leads[leads != 0]
    if len(leads) > EXACT_PAIRS:
        return float(scipy.stats.wilcoxon(leads).pvalue)

    ranks = _doubled_ranks(abs(leads))
    chances = np.ones(1)  # of each sum of the ranks that win
    for rank in ranks:
        if_lost = np.pad(chances, (0, rank))
        if_won = np.pad(chances, (rank, 0))
        chances = (if_lost + if_won) / 2
    won = sum(rank for rank, lead in zip(ranks, leads, strict=True) if lead > 0)
    lost = sum(ranks) - won
    one_sided = float(chances[: min(won, lost) + 1].sum())
    return min(1.0, 2 * one_sided)


def friedman(table: Floats) -> float:
    """Gives the p of Friedman's test. On a large table it is the chi-squared approximation.

    Args:
        table: a row for each instance, and a column for each thing that is compared.
    """
    rankings = [_doubled_ranks(row) for row in table if np.ptp(row)]
    chances = _chances_of_rank_sums(rankings, column_count=table.shape[1])
    if chances is None:
        return float(scipy.stats.friedmanchisquare(*table.T).pvalue)

    observed = (np.sum(rankings, axis=0) ** 2).sum()
    as_extreme = [chance for sums, chance in chances.items() if _sum_of_squares(sums) >= observed]
    return min(1.0, sum(as_extreme))


def holm(p: Floats) -> Floats:
    """Adjusts the p of several tests by Holm's method."""
    order = np.argsort(p)
    tests_left = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * tests_left).clip(max=1)
    return adjusted


def _chances_of_rank_sums(
    rankings: list[list[int]], column_count: int
) -> dict[RankSums, float] | None:
    """Gives the chance of each set of rank sums, if all orders of each ranking are equally likely.

    It gives None if that is too much work.
    """
    if len(rankings) > EXACT_INSTANCES:
        return None
    chances = {(0,) * column_count: 1.0}
    work = 0
    for ranking in rankings:
        work += len(chances) * math.factorial(column_count)
        if work > EXACT_WORK:
            return None
        orders = set(itertools.permutations(ranking))
        next_chances: dict[RankSums, float] = defaultdict(float)
        for sums, chance in chances.items():
            for order in orders:
                next_sums = tuple(sorted(map(operator.add, sums, order)))
                next_chances[next_sums] += chance / len(orders)
        chances = next_chances
    return chances


def _sum_of_squares(sums: RankSums) -> int:
    return sum(rank_sum * rank_sum for rank_sum in sums)


def _doubled_ranks(values: Floats) -> list[int]:
    """Gives twice the ranks, which are whole even where values tie."""
    return [int(2 * rank) for rank in scipy.stats.rankdata(values)]
