"""Several objectives: which configurations keep the bounds, and which of those no other beats.

Each array has a row for each configuration and a column of costs for each objective.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.objectives.objective import Objective
from tuning.space.parameter import Floats, Ints, Mask

MEMBERS = 10  # of a front, at most
SURE = 1.645  # standard errors, for 95% on one side
TIED = 0.5  # standard errors
ROUNDING = 1e-12  # of a bound
PROBES = 4000  # points that measure a hypervolume


class Constraints(NamedTuple):
    """The bounds on each objective's mean cost. They are infinite where there is none."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, objectives: Sequence[Objective]) -> "Constraints":
        """Gives the bounds that the study sets on these objectives, as costs."""
        low, high = np.array([_ends(objective) for objective in objectives]).T
        return cls(low, high)

    @property
    def is_free(self) -> Mask:
        """Marks the objectives that have no bound."""
        return np.asarray(np.isinf(self.low) & np.isinf(self.high))

    def excess(self, least: Floats, most: Floats) -> Floats:
        """Gives by how much each row's range passes the bounds, as a sum of shares of them.

        Args:
            least: the low end of the range in each objective.
            most: the high end.
        """
        sizes = np.abs(np.nan_to_num([self.low, self.high], posinf=0, neginf=0)).max(axis=0)
        beyond = np.maximum(self.low - least, most - self.high) / np.where(sizes > 0, sizes, 1)
        return np.asarray(np.where(beyond > ROUNDING, beyond, 0).sum(axis=-1))


class BestRows(NamedTuple):
    """The rows that a choice has left, with the best in the first objective first.

    Attributes:
        front: those that no other beats.
        feasible: those that keep the bounds. If none does, the one that comes nearest.
    """

    front: list[int]
    feasible: list[int]


def choose_front(means: Floats, errors: Floats, constraints: Constraints) -> BestRows:
    """Chooses the rows of a front.

    Args:
        means: the mean costs.
        errors: their standard errors.
        constraints: a row has to keep them by a margin, or the best one would often break them.
    """
    excess = constraints.excess(means - SURE * errors, means + SURE * errors)
    order = np.lexsort((*means.T[::-1], excess))
    feasible = order[: max((excess == 0).sum(), 1)]
    means = means[:, constraints.is_free]
    errors = errors[:, constraints.is_free]
    rows = feasible[non_dominated(means[feasible])]
    rows = rows[_thinned(means[rows])]
    rows = rows[_clearly_apart(means[rows], errors[rows])]
    return BestRows(rows.tolist(), feasible.tolist())


def non_dominated(costs: Floats) -> Ints:
    """Gives the rows that no other beats, in their order. Of equal rows it gives the first."""
    left = np.lexsort(costs.T[::-1])
    unbeaten = []
    while len(left):
        best = left[0]
        unbeaten.append(best)
        left = left[(costs[left] < costs[best]).any(axis=1)]
    return np.sort(np.array(unbeaten, int))


def _ends(objective: Objective) -> list[float]:
    settings = objective.settings
    least = -np.inf if settings.at_least is None else settings.at_least
    most = np.inf if settings.at_most is None else settings.at_most
    sign = objective.quoted(1)
    return sorted([least * sign, most * sign])


def _thinned(costs: Floats) -> Ints:
    """Keeps the best row in each objective, and then one by one those that add most hypervolume."""
    if len(costs) <= MEMBERS:
        return np.arange(len(costs))
    # Without logarithms, a few slow members would leave no room for the fast.
    scaled = np.log(costs, out=costs.copy(), where=(costs > 0).all(axis=0))
    low = scaled.min(axis=0)
    high = scaled.max(axis=0)
    probes = np.random.default_rng(0).uniform(low, high + (high - low) / 10, (PROBES, len(low)))
    covers = np.asarray((scaled[:, None] <= probes).all(axis=2))
    kept = set(scaled.argmin(axis=0).tolist())
    while len(kept) < MEMBERS:
        is_covered = covers[list(kept)].any(axis=0)
        gains = covers[:, ~is_covered].sum(axis=1)
        if not gains.any():
            break
        kept.add(int(gains.argmax()))
    return np.array(sorted(kept))


def _clearly_apart(means: Floats, errors: Floats) -> Ints:
    """Drops each row whose every lead over another is within the noise.

    That other row stays, so that a chain of near ties cannot wear the front away.
    """
    slack = TIED * np.minimum(errors[:, None], errors)
    covers = (means[:, None] <= means + slack).all(axis=2) & ~np.eye(len(means), dtype=bool)
    is_kept = np.ones(len(means), bool)
    is_needed = np.zeros(len(means), bool)
    for row in reversed(range(len(means))):
        covering = covers[:, row] & is_kept
        if covering.any() and not is_needed[row]:
            is_kept[row] = False
            is_needed[covering.argmax()] = True
    return np.flatnonzero(is_kept)
