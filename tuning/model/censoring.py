"""Fits the process to times of which some are only lower bounds, by expectation propagation
(Minka 2001; Rasmussen and Williams 2006, section 3.6).

A capped run stands in as a value with less weight. If the model expected it to be capped, its
weight is near 0. If it was a surprise, it counts almost like a run that ended just above its cap.
"""

from typing import NamedTuple

import numpy as np
import scipy

from tuning.model.gaussian_process import GaussianProcess, TrainingRuns
from tuning.model.kernel import NOISE, expected, fitted
from tuning.space.parameter import Floats, Ints, Mask

ROUNDS = 3  # the kernel's settings are fitted after a third of them
FEW_POINTS = 40  # then each has many runs, which takes three times the rounds
LEAST_WEIGHT = 0.01
LEAST_NOISE = 1e-3
PRIOR_RUNS = 6  # that the usual noise is worth, beside an instance's own runs
SLOPE = 0.5  # expected of the noise's logarithm, against that of how easy an instance is
FIRMNESS = 40  # of that expectation, in runs


class Fit(NamedTuple):
    process: GaussianProcess
    noises: Floats  # a run's variance on each instance
    values: Floats  # with each censored one as the model expects it to have ended


def fit_censored(design: TrainingRuns, limits: Floats, is_censored: Mask) -> Fit:
    """`limits` are the runs' values, and for a censored run what it is known to exceed."""
    is_censored = is_censored & ~is_censored.all()  # then nothing bounds them from above
    instances = design.instances
    ease = -np.log(np.maximum(design.shares, 1e-9))
    ease -= ease[instances].mean()
    noises = np.exp(SLOPE * ease)  # as multiples of the kernel's
    values, weights = limits, 1 / noises[instances]
    data = design.data(values, weights)
    settings = expected(data)[0]
    rounds = ROUNDS * (3 if len(data.means) < FEW_POINTS else 1)
    for turn in range(rounds):
        settings = fitted(data) if turn == rounds // 3 else settings.copy()
        process = GaussianProcess(data, settings)
        mean, doubt = _without_each_run(process, design, values, weights)
        noise = process.kernel.noise * noises[instances]
        deviation = np.sqrt(doubt + noise)
        above = (limits - mean) / deviation
        bounded = np.clip(above, -20, 20)
        hazard = np.sqrt(2 / np.pi) / scipy.special.erfcx(bounded / np.sqrt(2))
        beyond = hazard - np.minimum(above, 20)  # how far past its limit a run is expected to end

        squares = np.where(is_censored, 1 + above * hazard, above**2)
        errors = (squares * noise + doubt) * noise / deviation**2
        usual, noises = _noises(errors, instances, ease)
        settings[NOISE] = np.log(usual)

        told = np.where(is_censored, hazard * beyond, 1)  # the share of a full run's information
        weights = usual * told / (usual * noises[instances] + doubt * (1 - told))
        weights = np.maximum(weights, LEAST_WEIGHT)
        values = np.where(is_censored, mean + deviation / beyond, limits)
        data = design.data(values, weights)
    ended = np.where(is_censored, limits + deviation * beyond, limits)
    return Fit(GaussianProcess(data, settings), usual * noises, ended)


def _noises(errors: Floats, instances: Ints, ease: Floats) -> tuple[float, Floats]:
    """The usual squared error, and each instance's as a multiple of that. They are drawn towards a
    line, since easy instances are often the noisier."""
    runs, sums = (np.bincount(instances, one, len(ease)) for one in (None, errors))
    logs = np.log(np.maximum(sums[instances] / runs[instances], LEAST_NOISE))
    slope = (ease[instances] @ logs + FIRMNESS * SLOPE) / (runs @ ease**2 + FIRMNESS)
    noises = (sums + PRIOR_RUNS * np.exp(logs.mean() + slope * ease)) / (runs + PRIOR_RUNS)
    usual = float(np.exp(np.log(noises[instances]).mean()))
    return max(usual, LEAST_NOISE), noises / usual


def _without_each_run(
    process: GaussianProcess, design: TrainingRuns, values: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """What all other runs say of a run's mean, and the variance of that."""
    known, rows = np.unique(design.rows, return_inverse=True)
    effects = process.instance_effects + process.departures(design.features[known])
    own, counts = effects[rows, design.instances], np.bincount(rows, weights)
    own -= (np.bincount(rows, weights * own) / counts)[rows]
    mean, variance = (column[rows] for column in process.left_out())
    others = np.bincount(rows, weights * values)[rows] - weights * (values - own)
    precision = 1 / variance + (counts[rows] - weights) / process.kernel.noise
    return own + (mean / variance + others / process.kernel.noise) / precision, 1 / precision
