"""The model of a time to solve. docs/running-time.md has the method."""

import math
from dataclasses import replace

import numpy as np

from tuning.model.censoring import fit_censored
from tuning.model.gaussian_process import TrainingRuns
from tuning.model.kernel import Prior
from tuning.model.model import MUTATED, Model, best_of_each
from tuning.model.observations import Observations
from tuning.model.risk import Risk
from tuning.objectives.log_times import LEAST_RUNS, LogTimes
from tuning.space.parameter import Floats, Ints, Mask

# An instance's level is worked out from the same runs, so its effect has to stay free.
PRIOR = Prior(instance_variance=1, instance_width=0.01, length=0.25, linear=0.5, fitted=300)
RISK_PRIOR = Prior(fitted=200)
MOST_POINTS = 1000
FIRST_POINTS = 60  # that are always among those, as they show where not to go
PROVEN = 10  # runs of the leader
REPEATED = 1 / 40  # the share of all runs that it gets beyond those
SPREAD = (0.3, 1.0)  # of a draw, as a share of the posterior's
STEPS = 4  # in which the best point of each draw is sought
MUTANTS = 400  # in each step
MOST_VALUES = 120_000  # in those; a very wide space gets fewer, or choosing would be slow
RANDOM_POINTS = 150
SPARE_POINTS = 50


class TimeModel(Model):
    most_random = 24  # a bad proposal costs more than a good one
    most_changed = 50  # with more, a run would only reach its cap
    runs_for_a_plain_mean = 10  # logarithms could mislead the model

    def _learn(self, observations: Observations) -> None:
        times = observations.scores()
        assert isinstance(times, LogTimes)
        rows = observations.rows
        runs = np.bincount(rows)
        used = _kept(np.bincount(rows, times.informative))[rows] & times.informative
        design = self._design(observations, times, used)
        weights = np.ones(used.sum())
        self._risk = Risk(replace(design, prior=RISK_PRIOR), times.disastrous[used], weights)
        design = _for_times(design, times)
        fit = fit_censored(design, times.values[used], times.censored[used])
        self._process, self._shares = fit.process, design.shares
        self._conversion = par = times.conversion(fit.process.instance_effects, fit.noises)

        mean, deviation = self._process.mean_and_deviation(design.features)
        departures = self._process.departures(design.features)
        centres = mean - departures @ design.shares
        predicted = centres[design.rows] + departures[design.rows, design.instances]
        mean += self._unevenness(departures)
        surprises = times.surprises(par, mean, used, predicted, fit.values)
        risks = self._risk.at(design.features)
        self._mean = par.with_risk(mean + surprises, risks)
        self.cautious = par.with_risk(mean + surprises + deviation, risks)
        self.is_trusted = runs >= (LEAST_RUNS if times.is_tail(surprises) else 0)
        # It stays the leader until another is clearly ahead.
        leader = int(np.where(self._mean <= self.cautious.min(), runs, 0).argmax())
        self._to_repeat = leader if runs[leader] < PROVEN + REPEATED * len(rows) else None

    def _sampled(self, rng: np.random.Generator, count: int, spare: Floats) -> Floats:
        """Each draw's best point so far is mutated, a few times over."""
        mutants = min(MUTANTS, math.ceil(MOST_VALUES / self.points.shape[1]))
        drawn = self._process.drawn_functions(rng, count)
        spreads = np.sort(rng.uniform(*SPREAD, count))
        if count > 3:  # one goes by the mean alone, beside the one that the leader takes
            spreads[: 1 if self._to_repeat is None else 2] = 0

        def best_of(candidates: Floats) -> Floats:
            points = self._worth_a_run(candidates)
            features = self._features(points)
            mean, departures, deviations = drawn(features)
            mean = self._with_risk(mean + self._unevenness(departures), features)
            return np.asarray(points[best_of_each(mean + spreads[:, None] * deviations.T)])

        def bred(parents: Floats) -> Floats:
            """With the parents themselves, if they are allowed: the defaults need not be."""
            chosen = np.vstack([parents, parents[rng.integers(len(parents), size=mutants)]])
            rates = MUTATED / np.maximum((~np.isnan(chosen)).sum(axis=1), 2 * MUTATED)
            rates[: len(parents)] = 0
            return self._mutants(rng, chosen, rates[:, None])

        others = self.encoding.random(rng, RANDOM_POINTS), rng.permutation(spare)[:SPARE_POINTS]
        best = best_of(np.vstack([bred(self._leaders()), *others]))
        for _ in range(STEPS):
            best = best_of(np.vstack([best, bred(best)]))
        return best


def _for_times(design: TrainingRuns, times: LogTimes) -> TrainingRuns:
    """Hard instances count most, and how hard one is serves as a feature of it."""
    given = [] if design.instance_features is None else [design.instance_features]
    design = replace(
        design, instance_features=np.column_stack([*given, times.hardness]), prior=PRIOR
    )
    return design.weighted(times.weights * times.informative, times.instances)


def _kept(runs: Ints) -> Mask:
    """The rows that the model learns from: the first, then those with most runs, then the last."""
    merits = np.where(np.arange(len(runs)) < FIRST_POINTS, np.inf, runs)
    kept = np.zeros(len(runs), bool)
    kept[np.argsort(merits, kind="stable")[-MOST_POINTS:]] = True
    return kept
