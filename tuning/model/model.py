"""What all runs so far say about any configuration. Each kind of objective has its own model."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from tuning.model.exploring import Explorer
from tuning.model.gaussian_process import GaussianProcess, TrainingRuns, on_one_thread
from tuning.model.kernel import HINT, Prior
from tuning.model.observations import Observations, distinct_rows
from tuning.model.risk import TO_TRUST, Risk
from tuning.objectives.log_times import LogTimes, Par
from tuning.objectives.scores import Conversion, Scores
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Ints, Mask

# The candidates for a batch are mutants of the best points so far, and random points.
PARENTS = 30
FEW_PARENTS = 12  # where short runs leave few full ones, and those are far apart
MUTANTS = 1500
RANDOM_POINTS = 500
MUTATED_PARAMETERS = 2.5  # in one mutant, on average
STEP_SIZES = (0.05, 0.15, 0.3)  # of a mutation, as shares of a parameter's range

# Where few changes are wanted.
CHANGE_PRICE = 0.08  # of each value that differs from its default, in scores
FIRST_CHANGE_PRICE = 0.03  # while the runs cannot tell which of several changes has paid
TAKING_BACK = 0.3  # the most of a parent's changes that a mutant loses, on average

SIGNAL_AFTER_SHORT_RUNS = 0.2  # the expected variance of the effects that those do not show
MOST_AWAITED = 300  # runs under way that a model allows for
SMALL_BATCH = 3  # proposals; only a larger batch can spare one to repeat a point


class CostBand(NamedTuple):
    """Predicted mean costs, with an entry for each point.

    Attributes:
        low: the cost at one standard deviation below the predicted score.
        middle: the cost at the predicted score.
        high: the cost at one standard deviation above it.
    """

    low: Floats
    middle: Floats
    high: Floats


class Model(ABC):
    """Predicts the score of any point, and proposes points to run. A smaller score is better.

    Its rows are the distinct points that were tried.

    Args:
        encoding: how configurations become points.
        observations: the runs so far.

    Attributes:
        longest_random_start: the most proposals that are random before a model is fitted. In a
            wide space, more would use up the budget.
        most_changed_values: how many values of a given configuration a random one may change.
        runs_for_a_plain_mean: after so many runs, their mean is a better estimate than the model's.
        points: the point of each row.
        row_of: the row of each proposal.
        succeeded: marks the rows that have had a successful run.
        has_short_runs: whether it has the model of a lower fidelity as a hint.
        cautious: each row's predicted score, plus one standard deviation.
        is_trusted: marks the rows that have had enough runs to be recommended.
    """

    longest_random_start: ClassVar[int] = 60
    most_changed_values: ClassVar[float] = math.inf
    runs_for_a_plain_mean: ClassVar[float] = math.inf

    # `_learn` sets these.
    cautious: Floats
    is_trusted: Mask
    _expected: Floats  # each row's predicted score
    _to_repeat: int | None  # the leader's row, if it needs more runs
    _process: GaussianProcess
    _conversion: Conversion | Par
    _risk: Risk
    _shares: Floats  # of each instance in the objective

    @on_one_thread()
    def __init__(self, encoding: Encoding, observations: Observations) -> None:
        self.encoding = encoding
        self.points, self.row_of = observations.distinct
        has_cost = ~np.isnan(observations.runs.costs)
        self.succeeded = np.bincount(observations.rows, has_cost) > 0
        self._knows_little = len(self.points) < len(encoding.names)
        self._hints = observations.hints
        self.has_short_runs = observations.has_short_runs
        self._exhausted = np.unique(self.row_of[list(observations.exhausted)])
        self._learn(observations)
        if observations.awaited:
            awaited = np.array(observations.awaited[-MOST_AWAITED:])
            self._process = self._process.awaiting(self._features(awaited))

    @property
    def to_retry(self) -> int | None:
        """A row whose next run would show whether its disaster was chance."""
        return None if self._risk.to_retry in self._exhausted else self._risk.to_retry

    def is_risky(self) -> Mask:
        """Marks the rows that lie where runs go wrong, whatever their own runs have done."""
        return self._risk.at(self._features(self.points), TO_TRUST) > 0

    def predict(self, points: Floats) -> Floats:
        """Gives the Gaussian process's mean score at each point, before any risk."""
        return self._process.mean(self._features(points))

    def is_significant(self) -> bool:
        """Says whether the parameters explain the runs clearly better than chance does."""
        return self._process.is_significant()

    def evidence(self) -> float:
        """Gives the logarithm of how much likelier the runs are with the parameters' effects."""
        return self._process.evidence()

    def change_prices(self, points: Floats) -> Floats:
        """Gives what each point's score is raised by when it is chosen, for its changes."""
        price = FIRST_CHANGE_PRICE if self._knows_little else CHANGE_PRICE
        return np.asarray(price * self.encoding.is_changed(points).sum(axis=1))

    def estimates(self) -> Floats:
        """Gives each row's cautious score as a mean cost."""
        return self.as_costs(self.cautious)

    def as_costs(self, scores: Floats) -> Floats:
        """Gives the mean cost that each score stands for."""
        return self._conversion.as_costs(scores)

    def scores_at(self, points: Floats) -> tuple[Floats, Floats]:
        """Gives the predicted scores of the points, and their standard deviations."""
        features = self._features(points)
        scores, deviations = self._scores_without_risk(features)
        return self._with_risk(scores, features), deviations

    @on_one_thread()
    def costs_at(self, points: Floats) -> CostBand:
        """Gives the predicted mean costs of the points, with their uncertainty."""
        scores, deviations = self.scores_at(points)
        return CostBand(
            low=self.as_costs(scores - deviations),
            middle=self.as_costs(scores),
            high=self.as_costs(scores + deviations),
        )

    def luck_at(self, points: Floats) -> Floats:
        """Gives by how much one standard deviation of a run's noise moves each point's cost."""
        scores, _ = self.scores_at(points)
        noise = math.sqrt(self._process.kernel.noise)
        return (self.as_costs(scores + noise) - self.as_costs(scores - noise)) / 2

    def draws(self, points: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Gives the predicted scores, and for each draw a row of joint deviations from them.

        Args:
            points: where the scores are drawn.
            normals: standard normal numbers, with a row for each draw and a column for each point.
        """
        features = self._features(points)
        scores, deviations = self._process.draws(features, normals)
        scores += self._unevenness(self._process.departures(features))
        return self._with_risk(scores, features), deviations

    def candidates(self, rng: np.random.Generator, leaders: Floats, spare: Floats) -> Floats:
        """Gives the points that a batch is chosen from: the leaders' mutants, and random points.

        Args:
            rng: the source of random numbers.
            leaders: the points to mutate.
            spare: allowed points, in case few others are.
        """
        parents = leaders[rng.integers(len(leaders), size=MUTANTS)]
        rate = max(min(MUTATED_PARAMETERS / len(self.encoding.names), 0.5), 0.15)
        mutants = self._mutants(rng, parents, rate)
        random_points = self.encoding.random(rng, RANDOM_POINTS)
        return self._worth_a_run(np.vstack([mutants, random_points, spare]))

    def repeat(self, row: int) -> Floats | None:
        """Gives a row's point for another run, or None if it is forbidden or has no runs left."""
        [point], [is_allowed] = self.encoding.project(np.nan_to_num(self.points[[row]]))
        if not is_allowed or row in self._exhausted:
            return None
        return np.asarray(point)

    @on_one_thread()
    def propose(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Chooses the points of a batch by Thompson sampling.

        The first stay near the model's mean and the last explore, so that a study can end after
        any batch.

        Args:
            rng: the source of random numbers.
            count: how many points are wanted.
            spare: allowed points, in case few others are.
        """
        proposals = self._thompson_sample(rng, count, spare)
        if not self._knows_little:  # until then, all is exploring
            ranked = self.points[self._best_first()]
            proposals = self._explorer(rng).varied(proposals, self.points, ranked)
        row = self._to_repeat if self.to_retry is None else self.to_retry
        if count > SMALL_BATCH and row is not None:
            leader = self.repeat(row)
            if leader is not None:
                proposals[0] = leader
        return proposals

    @abstractmethod
    def _learn(self, observations: Observations) -> None:
        """Fits the Gaussian process and the risk, and scores each row."""

    @abstractmethod
    def _thompson_sample(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Gives the best point of each of `count` random draws from the model."""

    def _explorer(self, rng: np.random.Generator) -> Explorer:
        def priced_scores_at(points: Floats) -> tuple[Floats, Floats]:
            scores, deviations = self.scores_at(points)
            return scores + self.change_prices(points), deviations

        def mutants(parents: Floats, rates: Floats) -> Floats:
            points = self._mutants(rng, parents, rates)
            return self._worth_a_run(points) if len(points) else points

        return Explorer(self.encoding, priced_scores_at, mutants, rng)

    def _best_first(self) -> Ints:
        return np.argsort(self._expected + self.change_prices(self.points), kind="stable")

    def _features(self, points: Floats) -> Floats:
        """Gives the Gaussian process's inputs: the encoded parameters, then the hints' columns."""
        features, _ = self.encoding.features(points)
        if not self._hints:
            return features
        hinted = [hint.columns(points) for hint in self._hints]
        return np.column_stack([features, *hinted])

    def _scores_without_risk(self, features: Floats) -> tuple[Floats, Floats]:
        scores, deviations = self._process.mean_and_deviation(features)
        return scores + self._unevenness(self._process.departures(features)), deviations

    def _unevenness(self, departures: Floats) -> Floats:
        """Gives what each score gains because its point does better on some instances than others.

        Scores are logarithms, and twice the cost on one instance loses more than half the cost on
        another saves.
        """
        if not departures.any():
            return np.zeros(len(departures))
        spread = self._conversion.spread
        centred = departures - (departures @ self._shares)[:, None]
        cost_ratios = np.exp(np.minimum(spread * centred, 50))
        return np.asarray(np.log(cost_ratios @ self._shares) / spread)

    def _with_risk(self, scores: Floats, features: Floats) -> Floats:
        return self._conversion.with_risk(scores, self._risk.at(features))

    def _with_hints(self, prior: Prior) -> Prior:
        """Adds what is expected of the hints. Short runs leave the parameters less to do."""
        if not self.has_short_runs:
            return prior
        weights = [weight for hint in self._hints for weight in hint.expected_weights]
        return prior._replace(hint_weights=tuple(weights), signal=SIGNAL_AFTER_SHORT_RUNS)

    def _training_runs(
        self, observations: Observations, scores: Scores | LogTimes, used: Mask
    ) -> TrainingRuns:
        """Gives the `used` runs as the Gaussian process takes them. All instances count alike."""
        instance_count = scores.instances.max() + 1
        _, owners = self.encoding.features(self.points[:1])
        hinted = sum(len(hint.expected_weights) for hint in self._hints)
        training = TrainingRuns(
            features=self._features(self.points),
            owners=np.pad(owners, (0, hinted), constant_values=HINT),
            rows=observations.rows[used],
            instances=scores.instances[used],
            shares=np.full(instance_count, 1 / instance_count),
        )
        if observations.instance_features is None:
            return training
        seen = np.unique(observations.runs.instances)
        return replace(training, instance_features=observations.instance_features[seen])

    def _leaders(self) -> Floats:
        leaders = self.points[self._best_first()[:PARENTS]]
        hinted = [hint.leaders for hint in self._hints if hint.is_of_this_study]
        if not hinted:
            return leaders
        leaders = np.vstack([leaders, *hinted])
        scores, _ = self.scores_at(leaders)
        best_first = np.argsort(scores + self.change_prices(leaders), kind="stable")
        return leaders[best_first[:FEW_PARENTS]]

    def _mutants(self, rng: np.random.Generator, parents: Floats, rate: Floats | float) -> Floats:
        """Mutates each parent, and gives the mutants that are allowed.

        `rate` is the chance that a parameter changes.
        """
        random_places = rng.random(parents.shape)
        steps = rng.standard_normal(parents.shape) * rng.choice(STEP_SIZES, (len(parents), 1))
        changed = np.where(self.encoding.ordered, np.clip(parents + steps, 0, 1), random_places)
        places = np.where(rng.random(parents.shape) < rate, changed, parents)
        # A parameter that was inactive needs a value, in case the mutation has made it active.
        places = np.where(np.isnan(places), random_places, places)
        if self.encoding.favours_defaults:
            chances = rng.uniform(0, TAKING_BACK, (len(places), 1)) * (np.asarray(rate) > 0)
            is_new = np.isnan(parents) & (rng.random(places.shape) < 0.5)
            places = self.encoding.taken_back(places, is_new | (rng.random(places.shape) < chances))
        points, is_allowed = self.encoding.project(places)
        return np.asarray(points[is_allowed])

    def _worth_a_run(self, candidates: Floats) -> Floats:
        """Drops repeats, and the points that have had all their runs unless no other is left."""
        exhausted = self.points[self._exhausted]
        points, _ = distinct_rows(np.vstack([exhausted, candidates]))
        if len(points) <= len(exhausted):
            return points
        return points[len(exhausted) :]


def best_of_each(draws: Floats) -> list[int]:
    """Gives the column with the least score in each draw.

    No column is taken twice while others are left, or a small space would only repeat its leader.

    Args:
        draws: a row of scores for each draw, with a column for each candidate.
    """
    times_taken = np.zeros(draws.shape[1])
    columns = []
    for draw in draws:
        is_available = times_taken == times_taken.min()
        column = int(np.where(is_available, draw, np.inf).argmin())
        times_taken[column] += 1
        columns.append(column)
    return columns
