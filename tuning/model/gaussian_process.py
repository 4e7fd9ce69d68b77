"""A Gaussian process for mean scores (Rasmussen and Williams 2006, chapters 2 and 5)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from tuning.model.kernel import (
    DEFAULT_PRIOR,
    NOISE,
    SIGNAL,
    Covariance,
    MeanScores,
    Prior,
    fit_settings,
    negative_log_likelihood,
)
from tuning.space.parameter import Floats, Ints

MAX_POINTS = 1500
WAVES = 400  # the cosines in a drawn function


@cache
def _thread_pools() -> ThreadpoolController:
    scipy.linalg.norm([0.0])  # SciPy loads its own BLAS on first use, and it must be found too
    return ThreadpoolController()


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Limits linear algebra to one thread.

    More would take CPUs from the workers, and round differently on each machine.
    """
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@dataclass(frozen=True)
class TrainingRuns:
    """Which configuration ran on which instance, in the runs that a process learns from.

    Attributes:
        features: a row for each configuration.
        owners: for each column of `features`, the number of its parameter, or `HINT`.
        rows: each run's row of `features`.
        instances: each run's instance.
        shares: each instance's share of the objective.
        instance_features: a row for each instance, if they have features.
        prior: what is expected of the kernel's settings.
    """

    features: Floats
    owners: Ints
    rows: Ints
    instances: Ints
    shares: Floats
    instance_features: Floats | None = None
    prior: Prior = DEFAULT_PRIOR

    def weighted(self, weights: Floats, instances: Ints) -> "TrainingRuns":
        """Gives a copy in which each instance's share follows the mean weight of its runs.

        Args:
            weights: each run's weight.
            instances: each of those runs' instance.
        """
        mean_weights = np.bincount(instances, weights) / np.bincount(instances)
        return replace(self, shares=mean_weights / mean_weights.sum())

    def data(self, values: Floats, weights: Floats) -> MeanScores:
        """Gives the weighted mean of the runs' values, for each configuration that has runs.

        Args:
            values: each run's score.
            weights: how many runs each counts as.
        """
        tried, rows = np.unique(self.rows, return_inverse=True)
        counts = np.bincount(rows, weights).astype(float)
        shares_of_runs = np.zeros((len(counts), len(self.shares)))
        np.add.at(shares_of_runs, (rows, self.instances), weights / counts[rows])
        return MeanScores(
            features=self.features[tried],
            owners=self.owners,
            means=np.bincount(rows, weights * values) / counts,
            counts=counts,
            mix=shares_of_runs - self.shares,
            instances=self.instance_features,
            prior=self.prior,
        )


class GaussianProcess:
    """What the mean scores say about the score of any configuration.

    The methods take configurations as `features`, with a row for each.

    Args:
        data: the mean scores.
        settings: the kernel's settings. Without them it fits them, and takes no more of the data
            than it can afford.

    Attributes:
        kernel: the covariance at those settings.
        instance_effects: what each instance is expected to add to any score.
    """

    def __init__(self, data: MeanScores, settings: Floats | None = None) -> None:
        if settings is None:
            data = data.thinned(MAX_POINTS)
            settings = fit_settings(data)
        self._data = data
        self.kernel = Covariance(settings, data)
        self._signal, _ = self.kernel.with_slope(data.features, data.features)
        covariance = self._signal + self.kernel.of_constant_and_hints(data.features, data.features)
        covariance += self.kernel.observed(data, self._signal)
        self._factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        self._alpha = self._solve(data.surprises)
        self.instance_effects: Floats = (self.kernel.instance_variance * data.mix.T) @ self._alpha

    def awaiting(self, features: Floats) -> "GaussianProcess":
        """Gives the process as if the runs under way had given what it expects of them.

        Its mean stays, and it is surer there, so that new draws look elsewhere (Ginsbourger and
        others 2010).

        Args:
            features: a row for each run that is under way.
        """
        data = self._data
        instance_count = data.mix.shape[1]
        extended = replace(
            data,
            features=np.concatenate([data.features, features]),
            means=np.concatenate([data.means, self.mean(features)]),
            counts=np.concatenate([data.counts, np.ones(len(features))]),
            mix=np.concatenate([data.mix, np.zeros((len(features), instance_count))]),
        )
        return GaussianProcess(extended, self.kernel.settings)

    def is_significant(self) -> bool:
        """Tells whether the parameters explain the means clearly better than chance does."""
        return bool(self.evidence() > 3 + self._data.parameter_count / 4)

    def evidence(self) -> float:
        """Gives the logarithm of how much likelier the means are with `f` than without."""
        data = self._data.thinned(self._data.prior.fitted)
        loss_with_f, _ = negative_log_likelihood(self.kernel.settings, data)

        without_hints = replace(data, features=data.features * ~self.kernel.is_hint)
        losses_without_f = []
        for log_noise in np.arange(-0.6, 1, 0.2):
            settings = self.kernel.settings.copy()
            settings[SIGNAL] = -30  # the logarithm of a variance that is as good as 0
            settings[NOISE] = log_noise
            loss, _ = negative_log_likelihood(settings, without_hints)
            losses_without_f.append(loss)
        return min(losses_without_f) - loss_with_f

    def mean(self, features: Floats) -> Floats:
        """Gives each configuration's expected score."""
        return self._mean(features, self.kernel(features, self._data.features))

    def departures(self, features: Floats) -> Floats:
        """Gives how much worse each row does on each instance than on all, but for a constant."""
        if self._data.instances is None:
            return np.zeros((len(features), self._data.mix.shape[1]))
        return self._departures(features, self.kernel(features, self._data.features))

    def mean_and_deviation(self, features: Floats) -> tuple[Floats, Floats]:
        """Gives each configuration's expected score, and the standard deviation of that."""
        mean, explained = self._condition(features)
        variance = self.kernel.variance(features) - (explained**2).sum(axis=0)
        return mean, np.sqrt(np.maximum(variance, 0))

    def left_out(self) -> tuple[Floats, Floats]:
        """Predicts each of the data's means from all the others.

        Returns:
            The predictions, and their variances without the noise.
        """
        inverse_factor, _ = scipy.linalg.lapack.dtrtri(self._factor, lower=True)
        variance = 1 / np.einsum("ij,ij->j", inverse_factor, inverse_factor)
        predictions = self._data.means - self._alpha * variance
        noise = self.kernel.noise / self._data.counts
        return predictions, np.maximum(variance - noise, 1e-5)

    def draws(self, features: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Draws the scores of some configurations together.

        Args:
            features: a row for each configuration.
            normals: standard normal numbers, a row for each draw and a column for each
                configuration.

        Returns:
            The mean, and a row of deviations from it for each draw.
        """
        mean, explained = self._condition(features)
        covariance = self.kernel(features, features) - explained.T @ explained
        covariance[np.diag_indices_from(covariance)] += 1e-6
        return mean, normals @ scipy.linalg.cholesky(covariance, check_finite=False)

    def drawn_functions(
        self, rng: np.random.Generator, count: int
    ) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """Draws whole functions, which can be evaluated anywhere (Wilson and others 2020).

        Each is drawn from the prior, and then corrected by the data. The instances must have
        features.

        Args:
            rng: the source of all chance in the draws.
            count: the number of draws.

        Returns:
            A function of `features`. It gives the mean, the departures, and a column of
            deviations for each draw.
        """
        data = self._data
        prior_draws = _prior_draws(self.kernel, rng, count)
        noise_factor = scipy.linalg.cholesky(self.kernel.observed(data, self._signal), lower=True)
        noise = noise_factor @ rng.standard_normal((len(noise_factor), count))
        corrections = self._solve(prior_draws(data.features) + noise)

        def evaluate(features: Floats) -> tuple[Floats, Floats, Floats]:
            cross = self.kernel(features, data.features)
            deviations = prior_draws(features) - cross @ corrections
            return self._mean(features, cross), self._departures(features, cross), deviations

        return evaluate

    def _mean(self, features: Floats, cross: Floats) -> Floats:
        """`cross` is the covariance of these configurations with the data's."""
        return np.asarray(cross @ self._alpha + self._data.expected(features))

    def _departures(self, features: Floats, cross: Floats) -> Floats:
        """`cross` is the covariance of these configurations with the data's."""
        signal = cross - self.kernel.of_constant_and_hints(features, self._data.features)
        return signal @ (self._alpha[:, None] * self._data.mix) @ self.kernel.likeness

    def _solve(self, columns: Floats) -> Floats:
        """Multiplies the columns by the inverse of the means' covariance."""
        return np.asarray(scipy.linalg.cho_solve((self._factor, True), columns, check_finite=False))

    def _condition(self, features: Floats) -> tuple[Floats, Floats]:
        """Gives the mean, and a matrix V. The data lower the prior's covariance by V.T @ V."""
        cross = self.kernel(features, self._data.features)
        explained = scipy.linalg.solve_triangular(
            self._factor, cross.T, lower=True, check_finite=False
        )
        return self._mean(features, cross), explained


def _prior_draws(
    kernel: Covariance, rng: np.random.Generator, count: int
) -> Callable[[Floats], Floats]:
    """Draws `count` functions from the prior. The result gives a column of values for each.

    The Matérn part is a sum of random cosines, whose frequencies follow Student's t.
    """
    column_count = len(kernel.weights)
    normals = rng.standard_normal((column_count, WAVES))
    frequencies = normals / np.sqrt(rng.chisquare(5, WAVES) / 5)
    phases = rng.uniform(0, 2 * np.pi, WAVES)
    amplitudes = rng.standard_normal((WAVES, count)) * np.sqrt(2 * kernel.signal / WAVES)
    slopes = rng.standard_normal((column_count, count)) * np.sqrt(kernel.linear)
    constants = rng.standard_normal(count)
    hint_weights = rng.standard_normal((kernel.is_hint.sum(), count))

    def evaluate(features: Floats) -> Floats:
        scaled = features * kernel.weights
        cosines = np.cos((scaled @ frequencies + phases).astype(np.float32))
        hints = features[:, kernel.is_hint] @ hint_weights
        return np.asarray(cosines @ amplitudes + scaled @ slopes + constants + hints)

    return evaluate
