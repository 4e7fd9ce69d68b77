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
    """On each objective's mean cost. Infinite where there is none."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, objectives: Sequence[Objective]) -> "Constraints":
        def ends(objective: Objective) -> list[float]:
            least, most = objective.settings.at_least, objective.settings.at_most
            quoted = -np.inf if least is None else least, np.inf if most is None else most
            return sorted(end * objective.quoted(1) for end in quoted)

        return cls(*np.array(list(map(ends, objectives))).T)

    @property
    def is_free(self) -> Mask:
        return np.asarray(np.isinf(self.low) & np.isinf(self.high))

    def excess(self, least: Floats, most: Floats) -> Floats:
        """By how much each row's range passes the bounds, as the sum of its shares of them."""
        sizes = np.abs(np.nan_to_num([self.low, self.high], posinf=0, neginf=0)).max(axis=0)
        beyond = np.maximum(self.low - least, most - self.high) / np.where(sizes > 0, sizes, 1)
        return np.asarray(np.where(beyond > ROUNDING, beyond, 0).sum(axis=-1))


class Choice(NamedTuple):
    """Rows, with the best in the first objective first."""

    front: list[int]
    feasible: list[int]  # or only the row that comes nearest, if none keeps the bounds


def choose_front(means: Floats, errors: Floats, bounds: Constraints) -> Choice:
    """A row has to keep the bounds by a margin, or the best one would often break them."""
    excess = bounds.excess(means - SURE * errors, means + SURE * errors)
    order = np.lexsort((*means.T[::-1], excess))
    feasible = order[: max((excess == 0).sum(), 1)]
    means, errors = means[:, bounds.is_free], errors[:, bounds.is_free]
    rows = feasible[non_dominated(means[feasible])]
    rows = rows[_thinned(means[rows])]
    return Choice(rows[_clearly_apart(means[rows], errors[rows])].tolist(), feasible.tolist())


def non_dominated(costs: Floats) -> Ints:
    """The rows that no other beats, in their order. Of equal ones, the first."""
    left, found = np.lexsort(costs.T[::-1]), []
    while len(left):
        found.append(left[0])
        left = left[(costs[left] < costs[left[0]]).any(axis=1)]
    return np.sort(np.array(found, int))


def _thinned(costs: Floats) -> Ints:
    """The best in each objective, and then one by one those that add most hypervolume. Positive
    costs go by their logarithms, or a few slow members would leave no room for the fast."""
    if len(costs) <= MEMBERS:
        return np.arange(len(costs))
    scaled = np.log(costs, out=costs.copy(), where=(costs > 0).all(axis=0))
    low, high = scaled.min(axis=0), scaled.max(axis=0)
    probes = np.random.default_rng(0).uniform(low, high + (high - low) / 10, (PROBES, len(low)))
    covers = np.asarray((scaled[:, None] <= probes).all(axis=2))
    kept = set(scaled.argmin(axis=0).tolist())
    while len(kept) < MEMBERS and (gains := covers[:, ~covers[list(kept)].any(axis=0)]).any():
        kept.add(int(gains.sum(axis=1).argmax()))
    return np.array(sorted(kept))


def _clearly_apart(means: Floats, errors: Floats) -> Ints:
    """Without a row whose every lead over another is within the noise. That other stays, so that
    a chain of near ties cannot wear the front away."""
    slack = TIED * np.minimum(errors[:, None], errors)
    covers = (means[:, None] <= means + slack).all(axis=2) & ~np.eye(len(means), dtype=bool)
    kept, is_needed = np.ones(len(means), bool), np.zeros(len(means), bool)
    for row in reversed(range(len(means))):
        if not is_needed[row] and (others := covers[:, row] & kept).any():
            kept[row], is_needed[others.argmax()] = False, True
    return np.flatnonzero(kept)
