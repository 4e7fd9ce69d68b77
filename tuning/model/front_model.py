"""A model for each of several objectives. docs/trade-offs.md has the method."""

from collections.abc import Sequence

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.model import PARENTS, best_of_each
from tuning.model.observations import Observations
from tuning.model.quality_model import FINALISTS, SPREAD
from tuning.model.ranking import plain_means
from tuning.model.registry import model_of
from tuning.objectives.front import BestRows, Constraints, choose_front, non_dominated
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Ints

AIMS = 16  # at least, for which parents and finalists are picked
OVERSHOOT = 1.3  # of the aims beyond the front's ends, so that it grows
PURE = 0.4  # the share of aims that are for one objective alone, and mostly for the first
FAR = 10  # extents of the front
AUGMENTATION = 0.05  # as in ParEGO (Knowles 2006)
NARROWEST = 0.5  # a front's extent, in scores
BREAKING = 1e3  # added to the loss of what breaks a bound
PROVEN = 5  # runs of a member


class FrontModel:
    def __init__(
        self, encoding: Encoding, observations: Sequence[Observations], constraints: Constraints
    ) -> None:
        self._observations = observations
        self._bounds = constraints
        self.models = [model_of(encoding, one) for one in self._observations]
        self._first = self.models[0]

    @on_one_thread()
    def choose(self, rows: Ints, instances: int, is_deterministic: bool) -> BestRows:
        """Among these rows."""
        means, errors = self._means_and_errors()
        for k, observations in enumerate(self._observations):
            plain = plain_means(observations, instances, is_deterministic)
            is_known = ~np.isnan(plain)
            means[is_known, k] = plain[is_known]
            errors[is_known, k] *= not is_deterministic
        errors[:, self._bounds.is_free] /= 2  # neighbours share much of a model's error
        front, feasible = choose_front(means[rows], errors[rows], self._bounds)
        return BestRows(rows[front].tolist(), rows[feasible].tolist())

    @on_one_thread()
    def propose(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """By Thompson sampling, with each draw aimed at another part of the front."""
        tried = self._scores(self._first.points)[0]
        aims = self._aims(rng, tried, max(count, AIMS))
        parents = _best_for_some(self._losses(tried, aims), PARENTS)
        candidates = self._first.candidates(rng, self._first.points[parents], spare)
        mean, deviation = self._scores(candidates)
        hopeful = _best_for_some(self._losses(mean - 2 * deviation, aims), FINALISTS * 3 // 4)
        likely = _best_for_some(self._losses(mean, aims), FINALISTS // 4)
        finalists = candidates[np.union1d(hopeful, likely)]
        spreads, draws = np.sort(rng.uniform(*SPREAD, count))[:, None], []
        for model in self.models:
            mean, deviations = model.draws(finalists, rng.standard_normal((count, len(finalists))))
            draws.append(mean + spreads * deviations)
        drawn = np.stack(draws, axis=-1)
        proposals = finalists[best_of_each(self._losses(drawn, aims[:count]))]
        if count > 3 and (point := self._least_proven()) is not None:
            proposals[0] = point
        return np.asarray(proposals)

    def _scores(self, points: Floats) -> Floats:
        """The means and the deviations, each with a column for each objective."""
        return np.stack([model.scores_at(points) for model in self.models], axis=-1)

    def _means_and_errors(self) -> tuple[Floats, Floats]:
        """Of the tried points. An objective's is cautious, and a bound has a margin of its own."""
        low, mean, high = np.stack([one.costs_at(one.points) for one in self.models], axis=-1)
        cautious = np.column_stack([model.estimates() for model in self.models])
        means, errors = np.where(self._bounds.is_free, cautious, mean), (high - low) / 2
        for k, observations in enumerate(self._observations):
            if (exact := _exact_costs(observations)) is not None:
                means[:, k], errors[:, k] = exact, 0
        return means, errors

    def _least_proven(self) -> Floats | None:
        """A member that has had too few runs to show whether the models are right about it."""
        front = choose_front(*self._means_and_errors(), self._bounds).front
        runs = np.bincount(self._observations[0].rows)
        for row in sorted(front, key=runs.__getitem__):
            point = self._first.repeat(row) if runs[row] < PROVEN else None
            # The defaults may lie outside the space, where no proposal can repeat them.
            if point is not None and np.allclose(point, self._first.points[row], equal_nan=True):
                return point
        return None

    def _excess(self, scores: Floats) -> Floats:
        costs = np.zeros(scores.shape)
        for k in np.flatnonzero(~self._bounds.is_free):
            own = scores[..., k]
            costs[..., k] = self.models[k].as_costs(own.ravel()).reshape(own.shape)
        return self._bounds.excess(costs, costs)

    def _aims(self, rng: np.random.Generator, tried: Floats, count: int) -> Floats:
        """For each: a point on the plane through the front's ends, and the front's extent."""
        excess, free = self._excess(tried), tried[:, self._bounds.is_free]
        feasible = free[excess == excess.min()]
        front, size = feasible[non_dominated(feasible)], free.shape[1]
        extent = np.maximum(np.ptp(front, axis=0), NARROWEST)
        shares = 1 / size + OVERSHOOT * (rng.dirichlet(np.ones(size), count) - 1 / size)
        # Between the ends, no draw could reach a far better point that costs much in another.
        ends = rng.choice(size, count, p=(np.arange(size) == 0) * 0.5 + 0.5 / size)
        is_pure = rng.random((count, 1)) < PURE
        shares = np.where(is_pure, FAR * (np.arange(size) != ends[:, None]), shares)
        points = front.min(axis=0) + shares * extent
        return np.stack(np.broadcast_arrays(points, extent), axis=1)

    def _losses(self, scores: Floats, aims: Floats) -> Floats:
        """A row for each aim: mostly the distance from it in the objective that misses it most."""
        misses = (scores[..., self._bounds.is_free] - aims[:, :1]) / aims[:, 1:]
        losses, excess = (
            misses.max(axis=2) + AUGMENTATION * misses.sum(axis=2),
            self._excess(scores),
        )
        return np.where(excess > 0, BREAKING + np.log1p(excess), losses)


def _exact_costs(observations: Observations) -> Floats | None:
    """Of each row, if the parameters alone decide them, as they may a size or a price."""
    costs, rows = observations.priced_costs(), observations.rows
    firsts = costs[np.unique(rows, return_index=True)[1]]
    is_shown = len(rows) - len(firsts) >= PROVEN
    return firsts if is_shown and (costs == firsts[rows]).all() else None


def _best_for_some(losses: Floats, count: int) -> Ints:
    """The columns that rank highest in any row."""
    ranks = losses.argsort(axis=1, kind="stable").argsort(axis=1).min(axis=0)
    return np.argsort(ranks, kind="stable")[:count]
