"""The fit of a Gaussian process to times of which some are only lower bounds.

The method is expectation propagation (Minka 2001; Rasmussen and Williams 2006, section 3.6).
A capped run stands in as a value with less weight. If the model expected it to be capped, its
weight is near 0. If it was a surprise, it counts almost like a run that ended just above its cap.
"""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.model.kernel import NOISE, fit_settings, prior_of_settings
from tuning.space.parameter import Floats, Ints, Mask

ROUNDS = 3  # the kernel's settings are fitted after a third of them
FEW_POINTS = 40  # with fewer, each has many runs, which takes three times the rounds
LEAST_WEIGHT = 0.01
LEAST_NOISE = 1e-3
PRIOR_RUNS = 6  # that the expected noise is worth, beside an instance's own runs
NOISE_SLOPE = 0.5  # expected of the noise's logarithm, against that of how easy an instance is
NOISE_SLOPE_RUNS = 40  # that this expectation is worth


class Fit(NamedTuple):
    """A process that was fitted to censored runs.

    Attributes:
        process: the fitted process.
        noises: the variance of a run on each instance.
        values: each run's value. A censored run has the one at which it is expected to have ended.
    """

    process: GaussianProcess
    noises: Floats
    values: Floats


def fit_censored(design: TrainingRuns, limits: Floats, is_censored: Mask) -> Fit:
    """Fits a process, and the noise of each instance.

    Args:
        design: which configuration ran on which instance.
        limits: each run's value. For a censored run, it is what the value is known to exceed.
        is_censored: marks the runs that were stopped before they had ended.
    """
    if is_censored.all():  # nothing would bound them from above
        is_censored = np.zeros_like(is_censored)
    instances = design.instances
    ease = -np.log(np.maximum(design.shares, 1e-9))
    ease -= ease[instances].mean()
    noise_ratios = np.exp(NOISE_SLOPE * ease)  # each instance's noise, over the kernel's

    values = limits
    weights = 1 / noise_ratios[instances]
    data = design.data(values, weights)
    settings, _ = prior_of_settings(data)
    rounds = ROUNDS
    if len(data.means) < FEW_POINTS:
        rounds *= 3

    for round_number in range(rounds):
        if round_number == rounds // 3:
            settings = fit_settings(data)
        process = GaussianProcess(data, settings)

        # Where each run's limit lies, by what all other runs predict of it.
        mean, variance = _without_each_run(process, design, values, weights)
        noise = process.kernel.noise * noise_ratios[instances]
        deviation = np.sqrt(variance + noise)
        z = (limits - mean) / deviation
        hazard = _normal_hazard(z)
        overshoot = hazard - np.minimum(z, 20)  # how far past its limit a run is expected to end

        # The noise that the runs are then expected to have had.
        squared_z = np.where(is_censored, 1 + z * hazard, z**2)
        squared_errors = (squared_z * noise + variance) * noise / deviation**2
        mean_noise, noise_ratios = _estimate_noise(squared_errors, instances, ease)
        settings = settings.copy()
        settings[NOISE] = np.log(mean_noise)

        # The value and the weight that stand in for each run.
        information = np.where(is_censored, hazard * overshoot, 1)  # as a share of a full run's
        noise = mean_noise * noise_ratios[instances]
        weights = mean_noise * information / (noise + variance * (1 - information))
        weights = np.maximum(weights, LEAST_WEIGHT)
        values = np.where(is_censored, mean + deviation / overshoot, limits)
        data = design.data(values, weights)

    return Fit(
        process=GaussianProcess(data, settings),
        noises=mean_noise * noise_ratios,
        values=np.where(is_censored, limits + deviation * overshoot, limits),
    )


def _normal_hazard(z: Floats) -> Floats:
    """Gives pdf(z) / (1 - cdf(z)), which is the mean of a standard normal number above z."""
    bounded = np.clip(z, -20, 20)
    return np.asarray(np.sqrt(2 / np.pi) / scipy.special.erfcx(bounded / np.sqrt(2)))


def _estimate_noise(squared_errors: Floats, instances: Ints, ease: Floats) -> tuple[float, Floats]:
    """Gives the geometric mean of the runs' noise, and each instance's noise as a multiple of it.

    The instances' noises are drawn towards a line, since easy instances are often the noisier.

    Args:
        squared_errors: each run's expected squared error.
        instances: each run's instance.
        ease: the logarithm of how easy each instance is. Its mean over the runs is 0.
    """
    runs = np.bincount(instances, minlength=len(ease))
    sums = np.bincount(instances, squared_errors, minlength=len(ease))
    log_noises = np.log(np.maximum(sums[instances] / runs[instances], LEAST_NOISE))

    covariation = ease[instances] @ log_noises + NOISE_SLOPE_RUNS * NOISE_SLOPE
    variation = runs @ ease**2 + NOISE_SLOPE_RUNS
    slope = covariation / variation
    on_the_line = np.exp(log_noises.mean() + slope * ease)

    noises = (sums + PRIOR_RUNS * on_the_line) / (runs + PRIOR_RUNS)
    mean_noise = float(np.exp(np.log(noises[instances]).mean()))
    return max(mean_noise, LEAST_NOISE), noises / mean_noise


def _without_each_run(
    process: GaussianProcess, design: TrainingRuns, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Gives what all other runs say of each run's mean, and the variance of that.

    The literature calls this the cavity distribution.
    """
    tried, rows = np.unique(design.rows, return_inverse=True)
    counts = np.bincount(rows, weights)

    # What a run's instance adds to the mean of its configuration's runs.
    effects = process.instance_effects + process.departures(design.features[tried])
    offsets = effects[rows, design.instances]
    offsets -= (np.bincount(rows, weights * offsets) / counts)[rows]

    # What the other configurations say.
    left_out_means, left_out_variances = process.left_out()
    prior_mean = left_out_means[rows]
    prior_variance = left_out_variances[rows]

    # What the other runs of the same configuration add to that.
    sum_of_others = np.bincount(rows, weights * values)[rows] - weights * (values - offsets)
    weight_of_others = counts[rows] - weights
    precision = 1 / prior_variance + weight_of_others / process.kernel.noise
    mean = (prior_mean / prior_variance + sum_of_others / process.kernel.noise) / precision
    return offsets + mean, 1 / precision
