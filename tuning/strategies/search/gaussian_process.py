"""A Gaussian process for mean scores (Rasmussen and Williams 2006, chapters 2 and 5).

score = constant + f(configuration) + the instance's effect + noise. `f` is a Matérn 5/2 process
with one length for each parameter.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from tuning.objectives.log_times import LogTimes
from tuning.objectives.scores import Scores
from tuning.space.parameter import Floats, Ints

STEPS = 20  # of L-BFGS
MAX_FITTED = 500  # points; the kernel's few settings need no more
MAX_POINTS = 1500
LENGTH = 0.4  # the prior's, times the root of the number of parameters


@cache
def _thread_pools() -> ThreadpoolController:
    scipy.linalg.norm([0.0])  # SciPy loads its own BLAS on first use, and it must be found too
    return ThreadpoolController()


@contextmanager
def on_one_thread() -> Iterator[None]:
    """More would take CPUs from the workers, and round differently on each machine."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@dataclass(frozen=True)
class Data:
    features: Floats  # a row for each configuration
    owners: Ints  # the parameter of each column
    means: Floats
    counts: Floats  # of the runs in each mean
    mix: Floats  # each instance's share of those runs, less its share of all instances

    @classmethod
    def of_runs(
        cls, scores: Scores | LogTimes, values: Floats, rows: Ints, features: Floats, owners: Ints
    ) -> "Data":
        """The mean of the runs' `values`, for each row of `features` with informative runs."""
        known, rows = np.unique(rows[scores.informative], return_inverse=True)
        weights = scores.weights[scores.informative]
        counts = np.bincount(rows, weights).astype(float)
        mix = np.zeros((len(counts), scores.instances.max() + 1))
        np.add.at(mix, (rows, scores.instances[scores.informative]), weights / counts[rows])
        means = np.bincount(rows, weights * values[scores.informative]) / counts
        return cls(features[known], owners, means, counts, mix - 1 / mix.shape[1])

    def thinned(self, count: int) -> "Data":
        rows = np.unique(np.linspace(0, len(self.means) - 1, count).round().astype(int))
        return Data(
            self.features[rows], self.owners, self.means[rows], self.counts[rows], self.mix[rows]
        )


class Kernel:
    """Its settings are logarithms: three variances, then each parameter's inverse length."""

    def __init__(self, settings: Floats, owners: Ints) -> None:
        self.signal, self.instance_variance, self.noise = np.exp(settings[:3])
        self.weights = np.exp(settings[3:])[owners]

    def __call__(self, a: Floats, b: Floats) -> Floats:
        covariance = self.with_slope(a, b)[0]
        covariance += 1  # the constant's variance
        return covariance

    def with_slope(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The Matérn part, and its derivative by minus half the squared distance."""
        a, b = a * (self.weights * 5**0.5), b * (self.weights * 5**0.5)
        squared = a @ (-2 * b.T)
        squared += (a**2).sum(axis=1)[:, None]
        squared += (b**2).sum(axis=1)
        distance = np.sqrt(np.maximum(squared, 0, out=squared))
        decay = np.exp(-distance)
        decay *= self.signal
        distance += 1
        distance *= decay
        squared *= decay
        squared /= 3
        squared += distance
        distance *= 5 / 3
        return squared, distance

    def observed(self, data: Data) -> Floats:
        """What the instances and the noise add to the covariance of the means."""
        covariance: Floats = (self.instance_variance * data.mix) @ data.mix.T
        covariance[np.diag_indices_from(covariance)] += self.noise / data.counts + 1e-5
        return covariance


class GaussianProcess:
    def __init__(self, data: Data) -> None:
        self._data = data = data.thinned(MAX_POINTS)
        self._settings = _fit(data.thinned(MAX_FITTED))
        self.kernel = Kernel(self._settings, data.owners)
        covariance = self.kernel(data.features, data.features) + self.kernel.observed(data)
        self._factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        self._alpha = scipy.linalg.cho_solve((self._factor, True), data.means, check_finite=False)
        self.instance_effects: Floats = self.kernel.instance_variance * data.mix.T @ self._alpha

    def is_significant(self) -> bool:
        """Whether the parameters explain the means clearly better than chance does."""
        return bool(self.evidence() > 3 + (self._data.owners.max() + 1) / 4)

    def evidence(self) -> float:
        """The log of how much likelier the means are with `f` than without."""
        data = self._data.thinned(MAX_FITTED)
        without = [
            np.array([-30, self._settings[1], noise, *self._settings[3:]])
            for noise in np.arange(-0.6, 1, 0.2)
        ]
        losses = [negative_log_likelihood(one, data)[0] for one in (self._settings, *without)]
        return min(losses[1:]) - losses[0]

    def mean(self, features: Floats) -> Floats:
        return self.kernel(features, self._data.features) @ self._alpha

    def mean_and_deviation(self, features: Floats) -> tuple[Floats, Floats]:
        mean, explained = self._condition(features)
        variance = self.kernel.signal + 1 - (explained**2).sum(axis=0)
        return mean, np.sqrt(np.maximum(variance, 0))

    def draws(self, features: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The mean, and a joint deviation from it for each row of standard normals."""
        mean, explained = self._condition(features)
        covariance = self.kernel(features, features) - explained.T @ explained
        covariance[np.diag_indices_from(covariance)] += 1e-6
        return mean, normals @ scipy.linalg.cholesky(covariance, check_finite=False)

    def _condition(self, features: Floats) -> tuple[Floats, Floats]:
        cross = self.kernel(features, self._data.features)
        explained = scipy.linalg.solve_triangular(
            self._factor, cross.T, lower=True, check_finite=False
        )
        return cross @ self._alpha, explained


def _fit(data: Data) -> Floats:
    """The most probable settings under log-normal priors. Each fit starts afresh, so that the
    model depends on the runs alone."""
    count = data.owners.max() + 1
    centre = np.log([0.5, 0.1, 0.3, *[1 / (LENGTH * np.sqrt(count))] * count])
    width = np.array([1.5, 1.5, 1.5, *[1.0] * count])

    def loss(settings: Floats) -> tuple[float, Floats]:
        value, gradient = negative_log_likelihood(settings, data)
        off = (settings - centre) / width
        return (value + off @ off / 2) / scale, (gradient + off / width) / scale

    scale = np.sqrt(len(data.means))
    bounds = [(c - 7, c + 3.5) for c in centre]
    options: Any = {"maxiter": STEPS, "maxfun": 2 * STEPS, "ftol": 1e-4}
    method: Any = {"jac": True, "method": "L-BFGS-B", "bounds": bounds, "options": options}
    return np.asarray(scipy.optimize.minimize(loss, centre, **method).x)


def negative_log_likelihood(settings: Floats, data: Data) -> tuple[float, Floats]:
    """With its gradient, less a constant."""
    kernel, x = Kernel(settings, data.owners), data.features
    signal, slope = kernel.with_slope(x, x)
    covariance = kernel.observed(data)
    covariance += signal
    covariance += 1
    factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    alpha = scipy.linalg.cho_solve((factor, True), data.means, check_finite=False)
    value = data.means @ alpha / 2 + np.log(factor.diagonal()).sum()

    # A setting's derivative is half the sum of `pull` times that of the covariance.
    half = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    pull = half + half.T
    pull[np.diag_indices_from(pull)] /= 2
    pull -= np.outer(alpha, alpha)
    variances = [
        np.vdot(pull, signal),
        kernel.instance_variance * np.vdot(data.mix, pull @ data.mix),
        kernel.noise * pull.diagonal() @ (1 / data.counts),
    ]
    slope *= pull
    scaled = x * kernel.weights
    by_column = 2 * ((scaled * (slope @ scaled)).sum(axis=0) - slope.sum(axis=0) @ scaled**2)
    return value, np.concatenate([variances, np.bincount(data.owners, by_column)]) / 2
