"""What all runs so far say about any configuration. Each kind of objective has its own model."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns, on_one_thread
from tuning.model.kernel import HINT
from tuning.model.observations import Observations, distinct_rows
from tuning.model.risk import Risk
from tuning.objectives.log_times import LogTimes, Par
from tuning.objectives.scores import Conversion, Scores
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Mask

PARENTS = 30
MUTANTS = 1500
RANDOM_POINTS = 500
MOST_AWAITED = 300
MUTATED = 2.5  # parameters in a mutant, on average


class Model(ABC):
    """Its rows are the distinct points that were tried. Of a score, less is better."""

    most_random: ClassVar[int] = (
        60  # first proposals; in a wide space, more would use up the budget
    )
    most_changed: ClassVar[float] = math.inf  # values of a given configuration, in a random one
    runs_for_a_plain_mean: ClassVar[float] = math.inf  # after which that is the better estimate

    cautious: Floats  # each row's predicted score, plus one deviation
    is_trusted: Mask  # the row has had the runs to be recommended
    _mean: Floats
    _to_repeat: int | None  # the leader's row, if it needs more runs
    _process: GaussianProcess
    _conversion: Conversion | Par
    _risk: Risk
    _shares: Floats  # of each instance in the objective

    @on_one_thread()
    def __init__(self, encoding: Encoding, observations: Observations) -> None:
        self.encoding, self._hints = encoding, observations.hints
        self.points, self.row_of = observations.distinct
        self.succeeded = np.bincount(observations.rows, ~np.isnan(observations.runs.costs)) > 0
        self._exhausted = np.unique(self.row_of[list(observations.exhausted)])
        self._learn(observations)
        if observations.awaited:
            awaited = self._features(np.array(observations.awaited[-MOST_AWAITED:]))
            self._process = self._process.awaiting(awaited)

    def predict(self, points: Floats) -> Floats:
        return self._process.mean(self._features(points))

    def is_significant(self) -> bool:
        return self._process.is_significant()

    def estimates(self) -> Floats:
        """Each row's cautious score, as a mean cost."""
        return self.as_costs(self.cautious)

    def as_costs(self, scores: Floats) -> Floats:
        return self._conversion.as_costs(scores)

    def scores_at(self, points: Floats) -> tuple[Floats, Floats]:
        """With their deviations."""
        return self._predicted(self._features(points))

    def draws(self, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The scores, and a joint deviation from them for each row of standard normals."""
        features = self._features(points)
        mean, deviations = self._process.draws(features, normals)
        mean += self._unevenness(self._process.departures(features))
        return self._with_risk(mean, features), deviations

    def candidates(self, rng: np.random.Generator, leaders: Floats, spare: Floats) -> Floats:
        """The leaders' mutants, and random points."""
        parents = leaders[rng.integers(len(leaders), size=MUTANTS)]
        mutants = self._mutants(rng, parents, max(min(MUTATED / parents.shape[1], 0.5), 0.15))
        others = self.encoding.random(rng, RANDOM_POINTS)
        return self._worth_a_run(np.vstack([mutants, others, spare]))

    def repeat(self, row: int) -> Floats | None:
        """Its point, if that is allowed and has runs left to make."""
        point, is_allowed = self.encoding.project(np.nan_to_num(self.points[[row]]))
        return point[0] if is_allowed[0] and row not in self._exhausted else None

    @on_one_thread()
    def costs_at(self, points: Floats) -> Floats:
        """Three rows of mean costs: one deviation below the predicted score, at it, and above."""
        mean, deviation = self.scores_at(points)
        scores = mean - deviation, mean, mean + deviation
        return np.array(list(map(self.as_costs, scores)))

    @on_one_thread()
    def propose(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """By Thompson sampling. The first stay near the model's mean and the last explore, so that
        a study can end after any batch. `spare` holds allowed points, in case few others are."""
        proposals, leader = self._sampled(rng, count, spare), self._to_repeat
        if count > 3 and leader is not None and (point := self.repeat(leader)) is not None:
            proposals[0] = point
        return proposals

    @abstractmethod
    def _learn(self, observations: Observations) -> None: ...

    @abstractmethod
    def _sampled(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats: ...

    def _features(self, points: Floats) -> Floats:
        features = self.encoding.features(points)[0]
        hints = [hint.scores(points) for hint in self._hints]
        return np.column_stack([features, *hints]) if hints else features

    def _scores(self, features: Floats) -> tuple[Floats, Floats]:
        """With their deviations, and before any risk."""
        mean, deviation = self._process.mean_and_deviation(features)
        return mean + self._unevenness(self._process.departures(features)), deviation

    def _unevenness(self, departures: Floats) -> Floats:
        """Scores are logarithms, and twice the cost on one instance loses more than half the cost
        on another saves."""
        if not departures.any():
            return np.zeros(len(departures))
        logs = self._conversion.spread * (departures - (departures @ self._shares)[:, None])
        return np.asarray(
            np.log(np.exp(np.minimum(logs, 50)) @ self._shares) / self._conversion.spread
        )

    def _predicted(self, features: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._scores(features)
        return self._with_risk(mean, features), deviation

    def _with_risk(self, scores: Floats, features: Floats) -> Floats:
        return self._conversion.with_risk(scores, self._risk.at(features))

    def _design(
        self, observations: Observations, scores: Scores | LogTimes, used: Mask
    ) -> TrainingRuns:
        """Of the `used` runs, with equal shares for the instances."""
        count = scores.instances.max() + 1
        columns = observations.rows[used], scores.instances[used]
        owners = np.pad(
            self.encoding.features(self.points[:1])[1], (0, len(self._hints)), constant_values=HINT
        )
        design = TrainingRuns(
            self._features(self.points), owners, *columns, np.full(count, 1 / count)
        )
        if (known := observations.instance_features) is None:
            return design
        return replace(design, instance_features=known[np.unique(observations.runs.instances)])

    def _leaders(self) -> Floats:
        return self.points[np.argsort(self._mean, kind="stable")[:PARENTS]]

    def _mutants(self, rng: np.random.Generator, parents: Floats, rate: Floats | float) -> Floats:
        """The allowed ones. `rate` is the chance that a parameter changes."""
        shape = parents.shape
        fresh = rng.random(shape)
        steps = rng.standard_normal(shape) * rng.choice([0.05, 0.15, 0.3], (len(parents), 1))
        changed = np.where(self.encoding.ordered, np.clip(parents + steps, 0, 1), fresh)
        places = np.where(rng.random(shape) < rate, changed, parents)
        points, allowed = self.encoding.project(np.where(np.isnan(places), fresh, places))
        return np.asarray(points[allowed])

    def _worth_a_run(self, candidates: Floats) -> Floats:
        """Each once, and without those that have had all their runs, unless no other is left."""
        done = self.points[self._exhausted]
        candidates = distinct_rows(np.vstack([done, candidates]))[0]
        return candidates[len(done) :] if len(candidates) > len(done) else candidates


def best_of_each(draws: Floats) -> list[int]:
    """No column twice while others are left, or a small space would only repeat its leader."""
    taken, chosen = np.zeros(draws.shape[1]), []
    for draw in draws:
        chosen.append(int(np.where(taken == taken.min(), draw, np.inf).argmin()))
        taken[chosen[-1]] += 1
    return chosen
