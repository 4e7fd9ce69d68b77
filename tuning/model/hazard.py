"""Finds a stretch of one parameter's values in which runs go wrong now and then.

A few mishaps among many runs are too little for a Gaussian process. They are enough to weigh some
simple guesses against each other: that mishaps are as likely everywhere, or that they have one
rate in a stretch of one parameter and a lower rate elsewhere.
"""

import numpy as np
import scipy

from tuning.space.parameter import Floats, Ints

BINS = 24  # of each column, between which a stretch may begin and end
INSIDE_RATES = np.array([0.03, 0.08, 0.15, 0.3, 0.5, 0.75])
OUTSIDE_RATES = np.array([0.0005, 0.01])
EVEN_RATES = np.array([0.003, 0.01, 0.03, 0.08, 0.15, 0.3, 0.5, 0.75])
# The odds that the runs must give some stretch against an even rate. A search makes few runs away
# from its leaders, so they seldom give more. But a single mishap may well be a fluke.
LEAST_ODDS = 0.3
LEAST_ODDS_OF_ONE = 3

_STARTS, _ENDS = np.triu_indices(BINS + 1, 1)  # of all stretches; an end is exclusive
_REACHES_AN_END = (_STARTS == 0) | (_ENDS == BINS)
# Most of the prior is for the few stretches that lie beyond a threshold.
_PRIOR = np.where(_REACHES_AN_END, 0.8 / _REACHES_AN_END.sum(), 0.2 / (~_REACHES_AN_END).sum())
_HOLDS = (np.arange(BINS) >= _STARTS[:, None]) & (np.arange(BINS) < _ENDS[:, None])


class Hazard:
    """The rate of mishaps that is expected at any point, by all guesses together.

    Args:
        features: a row for each run.
        if_mishap: how likely each run's outcome is, had it had a mishap.
        if_sound: the same, had it had none. Of a capped run, neither is 0.
        mishaps: how many runs have clearly had one.
    """

    def __init__(self, features: Floats, if_mishap: Floats, if_sound: Floats, mishaps: int) -> None:
        self._low = features.min(axis=0)
        self._width = np.maximum(np.ptp(features, axis=0), 1e-9)
        bins = self._bins(features)

        def log_likelihoods(rates: Floats) -> Floats:
            """Gives a row for each run, and a column for each rate."""
            return np.log(np.outer(if_mishap, rates) + np.outer(if_sound, 1 - rates))

        at_outside_rates = log_likelihoods(OUTSIDE_RATES)
        # These are indexed by the column, the stretch and the rate.
        inside = _sums_by_stretch(bins, log_likelihoods(INSIDE_RATES))
        outside = at_outside_rates.sum(axis=0) - _sums_by_stretch(bins, at_outside_rates)
        guesses = _log_mean(inside) + _log_mean(outside) + np.log(_PRIOR / bins.shape[1])
        even = _log_mean(log_likelihoods(EVEN_RATES).sum(axis=0))

        self._doubts = np.zeros((bins.shape[1], BINS))  # by column and bin
        self._rate = 0.0
        least_odds = LEAST_ODDS if mishaps > 1 else LEAST_ODDS_OF_ONE
        if scipy.special.logsumexp(guesses) - even > np.log(least_odds):
            posterior = scipy.special.softmax(guesses)
            self._doubts = posterior @ _HOLDS
            rates = scipy.special.softmax(inside, axis=2) @ INSIDE_RATES
            self._rate = float((posterior * rates).sum())
        self._least_doubt = self._doubt(features).min()

    def at(self, features: Floats, tolerance: float) -> Floats:
        """Gives the expected rate for each row, or 0 where it is likely to be safe.

        Args:
            features: a row for each point.
            tolerance: up to this probability of lying in the stretch, a point counts as safe. At a
                mishap's price, the least doubt would else outweigh all that the runs say.
        """
        doubts = self._doubt(features)
        is_doubtful = doubts > self._least_doubt + tolerance * (1 - self._least_doubt)
        return np.where(is_doubtful, doubts * self._rate, 0)

    def _doubt(self, features: Floats) -> Floats:
        columns = np.arange(features.shape[1])
        return np.asarray(self._doubts[columns, self._bins(features)].sum(axis=1))

    def _bins(self, features: Floats) -> Ints:
        places = (features - self._low) / self._width
        return np.asarray(np.clip((places * BINS).astype(int), 0, BINS - 1))


def _sums_by_stretch(bins: Ints, terms: Floats) -> Floats:
    """Sums the rows of `terms` over the runs in each stretch of each column."""
    columns = bins.shape[1]
    sums = np.zeros((columns, BINS, terms.shape[1]))
    for rate, weights in enumerate(terms.T):
        for column in range(columns):
            sums[column, :, rate] = np.bincount(bins[:, column], weights, BINS)
    return np.asarray(_HOLDS @ sums)


def _log_mean(logs: Floats) -> Floats:
    """Gives the logarithm of the mean over the last axis, of numbers given by their logarithms."""
    return np.asarray(scipy.special.logsumexp(logs, axis=-1) - np.log(logs.shape[-1]))
