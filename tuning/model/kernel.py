"""What the Gaussian process assumes, and the fit of its settings.

score = constant + f(configuration) + the instance's effect + noise. `f` is a Matérn 5/2 process
with one length for each parameter. Where instances have features, each departs from `f` in a way
of its own, and instances with like features depart alike. Each hint, which is an earlier study's
score for the configuration, is added with a weight that is as unknown as the constant.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from tuning.space.parameter import Floats, Ints

NOISE = 2  # its place among the settings
STEPS = 20  # of L-BFGS
HINT = -1  # the owner of a column that is no parameter's
DEPARTURE = 0.1  # the prior's variance of an instance's departure, as a share of that of `f`


class Prior(NamedTuple):
    """The widths are standard deviations of logarithms."""

    instance_variance: float = 0.1
    instance_width: float = 1.5
    length: float = 0.4  # times the root of the number of parameters
    length_width: float = 1.0
    linear: float = 0  # the weight of a linear part of `f`, whose effects hold everywhere
    fitted: int = 500  # points at most; the kernel's few settings need no more


DEFAULT_PRIOR = Prior()


@dataclass(frozen=True)
class Data:
    features: Floats  # a row for each configuration
    owners: Ints  # the parameter of each column
    means: Floats
    counts: Floats  # of the runs in each mean
    mix: Floats  # each instance's share of those runs, less its share of all instances
    instances: Floats | None = None  # their standardised features, a row for each column of `mix`
    prior: Prior = DEFAULT_PRIOR

    def thinned(self, count: int) -> "Data":
        rows = np.unique(np.linspace(0, len(self.means) - 1, count).round().astype(int))
        names = ("features", "means", "counts", "mix")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


class Covariance:
    """Its settings are logarithms: three variances, then each parameter's inverse length. Where
    instances have features, the departures' variance and each feature's inverse length follow."""

    def __init__(self, settings: Floats, data: Data) -> None:
        self.settings = settings
        self.signal, self.instance_variance, self.noise = np.exp(settings[:3])
        self.is_hint = data.owners == HINT
        self.weights = np.where(self.is_hint, 0, np.exp(settings[3:])[data.owners])
        self.linear = data.prior.linear * self.signal
        self.scaled_instances = self.likeness = self.likeness_slope = np.empty(0)
        if data.instances is not None:
            departure, *weights = np.exp(settings[-1 - data.instances.shape[1] :])
            self.scaled_instances = scaled = data.instances * weights
            self.likeness, self.likeness_slope = _matern(scaled, scaled, np.ones(1), departure)

    def __call__(self, a: Floats, b: Floats) -> Floats:
        covariance = self.with_slope(a, b)[0]
        covariance += self.given(a, b)
        return covariance

    def given(self, a: Floats, b: Floats) -> Floats | float:
        """The covariance of the constant and the hints."""
        return 1 + a[:, self.is_hint] @ b[:, self.is_hint].T if self.is_hint.any() else 1

    def with_slope(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The covariance of `f`, and the Matérn part's slope."""
        covariance, slope = _matern(a, b, self.weights, self.signal)
        if self.linear:
            covariance += (a * (self.linear * self.weights**2)) @ b.T
        return covariance, slope

    def variance(self, features: Floats) -> Floats:
        given = 1 + (features[:, self.is_hint] ** 2).sum(axis=1)
        return np.asarray(self.signal + given + self.linear * features**2 @ self.weights**2)

    def observed(self, data: Data, signal: Floats) -> Floats:
        """What the instances and the noise add to `signal`, the covariance of `f` at the means."""
        covariance: Floats = (self.instance_variance * data.mix) @ data.mix.T
        covariance[np.diag_indices_from(covariance)] += self.noise / data.counts + 1e-5
        if data.instances is not None:
            covariance += signal * self.departures(data)
        return covariance

    def departures(self, data: Data) -> Floats:
        return data.mix @ self.likeness @ data.mix.T


def _matern(a: Floats, b: Floats, weights: Floats, variance: float) -> tuple[Floats, Floats]:
    """With its derivative by minus half the squared distance."""
    a, b = a * (weights * 5**0.5), b * (weights * 5**0.5)
    squared = a @ (-2 * b.T)
    squared += (a**2).sum(axis=1)[:, None]
    squared += (b**2).sum(axis=1)
    distance = np.sqrt(np.maximum(squared, 0, out=squared))
    decay = np.exp(-distance)
    decay *= variance
    distance += 1
    distance *= decay
    squared *= decay
    squared /= 3
    squared += distance
    distance *= 5 / 3
    return squared, distance


def expected(data: Data) -> tuple[Floats, Floats]:
    """The centre and the width of the settings' normal prior."""
    count, prior = data.owners.max() + 1, data.prior
    centre = [0.5, prior.instance_variance, 0.3, *[1 / (prior.length * np.sqrt(count))] * count]
    width = [1.5, prior.instance_width, 1.5, *[prior.length_width] * count]
    if data.instances is not None:
        count = data.instances.shape[1]
        centre += [DEPARTURE, *[0.5 / np.sqrt(count)] * count]
        width += [2.0, *[1.5] * count]
    return np.log(centre), np.array(width)


def fitted(data: Data) -> Floats:
    """The most probable settings. Each fit starts afresh, so that the model depends on the runs
    alone."""
    data = data.thinned(data.prior.fitted)
    centre, width = expected(data)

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
    kernel, x = Covariance(settings, data), data.features
    signal, slope = kernel.with_slope(x, x)
    covariance = kernel.observed(data, signal)
    covariance += signal
    covariance += kernel.given(x, x)
    factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    alpha = scipy.linalg.cho_solve((factor, True), data.means, check_finite=False)
    value = data.means @ alpha / 2 + np.log(factor.diagonal()).sum()

    # A setting's derivative is half the sum of `pull` times that of the covariance.
    half = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    pull = half + half.T
    pull[np.diag_indices_from(pull)] /= 2
    pull -= np.outer(alpha, alpha)
    variances = [
        kernel.instance_variance * np.vdot(data.mix, pull @ data.mix),
        kernel.noise * pull.diagonal() @ (1 / data.counts),
    ]
    of_instances = []
    if data.instances is not None:
        between = data.mix.T @ (pull * signal) @ data.mix
        by_feature = _by_column(kernel.scaled_instances, between * kernel.likeness_slope)
        of_instances = [np.vdot(between, kernel.likeness), *by_feature]
        pull *= 1 + kernel.departures(data)
    slope *= pull
    scaled = x * kernel.weights
    by_column = _by_column(scaled, slope + kernel.linear * pull if kernel.linear else slope, slope)
    by_parameter = np.bincount(data.owners[~kernel.is_hint], by_column[~kernel.is_hint])
    return value, np.array([np.vdot(pull, signal), *variances, *by_parameter, *of_instances]) / 2


def _by_column(scaled: Floats, products: Floats, squares: Floats | None = None) -> Floats:
    """The derivative by the log of each column's weight. A squared distance has two kinds of term,
    and a linear part only the products."""
    squares = products if squares is None else squares
    crossed = (scaled * (products @ scaled)).sum(axis=0)
    return np.asarray(2 * (crossed - squares.sum(axis=0) @ scaled**2))
