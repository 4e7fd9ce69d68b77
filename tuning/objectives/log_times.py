"""Scores for a time to solve: plain logarithms, since a faster setting divides a time."""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.objectives.failures import by_instance
from tuning.space.parameter import Floats, Ints, Mask

LEAST_RUNS = 4  # of a configuration, for its own mean to count
TAIL = 2.5  # times the predicted mean; such a configuration shows that single runs mislead
PRIOR_RUNS = 3  # that the model's expectation is worth beside a configuration's runs
CHANCE = 1.5  # standard errors; a mean that is no further from its prediction is no surprise
LEAST_CHANCE = 1e-3  # of any time, as real ones have longer tails than log-normal ones
BROKEN_OFF = 1.5  # times the slowest other run, for one that failed or gave up
UNSOLVABLE = 50  # added to the cutoff's logarithm, for the level of an instance that no run solved


class LogTimes:
    """Each run's log(time), less the level of its instance, in standard deviations.

    An unsolved run is known only to be slower than its limit. One that failed or gave up says
    nothing of time, and is taken to be slower than all others on its instance. At the cutoff, a
    few such runs would make all times look so noisy that only the most tried point is trusted.

    Args:
        costs: each run's penalised time, or NaN if it failed. A capped run has its cap.
        instances: each run's instance.
        rows: each run's configuration.
        is_capped: marks the runs that were stopped at a cap below the cutoff.
        weights: how much each run counts.
        cutoff: the longest that a run may take to count as solved.
        price: the time that an unsolved run counts as.
        gave_up: marks the runs that ended unsolved long before their limit.

    Attributes:
        values: each run's score.
        instances: each run's instance, numbered from 0 without gaps.
        disastrous: marks the runs that failed or reached the cutoff.
        broke_off: marks those of them that failed or gave up.
        censored: marks the disastrous and the capped runs.
        informative: marks the runs on the instances that some run has solved.
        spread: the logarithm of the ratio of two times whose scores differ by 1.
        hardness: each instance's level, less the mean level.
    """

    def __init__(
        self,
        costs: Floats,
        instances: Ints,
        rows: Ints,
        is_capped: Mask,
        weights: Floats,
        cutoff: float,
        price: float,
        gave_up: Mask | None = None,
    ) -> None:
        _, self.instances = np.unique(instances, return_inverse=True)
        self.weights = weights
        self._costs = np.where(np.isnan(costs), price, costs)
        self.broke_off: Mask = np.isnan(costs)
        if gave_up is not None:
            self.broke_off |= gave_up
        self._rows = rows
        self._is_capped = is_capped
        self._cutoff = cutoff
        self._price = price

        self.disastrous: Mask = ~(costs < cutoff)
        self.censored: Mask = self.disastrous | is_capped
        self.informative: Mask = np.isin(self.instances, self.instances[~self.censored])
        if not self.informative.any():
            self.informative = np.ones(len(costs), bool)

        logs = _logarithms(costs, cutoff)
        if self.broke_off.any():
            logs = _just_above_the_others(logs, self.broke_off, self.instances)
        self._levels = _instance_levels(logs, self.instances, rows)
        self.hardness: Floats = self._levels - self._levels.mean()
        logs = (logs - self._levels[self.instances]).round(9)
        self.spread = max(logs[self.informative].std(), 0.01)
        self.values: Floats = logs / self.spread

    def conversion(self, instance_effects: Floats, noises: Floats) -> "Par":
        """Gives the way back from a configuration's score to its penalised mean time.

        Args:
            instance_effects: what each instance adds to a score.
            noises: the variance of a run's score on each instance.
        """
        levels = self._levels + self.spread * instance_effects
        was_never_solved = np.bincount(self.instances, self.informative) == 0
        levels[was_never_solved] = np.log(self._cutoff) + UNSOLVABLE
        return Par(
            levels=levels,
            spread=self.spread,
            sigmas=self.spread * np.sqrt(noises),
            cutoff=self._cutoff,
            price=self._price,
        )

    def chances_of_ending_so(self, par: "Par", used: Mask, predicted: Floats) -> Floats:
        """Gives how likely each capped or unsolved run was to be so, if times are log-normal.

        It is 0 for a run that was solved or has failed.

        Args:
            par: converts scores to times.
            used: marks the runs that the model has learnt from.
            predicted: the predicted score of each of those runs.
        """
        instances = self.instances[used]
        limits = self._levels[instances] + self.spread * self.values[used]
        expected = par.levels[instances] + self.spread * predicted
        chances = scipy.special.ndtr((expected - limits) / par.sigmas[instances])
        was_stopped = (self.censored & ~self.broke_off)[used]
        return np.where(was_stopped, np.maximum(chances, LEAST_CHANCE), 0)

    def is_tail(self, surprises: Floats) -> bool:
        """Tells whether some configuration's mean time is over `TAIL` times the predicted one."""
        return bool(surprises.max() * self.spread > np.log(TAIL))

    def surprises(
        self, par: "Par", scores: Floats, used: Mask, predicted: Floats, ended: Floats
    ) -> Floats:
        """Gives what to add to each configuration's score, for its plain mean time.

        A mean of logarithms overlooks a configuration that is mostly fast and now and then very
        slow. So where it has several runs, their plain mean is held against the predicted one.

        Args:
            par: converts scores to times.
            scores: each configuration's score.
            used: marks the runs that the model has learnt from.
            predicted: the predicted score of each of those runs.
            ended: the score at which each of them ended, or would have without its cap.
        """
        rows = self._rows[used]
        instances = self.instances[used]
        is_capped = self._is_capped[used]
        measured = self._costs[used]
        expected = par.on(predicted, instances)
        ended_logs = np.minimum(self._levels[instances] + self.spread * ended, np.log(par.cutoff))
        costs = np.where(is_capped, np.exp(ended_logs), measured)

        surprises = np.zeros(len(scores))
        for runs in by_instance(rows):  # here it groups the runs by their configuration
            if len(runs) < LEAST_RUNS or is_capped[runs].all():
                continue
            ratios = _ratios_to_expected(
                costs[runs], measured[runs], expected[runs], is_capped[runs]
            )
            run_instances = instances[runs]
            weights = expected[runs] / np.bincount(run_instances)[run_instances]
            noise = float(np.mean(par.sigmas[run_instances] ** 2))
            log_ratio = _beyond_chance(ratios, weights / weights.sum(), noise)
            if log_ratio:
                row = rows[runs[0]]
                surprises[row] = par.score_of(np.exp(log_ratio), scores[row])
        return surprises


def _logarithms(costs: Floats, cutoff: float) -> Floats:
    """Gives each run's log(time). Unsolved and failed runs count as the cutoff."""
    times = np.fmin(costs, cutoff)
    least = cutoff / 1e9  # 0 has no logarithm
    if times.any():
        least = times[times > 0].min() / 2
    return np.asarray(np.log(np.maximum(times, least)))


def _just_above_the_others(logs: Floats, broke_off: Mask, instances: Ints) -> Floats:
    """Lowers the marked runs to a little more than the slowest other run on their instance."""
    slowest = np.full(instances.max() + 1, -np.inf)
    np.maximum.at(slowest, instances[~broke_off], logs[~broke_off])
    lowered = np.minimum(slowest[instances] + np.log(BROKEN_OFF), logs)
    return np.where(broke_off & np.isfinite(lowered), lowered, logs)


def _instance_levels(logs: Floats, instances: Ints, rows: Ints) -> Floats:
    """Estimates how hard each instance is, apart from the configurations that ran on it.

    The model sees only each configuration's mean, and could not tell that from few of them. So the
    instances' levels and the configurations' effects are fitted here, in turn.
    """
    runs_of_instance = np.bincount(instances)
    runs_of_row = np.bincount(rows)
    effects = np.zeros(len(runs_of_row))
    for _ in range(10):
        levels = np.bincount(instances, logs - effects[rows]) / runs_of_instance
        effects = np.bincount(rows, logs - levels[instances]) / (runs_of_row + 1)
    return np.asarray(levels)


def _ratios_to_expected(
    costs: Floats, measured: Floats, expected: Floats, is_capped: Mask
) -> Floats:
    """Gives each time over the expected one, for the runs of one configuration.

    A capped run would have ended like the configuration's other runs that were slower than its
    cap. Only if there are none, it has the time that the model gives it.

    Args:
        costs: each run's time. A capped run has the model's.
        measured: the same, but a capped run has its cap.
        expected: each run's predicted time.
        is_capped: marks the capped runs.
    """
    capped = np.flatnonzero(is_capped)
    uncapped_ratios = costs[~is_capped] / expected[~is_capped]
    cap_ratios = measured[capped] / expected[capped]
    is_slower = uncapped_ratios > cap_ratios[:, None]  # a row for each capped run

    has_slower = is_slower.any(axis=1)
    capped = capped[has_slower]
    is_slower = is_slower[has_slower]
    costs = costs.copy()
    costs[capped] = expected[capped] * (is_slower @ uncapped_ratios) / is_slower.sum(axis=1)
    return costs / expected


def _beyond_chance(ratios: Floats, shares: Floats, noise: float) -> float:
    """Gives the logarithm of the ratios' mean, less what luck explains.

    Args:
        ratios: each run's time over the expected one.
        shares: each run's weight in the mean. Their sum is 1.
        noise: the model's variance of one logarithm.
    """
    runs = len(ratios)
    log_mean = np.log(np.maximum(ratios @ shares, 1e-6))
    observed_variance = np.log(np.maximum(ratios, 1e-6)).var()
    variance = (runs * observed_variance + PRIOR_RUNS * noise) / (runs + PRIOR_RUNS)
    squared_luck = (CHANCE**2 * variance * shares) @ shares
    if log_mean**2 > squared_luck:
        return float(log_mean - squared_luck / log_mean)
    return 0


class Par(NamedTuple):
    """A configuration's penalised mean time (PAR), from its score, if times are log-normal.

    Attributes:
        levels: on each instance, the logarithm of the median time at the score 0.
        spread: what one unit of score adds to that logarithm.
        sigmas: on each instance, the standard deviation of a run's log(time).
        cutoff: the longest that a run may take to count as solved.
        price: the time that an unsolved run counts as.
    """

    levels: Floats
    spread: float
    sigmas: Floats
    cutoff: float
    price: float

    def on(self, scores: Floats, instances: Ints) -> Floats:
        """Gives the penalised mean time of each score on its instance.

        With z = (log(cutoff) - mu) / sigma, and Phi as the normal distribution function, it is
        exp(mu + sigma**2 / 2) * Phi(z - sigma) + price * Phi(-z).
        """
        mu = self.levels[instances] + self.spread * scores
        sigma = self.sigmas[instances]
        z = (np.log(self.cutoff) - mu) / sigma
        of_solved = np.exp(mu + sigma**2 / 2 + scipy.special.log_ndtr(z - sigma))
        of_unsolved = self.price * scipy.special.ndtr(-z)
        return np.asarray(of_solved + of_unsolved)

    def as_costs(self, scores: Floats) -> Floats:
        """Gives the penalised mean time of each score, over all instances."""
        all_instances = np.arange(len(self.levels))
        return np.asarray(self.on(scores[:, None], all_instances).mean(axis=1))

    def score_of(self, ratio: float, score: float) -> float:
        """Finds by how much a score has to move for its cost to change by this ratio."""
        moves = np.linspace(0, np.log(ratio) / self.spread, 50)
        costs = self._on_solvable_instances().as_costs(score + np.append(0, moves))
        reached_ratios = costs[1:] / costs[0]
        nearest = abs(np.log(reached_ratios / ratio)).argmin()
        return float(moves[nearest])

    def with_risk(self, scores: Floats, shares: Floats) -> Floats:
        """Raises the scores, so that their costs include the price of unsolved runs.

        Args:
            scores: each configuration's score.
            shares: at least this share of its runs is unsolved.
        """
        if not shares.any():
            return scores
        costs = self._on_solvable_instances().as_costs(scores)
        ratios = np.maximum(shares * self.price / costs, 1)
        return np.asarray(scores + np.log(ratios) / self.spread)

    def _on_solvable_instances(self) -> "Par":
        is_solvable = self.levels < np.log(self.cutoff) + (UNSOLVABLE - 1)
        if not is_solvable.any():
            return self
        return self._replace(levels=self.levels[is_solvable], sigmas=self.sigmas[is_solvable])
