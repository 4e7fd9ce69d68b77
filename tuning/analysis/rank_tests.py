"""Wilcoxon's and Friedman's tests. On few instances they are exact, also with ties."""

import itertools
import math
from collections import defaultdict

import numpy as np
import scipy

from tuning.space.parameter import Floats

EXACT_PAIRS = 50
EXACT_INSTANCES = 20
EXACT_WORK = 500_000  # additions of one order of ranks to one set of sums


def wilcoxon(leads: Floats) -> float:
    """The two-sided p. Leads of 0 are left out."""
    leads = leads[leads != 0]
    if len(leads) > EXACT_PAIRS:
        return float(scipy.stats.wilcoxon(leads).pvalue)
    ranks = _doubled(abs(leads))
    chances = np.ones(1)  # of each sum of the ranks that win
    for rank in ranks:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    won = sum(rank for rank, lead in zip(ranks, leads, strict=True) if lead > 0)
    return min(1.0, 2 * float(chances[: min(won, sum(ranks) - won) + 1].sum()))


def friedman(table: Floats) -> float:
    """A row for each instance. With many instances or columns, the chi-squared approximation."""
    rows = [_doubled(row) for row in table if np.ptp(row)]
    chances = {(0,) * table.shape[1]: 1.0}  # of each sorted set of rank sums
    work = 0
    for row in rows:
        work += len(chances) * math.factorial(len(row))
        if work > EXACT_WORK or len(rows) > EXACT_INSTANCES:
            return float(scipy.stats.friedmanchisquare(*table.T).pvalue)
        orders = set(itertools.permutations(row))
        after: dict[tuple[int, ...], float] = defaultdict(float)
        for (sums, chance), order in itertools.product(chances.items(), orders):
            after[tuple(sorted(map(int.__add__, sums, order)))] += chance / len(orders)
        chances = after
    seen = (np.sum(rows, axis=0) ** 2).sum()
    return min(1.0, sum(p for sums, p in chances.items() if sum(s * s for s in sums) >= seen))


def holm(p: Floats) -> Floats:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def _doubled(values: Floats) -> list[int]:
    """Twice the ranks, which are whole even where values tie."""
    return [int(2 * rank) for rank in scipy.stats.rankdata(values)]
