"""A Gaussian process for mean scores (Rasmussen and Williams 2006, chapters 2 and 5)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy
from threadpoolctl import ThreadpoolController

from tuning.model.kernel import (
    DEFAULT_PRIOR,
    Covariance,
    Data,
    Prior,
    fitted,
    negative_log_likelihood,
)
from tuning.space.parameter import Floats, Ints

MAX_POINTS = 1500
WAVES = 400  # in a drawn function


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
class TrainingRuns:
    """Which configuration ran on which instance, in the runs that a process learns from."""

    features: Floats  # a row for each configuration
    owners: Ints
    rows: Ints  # of each run
    instances: Ints  # of each run
    shares: Floats  # of each instance in the objective
    instance_features: Floats | None = None
    prior: Prior = DEFAULT_PRIOR

    def weighted(self, weights: Floats, instances: Ints) -> "TrainingRuns":
        """With each instance's share as the mean of its runs' weights."""
        sizes = np.bincount(instances, weights) / np.bincount(instances)
        return replace(self, shares=sizes / sizes.sum())

    def data(self, values: Floats, weights: Floats) -> Data:
        """The weighted mean of the runs' values, for each configuration that has runs."""
        known, rows = np.unique(self.rows, return_inverse=True)
        counts = np.bincount(rows, weights).astype(float)
        mix = np.zeros((len(counts), len(self.shares)))
        np.add.at(mix, (rows, self.instances), weights / counts[rows])
        means = np.bincount(rows, weights * values) / counts
        about = self.instance_features, self.prior
        return Data(self.features[known], self.owners, means, counts, mix - self.shares, *about)


class GaussianProcess:
    def __init__(self, data: Data, settings: Floats | None = None) -> None:
        """Without `settings`, it fits them, and takes no more points than it can afford."""
        self._data = data = data.thinned(MAX_POINTS) if settings is None else data
        self.kernel = Covariance(fitted(data) if settings is None else settings, data)
        self._signal = self.kernel.with_slope(data.features, data.features)[0]
        covariance = self._signal + self.kernel.given(data.features, data.features)
        covariance += self.kernel.observed(data, self._signal)
        self._factor = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        self._alpha = self._solved(data.means)
        self.instance_effects: Floats = self.kernel.instance_variance * data.mix.T @ self._alpha

    def awaiting(self, features: Floats) -> "GaussianProcess":
        """As if runs under way had given what it expects of them (Ginsbourger and others 2010). Its
        mean stays, and it is surer there, so that new draws look elsewhere."""
        data = self._data
        added = {
            "features": features,
            "means": self.mean(features),
            "counts": np.ones(len(features)),
            "mix": np.zeros((len(features), data.mix.shape[1])),
        }
        joined: Any = {k: np.concatenate([getattr(data, k), rows]) for k, rows in added.items()}
        return GaussianProcess(replace(data, **joined), self.kernel.settings)

    def is_significant(self) -> bool:
        """Whether the parameters explain the means clearly better than chance does."""
        return bool(self.evidence() > 3 + (self._data.owners.max() + 1) / 4)

    def evidence(self) -> float:
        """The log of how much likelier the means are with `f` than without."""
        data, settings = self._data.thinned(self._data.prior.fitted), self.kernel.settings
        without = [
            np.array([-30, settings[1], noise, *settings[3:]]) for noise in np.arange(-0.6, 1, 0.2)
        ]
        unhinted = replace(data, features=data.features * ~self.kernel.is_hint)
        losses = [negative_log_likelihood(one, unhinted)[0] for one in without]
        return min(losses) - negative_log_likelihood(settings, data)[0]

    def mean(self, features: Floats) -> Floats:
        return self.kernel(features, self._data.features) @ self._alpha

    def departures(self, features: Floats) -> Floats:
        """How much worse each row does on each instance than on all, but for a constant."""
        if self._data.instances is None:
            return np.zeros((len(features), self._data.mix.shape[1]))
        return self._departures(features, self.kernel(features, self._data.features))

    def mean_and_deviation(self, features: Floats) -> tuple[Floats, Floats]:
        mean, explained = self._condition(features)
        variance = self.kernel.variance(features) - (explained**2).sum(axis=0)
        return mean, np.sqrt(np.maximum(variance, 0))

    def left_out(self) -> tuple[Floats, Floats]:
        """For each of the data's means: what all others predict, and its variance without noise."""
        inverse = scipy.linalg.lapack.dtrtri(self._factor, lower=True)[0]
        variance = 1 / np.einsum("ij,ij->j", inverse, inverse)
        noise = self.kernel.noise / self._data.counts
        return self._data.means - self._alpha * variance, np.maximum(variance - noise, 1e-5)

    def draws(self, features: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The mean, and a joint deviation from it for each row of standard normals."""
        mean, explained = self._condition(features)
        covariance = self.kernel(features, features) - explained.T @ explained
        covariance[np.diag_indices_from(covariance)] += 1e-6
        return mean, normals @ scipy.linalg.cholesky(covariance, check_finite=False)

    def drawn_functions(
        self, rng: np.random.Generator, count: int
    ) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """Like `draws`, but each draw can be asked for anywhere (Wilson and others 2020). The
        function gives the mean, the departures, and a column of deviations for each draw. The
        instances must have features."""
        kernel, data = self.kernel, self._data
        columns = len(kernel.weights)
        # The Matérn kernel's frequencies follow Student's t.
        waves = rng.standard_normal((columns, WAVES)) / np.sqrt(rng.chisquare(5, WAVES) / 5)
        phases = rng.uniform(0, 2 * np.pi, WAVES)
        heights = rng.standard_normal((WAVES, count)) * np.sqrt(2 * kernel.signal / WAVES)
        slopes = rng.standard_normal((columns, count)) * np.sqrt(kernel.linear)
        constants = rng.standard_normal(count)
        trust = rng.standard_normal((kernel.is_hint.sum(), count))

        def before_runs(features: Floats) -> Floats:
            scaled = features * kernel.weights
            cosines = np.cos((scaled @ waves + phases).astype(np.float32))
            hinted = features[:, kernel.is_hint] @ trust
            return np.asarray(cosines @ heights + scaled @ slopes + constants + hinted)

        root = scipy.linalg.cholesky(kernel.observed(data, self._signal), lower=True)
        noise = root @ rng.standard_normal((len(root), count))
        corrections = self._solved(before_runs(data.features) + noise)

        def drawn(features: Floats) -> tuple[Floats, Floats, Floats]:
            cross = kernel(features, data.features)
            deviations = before_runs(features) - cross @ corrections
            return cross @ self._alpha, self._departures(features, cross), deviations

        return drawn

    def _departures(self, features: Floats, cross: Floats) -> Floats:
        signal = cross - self.kernel.given(features, self._data.features)
        return signal @ (self._alpha[:, None] * self._data.mix) @ self.kernel.likeness

    def _solved(self, columns: Floats) -> Floats:
        return np.asarray(scipy.linalg.cho_solve((self._factor, True), columns, check_finite=False))

    def _condition(self, features: Floats) -> tuple[Floats, Floats]:
        cross = self.kernel(features, self._data.features)
        explained = scipy.linalg.solve_triangular(
            self._factor, cross.T, lower=True, check_finite=False
        )
        return cross @ self._alpha, explained
