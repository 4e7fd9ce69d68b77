"""A model for each of several objectives. docs/method/fronts.md has the method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.model import PARENTS, SMALL_BATCH, best_of_each
from tuning.model.observations import Observations
from tuning.model.quality_model import HOPEFUL_FINALISTS, LIKELY_FINALISTS, OPTIMISM, draw_spreads
from tuning.model.ranking import plain_means
from tuning.model.registry import model_of
from tuning.objectives.front import BestRows, Constraints, choose_front, non_dominated
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Ints

LEAST_AIMS = 16  # for which parents and finalists are picked
OVERSHOOT = 1.3  # of the aims beyond the front's ends, so that it grows
SINGLE_OBJECTIVE_SHARE = 0.4  # of the aims; those are for one objective alone, mostly the first
FAR_OFF = 10  # where such an aim lies in the other objectives, in extents of the front
AUGMENTATION = 0.05  # as in ParEGO (Knowles 2006)
LEAST_EXTENT = 0.5  # of a front, in scores
BROKEN_BOUND_LOSS = 1e3  # the least loss of a point that breaks a bound
MEMBER_RUNS = 5  # that show whether the models are right about a member of the front
EXACT_REPEATS = 5  # so many repeats with equal costs show that the parameters alone decide them


class _Aims(NamedTuple):
    """Where on the front the draws look. Each column is an objective that has no bound.

    Attributes:
        scores: a row for each aim, on the plane through the front's ends.
        extent: how far the front reaches in each objective.
    """

    scores: Floats
    extent: Floats

    def first(self, count: int) -> "_Aims":
        return self._replace(scores=self.scores[:count])


class FrontModel:
    """Proposes and chooses points for several objectives, within the bounds of the constraints.

    Args:
        encoding: how configurations become points.
        observations: the same runs, in each objective.
        constraints: the bounds on each objective's mean cost.

    Attributes:
        models: one for each objective. They all have the same rows.
    """

    def __init__(
        self, encoding: Encoding, observations: Sequence[Observations], constraints: Constraints
    ) -> None:
        self._observations = observations
        self._constraints = constraints
        self.models = [model_of(encoding, runs) for runs in observations]
        self._lead = self.models[0]

    @on_one_thread()
    def choose(self, rows: Ints, instances: int, is_deterministic: bool) -> BestRows:
        """Chooses the front.

        Args:
            rows: those that may be chosen.
            instances: how many training instances there are.
            is_deterministic: whether the solver ignores its seed.
        """
        means, errors = self._means_and_errors()
        for column, observations in enumerate(self._observations):
            plain = plain_means(observations, instances, is_deterministic)
            is_known = ~np.isnan(plain)
            means[is_known, column] = plain[is_known]
            if is_deterministic:
                errors[is_known, column] = 0
        errors[:, self._constraints.is_free] /= 2  # neighbours share much of a model's error
        best = choose_front(means[rows], errors[rows], self._constraints)
        return BestRows(rows[best.front].tolist(), rows[best.feasible].tolist())

    @on_one_thread()
    def propose(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Chooses a batch by Thompson sampling, with each draw aimed at another part of the front.

        Args:
            rng: the source of random numbers.
            count: how many points are wanted.
            spare: allowed points, in case few others are.
        """
        tried_scores, _ = self._scores_at(self._lead.points)
        aims = self._aims(rng, tried_scores, max(count, LEAST_AIMS))
        tried_scores = self._priced(tried_scores, self._lead.points)
        parents = _best_for_any_aim(self._losses(tried_scores, aims), PARENTS)
        candidates = self._lead.candidates(rng, self._lead.points[parents], spare)
        finalists = self._finalists(candidates, aims)
        draws = self._priced(self._draws(rng, finalists, count), finalists)
        proposals = finalists[best_of_each(self._losses(draws, aims.first(count)))]
        if count > SMALL_BATCH:
            member = self._member_in_need_of_runs()
            if member is not None:
                proposals[0] = member
        return proposals

    def _finalists(self, candidates: Floats, aims: _Aims) -> Floats:
        scores, deviations = self._scores_at(candidates)
        scores = self._priced(scores, candidates)
        optimistic = scores - OPTIMISM * deviations
        hopeful = _best_for_any_aim(self._losses(optimistic, aims), HOPEFUL_FINALISTS)
        likely = _best_for_any_aim(self._losses(scores, aims), LIKELY_FINALISTS)
        return np.asarray(candidates[np.union1d(hopeful, likely)])

    def _priced(self, scores: Floats, points: Floats) -> Floats:
        """Adds the price of the points' changes, in the objectives that have no bound."""
        return scores + np.outer(self._lead.change_prices(points), self._constraints.is_free)

    def _draws(self, rng: np.random.Generator, points: Floats, count: int) -> Floats:
        """Gives random scores, indexed by the draw, the point and the objective."""
        spreads = draw_spreads(rng, count)
        by_objective = []
        for model in self.models:
            normals = rng.standard_normal((count, len(points)))
            scores, deviations = model.draws(points, normals)
            by_objective.append(scores + spreads * deviations)
        return np.stack(by_objective, axis=-1)

    def _scores_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Gives the scores and their standard deviations, with a column for each objective."""
        scores, deviations = np.stack([model.scores_at(points) for model in self.models], axis=-1)
        return scores, deviations

    def _means_and_errors(self) -> tuple[Floats, Floats]:
        """Gives the tried points' mean costs and their errors, with a column for each objective."""
        means = np.empty((len(self._lead.points), len(self.models)))
        errors = np.empty(means.shape)
        for column, model in enumerate(self.models):
            exact = _exact_costs(self._observations[column])
            if exact is not None:
                means[:, column] = exact
                errors[:, column] = 0
                continue
            costs = model.costs_at(model.points)
            errors[:, column] = (costs.high - costs.low) / 2
            if self._constraints.is_free[column]:
                means[:, column] = model.estimates()
            else:  # a bound has a margin of its own, so its estimate need not be cautious
                means[:, column] = costs.middle
        return means, errors

    def _member_in_need_of_runs(self) -> Floats | None:
        """Gives the point of the member with the fewest runs, if it has had too few."""
        means, errors = self._means_and_errors()
        front = choose_front(means, errors, self._constraints).front
        run_counts = np.bincount(self._observations[0].rows)
        for row in sorted(front, key=lambda row: run_counts[row]):
            if run_counts[row] >= MEMBER_RUNS:
                break
            point = self._lead.repeat(row)
            # The defaults may lie outside the space, where no proposal can repeat them.
            if point is not None and np.allclose(point, self._lead.points[row], equal_nan=True):
                return point
        return None

    def _excess(self, scores: Floats) -> Floats:
        """Gives by how much the costs that these scores stand for pass the bounds."""
        costs = np.zeros(scores.shape)
        for column in np.flatnonzero(~self._constraints.is_free):
            bounded = scores[..., column]
            flat_costs = self.models[column].as_costs(bounded.ravel())
            costs[..., column] = flat_costs.reshape(bounded.shape)
        return self._constraints.excess(costs, costs)

    def _aims(self, rng: np.random.Generator, tried_scores: Floats, count: int) -> _Aims:
        """Spreads random aims over the front of the tried points."""
        excess = self._excess(tried_scores)
        feasible = tried_scores[:, self._constraints.is_free][excess == excess.min()]
        front = feasible[non_dominated(feasible)]
        extent = np.maximum(np.ptp(front, axis=0), LEAST_EXTENT)
        positions = _random_positions(rng, count, objectives=len(extent))
        return _Aims(front.min(axis=0) + positions * extent, extent)

    def _losses(self, scores: Floats, aims: _Aims) -> Floats:
        """Gives a row for each aim, with each point's loss.

        That is mostly its distance from the aim, in the objective that misses the aim most.
        """
        misses = (scores[..., self._constraints.is_free] - aims.scores[:, None]) / aims.extent
        losses = misses.max(axis=2) + AUGMENTATION * misses.sum(axis=2)
        excess = self._excess(scores)
        return np.where(excess > 0, BROKEN_BOUND_LOSS + np.log1p(excess), losses)


def _random_positions(rng: np.random.Generator, count: int, objectives: int) -> Floats:
    """Gives a row for each aim. In each objective, 0 is the front's best end and 1 its worst."""
    centre = 1 / objectives
    between_ends = centre + OVERSHOOT * (rng.dirichlet(np.ones(objectives), count) - centre)

    # Between the ends, no draw could reach a far better point that costs much in another objective.
    chances = np.full(objectives, 0.5 / objectives)
    chances[0] += 0.5
    favoured = rng.choice(objectives, count, p=chances)
    at_an_end = np.where(np.arange(objectives) == favoured[:, None], 0, FAR_OFF)

    is_for_one_objective = rng.random((count, 1)) < SINGLE_OBJECTIVE_SHARE
    return np.where(is_for_one_objective, at_an_end, between_ends)


def _exact_costs(observations: Observations) -> Floats | None:
    """Gives each row's cost, if the parameters alone decide it, as they may a size or a price."""
    costs = observations.priced_costs()
    rows = observations.rows
    _, first_runs = np.unique(rows, return_index=True)
    first_costs = costs[first_runs]
    repeats = len(rows) - len(first_runs)
    if repeats >= EXACT_REPEATS and (costs == first_costs[rows]).all():
        return first_costs
    return None


def _best_for_any_aim(losses: Floats, count: int) -> Ints:
    """Gives the `count` columns that rank highest in any row."""
    ranks = losses.argsort(axis=1, kind="stable").argsort(axis=1)
    return np.argsort(ranks.min(axis=0), kind="stable")[:count]
