"""The model of a time to solve. docs/method/capping.md has the method."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tuning.model.censoring import fit_censored
from tuning.model.gaussian_process import TrainingRuns
from tuning.model.kernel import Prior
from tuning.model.model import MUTATED_PARAMETERS, SMALL_BATCH, Model, best_of_each
from tuning.model.observations import Observations
from tuning.model.risk import TO_TRUST, Risk
from tuning.objectives.log_times import LEAST_RUNS, LogTimes
from tuning.space.parameter import Floats, Ints, Mask

# An instance's level is worked out from the same runs, so its effect has to stay free.
TIME_PRIOR = Prior(instance_variance=1, instance_width=0.01, length=0.25, linear=0.5, fitted=300)
RISK_PRIOR = Prior(fitted=200)

MOST_POINTS = 1000  # that the model learns from
FIRST_POINTS = 60  # that are always among those, as they show where not to go

REPEATS_FROM = 200  # runs; until then the closing runs do that job, unless some have gone wrong
LEADER_RUNS = 10
LEADER_SHARE = 1 / 40  # of all runs, which the leader gets beyond `LEADER_RUNS`

# The best point of each draw is sought by a few generations of mutation.
TIME_DRAW_SPREADS = (0.3, 1.0)  # as shares of the posterior's
GENERATIONS = 4
MUTANTS_PER_GENERATION = 400
VALUES_PER_GENERATION = 120_000  # a very wide space gets fewer mutants, or choosing would be slow
RANDOM_STARTING_POINTS = 150
SPARE_STARTING_POINTS = 50

DrawnFunctions = Callable[[Floats], tuple[Floats, Floats, Floats]]


class TimeModel(Model):
    """Models the logarithms of times to solve, of which some are only lower bounds."""

    longest_random_start = 10  # a bad proposal costs more than a good one
    most_changed_values = 50  # with more, a run would only reach its cap
    runs_for_a_plain_mean = 10  # logarithms could mislead the model

    def _learn(self, observations: Observations) -> None:
        times = observations.scores()
        assert isinstance(times, LogTimes)
        rows = observations.rows
        is_learnt_from = _rows_to_learn_from(np.bincount(rows, times.informative))
        used = is_learnt_from[rows] & times.informative
        training = self._training_runs(observations, times, used)
        for_risk = replace(training, prior=RISK_PRIOR)

        training = replace(_with_hardness(training, times), prior=self._with_hints(TIME_PRIOR))
        fit = fit_censored(training, times.values[used], times.censored[used])
        par = times.conversion(fit.process.instance_effects, fit.noises)
        self._process = fit.process
        self._shares = training.shares
        self._conversion = par

        means, deviations = self._process.mean_and_deviation(training.features)
        departures = self._process.departures(training.features)
        centres = means - departures @ training.shares
        predicted_runs = centres[training.rows] + departures[training.rows, training.instances]
        means += self._unevenness(departures)
        surprises = times.surprises(par, means, used, predicted_runs, fit.values)
        usual = None
        if observations.weighs_mishaps:
            usual = times.chances_of_ending_so(par, used, predicted_runs)
        self._risk = Risk(for_risk, times.disastrous[used], np.ones(used.sum()), usual)
        broke_off = np.bincount(rows, times.broke_off & times.informative) / np.bincount(rows)
        risks = np.maximum(self._risk.at(training.features), broke_off)
        self._expected = par.with_risk(means + surprises, risks)
        risks = np.maximum(self._risk.at(training.features, TO_TRUST), broke_off)
        self.cautious = par.with_risk(means + surprises + deviations, risks)

        run_counts = np.bincount(rows)
        self.is_trusted = np.ones(len(run_counts), bool)
        if times.is_tail(surprises):
            self.is_trusted = run_counts >= LEAST_RUNS
        self._to_repeat = None
        if run_counts.sum() >= REPEATS_FROM or risks.any():
            self._to_repeat = self._leader_in_need_of_runs(run_counts)

    def _leader_in_need_of_runs(self, run_counts: Ints) -> int | None:
        # The row with most runs stays the leader until another is clearly ahead.
        prices = self.change_prices(self.points)
        could_be_best = self._expected + prices <= (self.cautious + prices).min()
        leader = int(np.where(could_be_best, run_counts, 0).argmax())
        if run_counts[leader] < LEADER_RUNS + LEADER_SHARE * run_counts.sum():
            return leader
        return None

    def _thompson_sample(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Mutates each draw's best point so far, a few times over."""
        functions = self._process.drawn_functions(rng, count)
        spreads = self._draw_spreads(rng, count)
        random_points = self.encoding.random(rng, RANDOM_STARTING_POINTS)
        spare_points = rng.permutation(spare)[:SPARE_STARTING_POINTS]
        offspring = self._next_generation(rng, self._leaders())
        candidates = np.vstack([offspring, random_points, spare_points])
        best = self._best_of_each_draw(candidates, functions, spreads)
        for _ in range(GENERATIONS):
            candidates = np.vstack([best, self._next_generation(rng, best)])
            best = self._best_of_each_draw(candidates, functions, spreads)
        return best

    def _draw_spreads(self, rng: np.random.Generator, count: int) -> Floats:
        spreads = np.sort(rng.uniform(*TIME_DRAW_SPREADS, count))
        if count > SMALL_BATCH:
            # One draw goes by the mean alone. It is the second, if the leader takes the first.
            spreads[0] = 0
            if self._to_repeat is not None:
                spreads[1] = 0
        return spreads

    def _best_of_each_draw(
        self, candidates: Floats, functions: DrawnFunctions, spreads: Floats
    ) -> Floats:
        points = self._worth_a_run(candidates)
        features = self._features(points)
        means, departures, deviations = functions(features)
        scores = self._with_risk(means + self._unevenness(departures), features)
        draws = scores + self.change_prices(points) + spreads[:, None] * deviations.T
        return points[best_of_each(draws)]

    def _next_generation(self, rng: np.random.Generator, parents: Floats) -> Floats:
        """Gives the parents and their mutants, if they are allowed. The defaults need not be."""
        affordable = math.ceil(VALUES_PER_GENERATION / len(self.encoding.names))
        chosen = rng.integers(len(parents), size=min(MUTANTS_PER_GENERATION, affordable))
        points = np.vstack([parents, parents[chosen]])
        active_parameters = (~np.isnan(points)).sum(axis=1)
        rates = MUTATED_PARAMETERS / np.maximum(active_parameters, 2 * MUTATED_PARAMETERS)
        rates[: len(parents)] = 0
        return self._mutants(rng, points, rates[:, None])


def _with_hardness(training: TrainingRuns, times: LogTimes) -> TrainingRuns:
    """Lets hard instances count most, and adds how hard an instance is to its features."""
    columns = [times.hardness]
    if training.instance_features is not None:
        columns.insert(0, training.instance_features)
    training = replace(training, instance_features=np.column_stack(columns))
    return training.weighted(times.weights * times.informative, times.instances)


def _rows_to_learn_from(run_counts: Ints) -> Mask:
    """Marks the first rows, then those with most runs, then the last, up to `MOST_POINTS`."""
    is_early = np.arange(len(run_counts)) < FIRST_POINTS
    priorities = np.where(is_early, np.inf, run_counts)
    is_chosen = np.zeros(len(run_counts), bool)
    is_chosen[np.argsort(priorities, kind="stable")[-MOST_POINTS:]] = True
    return is_chosen
