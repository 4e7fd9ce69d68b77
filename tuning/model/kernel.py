"""What the Gaussian process assumes, and the fit of its settings.

score = constant + f(configuration) + the instance's effect + noise. `f` is a Matérn 5/2 process
with one length for each parameter. Where instances have features, each departs from `f` in a way
of its own, and instances with like features depart alike. Each hint, which is another model's
score for the configuration, is added with a weight that is as unknown as the constant.

The *settings* are the kernel's hyperparameters. They are one array of logarithms, in this order:

1. the variances of `f`, of an instance's effect and of the noise;
2. each parameter's inverse length;
3. where instances have features: the departures' variance, then each feature's inverse length.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from tuning.space.parameter import Floats, Ints

# Places among the settings.
SIGNAL = 0
NOISE = 2
FIRST_LENGTH = 3

HINT = -1  # the owner of a column that is no parameter's
UNIFORM_VARIANCE = 1 / 12  # of a parameter whose values are spread evenly
FIT_STEPS = 20  # of L-BFGS
DEPARTURE = 0.1  # the prior's variance of an instance's departure, as a share of that of `f`


class Prior(NamedTuple):
    """What is expected of the settings before any run.

    Attributes:
        instance_variance: the expected variance of an instance's effect.
        instance_width: the standard deviation of that variance's logarithm.
        length: a parameter's expected length, in units of the root of the number of parameters.
        length_width: the standard deviation of a length's logarithm.
        linear: the weight of a linear part of `f`, whose effects hold everywhere.
        fitted: the most points that a fit uses. The kernel's few settings need no more.
        signal: the expected variance of `f`.
        hint_weights: the expected weight of each hint. It is empty if that is 0 for all.
    """

    instance_variance: float = 0.1
    instance_width: float = 1.5
    length: float = 0.4
    length_width: float = 1.0
    linear: float = 0
    fitted: int = 500
    signal: float = 0.5
    hint_weights: tuple[float, ...] = ()


DEFAULT_PRIOR = Prior()


@dataclass(frozen=True)
class MeanScores:
    """The mean scores that a Gaussian process learns from, one for each configuration.

    Attributes:
        features: a row for each configuration.
        owners: for each column of `features`, the number of its parameter, or `HINT`.
        means: each configuration's mean score.
        counts: the number of runs in each mean.
        mix: a row for each mean. It has each instance's share of the mean's runs, less that
            instance's share of the objective.
        instances: the instances' standardised features, a row for each column of `mix`.
        prior: what is expected of the kernel's settings.
    """

    features: Floats
    owners: Ints
    means: Floats
    counts: Floats
    mix: Floats
    instances: Floats | None = None
    prior: Prior = DEFAULT_PRIOR

    @property
    def parameter_count(self) -> int:
        return int(self.owners.max()) + 1

    @property
    def surprises(self) -> Floats:
        """The means, less what is expected of them before any run."""
        return self.means - self.expected(self.features)

    def varied_parameters(self) -> float:
        """Gives in how many parameters two configurations typically differ.

        With more configurations than parameters, all count. Fewer may all lie near the defaults,
        and lengths that suit the whole space would then make them look alike.
        """
        if len(self.means) >= self.parameter_count:
            return self.parameter_count
        spread = self.features[:, self.owners != HINT].var(axis=0).sum()
        return float(np.clip(spread / UNIFORM_VARIANCE, 1, self.parameter_count))

    def expected(self, features: Floats) -> Floats | float:
        """Gives the score that the hints lead one to expect of each row, before any run."""
        if not self.prior.hint_weights:
            return 0
        return np.asarray(features[:, self.owners == HINT] @ np.array(self.prior.hint_weights))

    def thinned(self, count: int) -> "MeanScores":
        """Keeps at most `count` configurations, evenly spaced from the first to the last."""
        places = np.linspace(0, len(self.means) - 1, count)
        rows = np.unique(places.round().astype(int))
        return replace(
            self,
            features=self.features[rows],
            means=self.means[rows],
            counts=self.counts[rows],
            mix=self.mix[rows],
        )


class Covariance:
    """The kernel at certain settings. Call it for the covariance of two sets of configurations.

    Args:
        settings: the logarithms that the module's docstring lists.
        data: tells the columns' owners, the instances' features and the prior.

    Attributes:
        signal: the variance of the Matérn part of `f`.
        linear: the variance of the linear part's slopes.
        weights: each column's inverse length. A hint has 0.
        likeness: the covariance of the instances' departures. It is empty if they have no features.
    """

    def __init__(self, settings: Floats, data: MeanScores) -> None:
        self.settings = settings
        self.signal, self.instance_variance, self.noise = np.exp(settings[:FIRST_LENGTH])
        self.linear = data.prior.linear * self.signal
        self.is_hint = data.owners == HINT
        inverse_lengths = np.exp(settings[FIRST_LENGTH:])
        self.weights = np.where(self.is_hint, 0, inverse_lengths[data.owners])

        self.scaled_instances = np.empty(0)
        self.likeness = np.empty(0)
        self.likeness_slope = np.empty(0)
        if data.instances is not None:
            feature_count = data.instances.shape[1]
            departure_variance, *feature_weights = np.exp(settings[-1 - feature_count :])
            self.scaled_instances = data.instances * feature_weights
            self.likeness, self.likeness_slope = _matern(
                self.scaled_instances, self.scaled_instances, np.ones(1), departure_variance
            )

    def __call__(self, a: Floats, b: Floats) -> Floats:
        covariance, _ = self.with_slope(a, b)
        covariance += self.of_constant_and_hints(a, b)
        return covariance

    def of_constant_and_hints(self, a: Floats, b: Floats) -> Floats | float:
        """Gives the covariance that the constant and the hints add to that of `f`."""
        if not self.is_hint.any():
            return 1
        return 1 + a[:, self.is_hint] @ b[:, self.is_hint].T

    def with_slope(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """Gives the covariance of `f`, and the slope of its Matérn part."""
        covariance, slope = _matern(a, b, self.weights, self.signal)
        if self.linear:
            covariance += (a * (self.linear * self.weights**2)) @ b.T
        return covariance, slope

    def variance(self, features: Floats) -> Floats:
        """Gives each configuration's variance before any run."""
        of_constant_and_hints = 1 + (features[:, self.is_hint] ** 2).sum(axis=1)
        of_linear_part = (self.linear * features**2) @ self.weights**2
        return np.asarray(self.signal + of_constant_and_hints + of_linear_part)

    def observed(self, data: MeanScores, signal: Floats) -> Floats:
        """Gives the covariance that the instances and the noise add to the means.

        Args:
            data: holds the means.
            signal: the covariance of `f` at their configurations.
        """
        covariance: Floats = (self.instance_variance * data.mix) @ data.mix.T
        covariance[np.diag_indices_from(covariance)] += self.noise / data.counts + 1e-5
        if data.instances is not None:
            covariance += signal * self.departures(data)
        return covariance

    def departures(self, data: MeanScores) -> Floats:
        """Gives the covariance of the means' departures, as a share of that of `f`."""
        return data.mix @ self.likeness @ data.mix.T


def _matern(a: Floats, b: Floats, weights: Floats, variance: float) -> tuple[Floats, Floats]:
    """Gives the Matérn 5/2 covariance of each row of `a` with each of `b`, and its slope.

    The slope is the derivative by minus half the squared distance. With d as the weighted distance
    times the root of 5:

        covariance = variance * (1 + d + d**2 / 3) * exp(-d)
        slope = variance * 5 / 3 * (1 + d) * exp(-d)
    """
    a = a * (weights * 5**0.5)
    b = b * (weights * 5**0.5)
    squared = a @ (-2 * b.T)
    squared += (a**2).sum(axis=1)[:, None]
    squared += (b**2).sum(axis=1)
    np.maximum(squared, 0, out=squared)
    distance = np.sqrt(squared)
    decay = np.exp(-distance)
    decay *= variance

    # The matrices are large, so both results are made in place.
    slope = distance
    slope += 1
    slope *= decay
    covariance = squared
    covariance *= decay
    covariance /= 3
    covariance += slope
    slope *= 5 / 3
    return covariance, slope


def prior_of_settings(data: MeanScores) -> tuple[Floats, Floats]:
    """Gives the centre and the width of the settings' normal prior."""
    prior = data.prior
    centre = [prior.signal, prior.instance_variance, 0.3]
    width = [1.5, prior.instance_width, 1.5]

    inverse_length = 1 / (prior.length * np.sqrt(data.varied_parameters()))
    centre += [inverse_length] * data.parameter_count
    width += [prior.length_width] * data.parameter_count

    if data.instances is not None:
        centre.append(DEPARTURE)
        width.append(2.0)
        feature_count = data.instances.shape[1]
        centre += [0.5 / np.sqrt(feature_count)] * feature_count
        width += [1.5] * feature_count
    return np.log(centre), np.array(width)


def fit_settings(data: MeanScores) -> Floats:
    """Finds the most probable settings.

    Each fit starts afresh, so that the model depends on the runs alone.
    """
    data = data.thinned(data.prior.fitted)
    centre, width = prior_of_settings(data)
    scale = np.sqrt(len(data.means))

    def negative_log_posterior(settings: Floats) -> tuple[float, Floats]:
        value, gradient = negative_log_likelihood(settings, data)
        standardised = (settings - centre) / width
        value += float(standardised @ standardised) / 2
        gradient += standardised / width
        return value / scale, gradient / scale

    optimum = scipy.optimize.minimize(
        negative_log_posterior,
        centre,
        jac=True,
        method="L-BFGS-B",
        bounds=[(setting - 7, setting + 3.5) for setting in centre],
        options={"maxiter": FIT_STEPS, "maxfun": 2 * FIT_STEPS, "ftol": 1e-4},
    )
    return np.asarray(optimum.x)


def negative_log_likelihood(settings: Floats, data: MeanScores) -> tuple[float, Floats]:
    """Gives minus the log likelihood of the means, less a constant, and its gradient.

    With K as the means' covariance and alpha = inverse(K) @ surprises, the value is
    (surprises @ alpha + log(det(K))) / 2.
    """
    surprises = data.surprises
    kernel = Covariance(settings, data)
    signal, slope = kernel.with_slope(data.features, data.features)
    covariance = kernel.observed(data, signal)
    covariance += signal
    covariance += kernel.of_constant_and_hints(data.features, data.features)
    factor = scipy.linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
    alpha = scipy.linalg.cho_solve((factor, True), surprises, check_finite=False)
    value = surprises @ alpha / 2 + np.log(factor.diagonal()).sum()

    # LAPACK gives only one triangle of the inverse.
    triangle, _ = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)
    sensitivity = triangle + triangle.T
    sensitivity[np.diag_indices_from(sensitivity)] /= 2
    sensitivity -= np.outer(alpha, alpha)
    return value, _gradient(kernel, data, signal, slope, sensitivity)


def _gradient(
    kernel: Covariance, data: MeanScores, signal: Floats, slope: Floats, sensitivity: Floats
) -> Floats:
    """Gives the derivative of the negative log likelihood by each setting.

    It is half the sum of `sensitivity` times the derivative of the means' covariance K.

    Args:
        signal: the covariance of `f` at the means.
        slope: the slope of its Matérn part. It is overwritten.
        sensitivity: inverse(K) - outer(alpha, alpha). It is overwritten.
    """
    by_instance_variance = kernel.instance_variance * np.vdot(data.mix, sensitivity @ data.mix)
    by_noise = (kernel.noise * sensitivity.diagonal()) @ (1 / data.counts)

    by_departures = []
    if data.instances is not None:
        between_instances = data.mix.T @ (sensitivity * signal) @ data.mix
        instance_slope = between_instances * kernel.likeness_slope
        by_feature = _by_column(kernel.scaled_instances, instance_slope, instance_slope)
        by_departures = [np.vdot(between_instances, kernel.likeness), *by_feature]
        # The remaining settings are those of `f`, whose covariance is in the departures' too.
        sensitivity *= 1 + kernel.departures(data)

    by_signal = np.vdot(sensitivity, signal)
    slope *= sensitivity
    of_products = slope
    if kernel.linear:
        of_products = slope + kernel.linear * sensitivity
    by_column = _by_column(data.features * kernel.weights, of_products, slope)
    by_parameter = np.bincount(data.owners[~kernel.is_hint], by_column[~kernel.is_hint])

    derivatives = [by_signal, by_instance_variance, by_noise, *by_parameter, *by_departures]
    return np.array(derivatives) / 2


def _by_column(scaled: Floats, of_products: Floats, of_squares: Floats) -> Floats:
    """Gives the derivative by the logarithm of each column's weight.

    A squared distance has two kinds of term, the products of two rows and the squares of each.
    A linear part has only the products.

    Args:
        scaled: the features, times their weights.
        of_products: for each pair of rows, the factor of their product.
        of_squares: for each pair of rows, the factor of their squares.
    """
    products = (scaled * (of_products @ scaled)).sum(axis=0)
    squares = of_squares.sum(axis=0) @ scaled**2
    return np.asarray(2 * (products - squares))
