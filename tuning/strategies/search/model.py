"""What all runs so far say about any configuration, and which to try next."""

from collections.abc import Sequence

import numpy as np
import scipy

from tuning.objectives.log_times import LEAST_RUNS, LogTimes
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Ints
from tuning.strategies.search.gaussian_process import Data, GaussianProcess, on_one_thread
from tuning.strategies.search.observations import Observation, scores_of
from tuning.strategies.search.risk import Risk

PARENTS = 30
MUTANTS = 1500
RANDOM_POINTS = 500
FINALISTS = 400
MUTATED = 2.5  # parameters in a mutant, on average
PROVEN = 10  # runs of the leader, where some runs end in disaster
SPREAD = (0.5, 1.7)  # of a draw, as a share of the posterior's; less gets stuck in local optima


class Model:
    @on_one_thread()
    def __init__(self, encoding: Encoding, observations: Sequence[Observation]) -> None:
        self.encoding = encoding
        self.points, self.row_of = _distinct(np.array([one.point for one in observations]))
        costs = np.concatenate([one.costs for one in observations])
        scores = scores_of(observations)
        rows = np.repeat(self.row_of, [len(one.costs) for one in observations])
        features, owners = encoding.features(self.points)
        values = scores.values
        self._process = GaussianProcess(Data.of_runs(scores, values, rows, features, owners))
        if isinstance(scores, LogTimes) and 0 < scores.censored.mean() < 1:
            values = self._imputed(scores, features[rows[scores.censored]])
            self._process = GaussianProcess(Data.of_runs(scores, values, rows, features, owners))
        self._risk = Risk(scores, rows, features, owners)
        fit = self._process.instance_effects, self._process.kernel.noise
        self._conversion = scores.conversion(*fit)
        mean, deviation = self._process.mean_and_deviation(features)
        runs, risks = np.bincount(rows), self._risk.at(features)
        self.succeeded = np.bincount(rows, ~np.isnan(costs)) > 0
        self.is_trusted = np.ones(len(runs), bool)  # it has had the runs to be recommended
        if isinstance(scores, LogTimes):
            mean += (surprises := scores.surprises(scores.conversion(*fit), mean, values, rows))
            self._wants_runs = np.ones(len(runs), bool)
            if scores.is_tail(surprises):
                self.is_trusted = runs >= LEAST_RUNS
        else:
            risks = np.maximum(risks, self._risk.own)
            self._wants_runs = (runs < PROVEN) & risks.any()
        self._mean = self._conversion.with_risk(mean, risks)
        # Of each tried point; less is better.
        self.cautious = self._conversion.with_risk(mean + deviation, risks)
        best = self.cautious.argmin()
        self._leader = best
        if isinstance(scores, LogTimes):  # it stays the leader until another is clearly ahead
            self._leader = np.where(self._mean <= self.cautious[best], runs, 0).argmax()
        exhausted = [one.is_exhausted for one in observations]
        self._is_exhausted = np.bincount(self.row_of, exhausted) > 0

    def predict(self, points: Floats) -> Floats:
        return self._process.mean(self.encoding.features(points)[0])

    def is_significant(self) -> bool:
        return self._process.is_significant()

    def estimates(self) -> Floats:
        """Each tried point's cautious score, as a mean cost."""
        return self._as_costs(self.cautious)

    @on_one_thread()
    def costs_at(self, points: Floats) -> Floats:
        """Three rows of mean costs: one deviation below the predicted score, at it, and above."""
        mean, deviation = self._predicted(self.encoding.features(points)[0])
        return np.array(list(map(self._as_costs, (mean - deviation, mean, mean + deviation))))

    @on_one_thread()
    def propose(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Thompson sampling among mutants of the leaders and random points.

        The first slots stay near the model's mean and the last explore, so that a study can end
        after any batch. `spare` holds allowed points, in case few others are.
        """
        candidates = np.vstack(
            [self._mutants(rng), self.encoding.random(rng, RANDOM_POINTS), spare]
        )
        done = self.points[self._is_exhausted]
        candidates = _distinct(np.vstack([done, candidates]))[0]
        candidates = candidates[len(done) :] if len(candidates) > len(done) else candidates
        features = self.encoding.features(candidates)[0]
        mean, deviation = self._predicted(features)
        finalists = np.union1d(
            np.argsort(mean - 2 * deviation, kind="stable")[: FINALISTS * 3 // 4],
            np.argsort(mean, kind="stable")[: FINALISTS // 4],
        )
        normals = rng.standard_normal((count, len(finalists)))
        mean, deviations = self._process.draws(features[finalists], normals)
        mean = self._conversion.with_risk(mean, self._risk.at(features[finalists]))
        draws = mean + np.sort(rng.uniform(*SPREAD, count))[:, None] * deviations
        # No point twice while others are left, or a small space would only repeat its leader.
        taken = np.zeros(len(finalists))
        chosen = []
        for draw in draws:
            chosen.append(np.where(taken == taken.min(), draw, np.inf).argmin())
            taken[chosen[-1]] += 1
        proposals: Floats = candidates[finalists[chosen]]
        # Only more runs show whether a leader that has succeeded so far will always do so.
        leader = self._leader
        if count > 3 and self._wants_runs[leader] and not self._is_exhausted[leader]:
            point, is_allowed = self.encoding.project(np.nan_to_num(self.points[[leader]]))
            proposals[0] = point[0] if is_allowed[0] else proposals[0]
        return proposals

    def _imputed(self, scores: LogTimes, features: Floats) -> Floats:
        """An unsolved run gets the score that the model expects of it, given that it is above its
        limit (Schmee and Hahn 1979; for tuning, Hutter, Hoos and Leyton-Brown 2013)."""
        process, values = self._process, scores.values.copy()
        mean, deviation = process.mean_and_deviation(features)
        mean += process.instance_effects[scores.instances[scores.censored]]
        deviation = np.sqrt(deviation**2 + process.kernel.noise)
        above = (values[scores.censored] - mean) / deviation
        hazard = np.sqrt(2 / np.pi) / scipy.special.erfcx(above / np.sqrt(2))
        values[scores.censored] = mean + deviation * hazard
        return values

    def _as_costs(self, scores: Floats) -> Floats:
        return self._conversion.as_costs(scores)

    def _predicted(self, features: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self._process.mean_and_deviation(features)
        return self._conversion.with_risk(mean, self._risk.at(features)), deviation

    def _mutants(self, rng: np.random.Generator) -> Floats:
        leaders = self.points[np.argsort(self._mean, kind="stable")[:PARENTS]]
        parents = leaders[rng.integers(len(leaders), size=MUTANTS)]
        shape = parents.shape
        fresh = rng.random(shape)
        steps = rng.standard_normal(shape) * rng.choice([0.05, 0.15, 0.3], (MUTANTS, 1))
        changed = np.where(self.encoding.ordered, np.clip(parents + steps, 0, 1), fresh)
        mutated = rng.random(shape) < max(min(MUTATED / shape[1], 0.5), 0.15)
        places = np.where(mutated, changed, parents)
        points, allowed = self.encoding.project(np.where(np.isnan(places), fresh, places))
        return np.asarray(points[allowed])


def _distinct(points: Floats) -> tuple[Floats, Ints]:
    """The different rows in the order of first mention, and each row's place among them."""
    places: dict[bytes, int] = {}
    keys = np.nan_to_num(points, nan=-1).round(9) + 0.0
    row_of = np.array([places.setdefault(key.tobytes(), len(places)) for key in keys])
    return points[np.unique(row_of, return_index=True)[1]], row_of
