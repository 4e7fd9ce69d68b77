"""Foresees which configurations the judge will refuse for their failed runs."""

import numpy as np

from tuning.model.observations import gave_up
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Ints, Mask


def fails_alone(objectives: Objectives, runs: Outcomes, owners: Ints, is_baseline: Mask) -> Mask:
    """Marks the configurations that have failed, given up or erred, with nothing to excuse it.

    A price excuses failures. So does an instance on which the defaults have failed too, or on
    which no run has succeeded. One that fails less often than the defaults is not marked either,
    since it is still the better choice.

    Args:
        objectives: those of the study.
        runs: all runs of the configurations.
        owners: the number of each run's configuration.
        is_baseline: says of each configuration whether it is the defaults.
    """
    went_wrong = gave_up(objectives, runs) | objectives.errors(runs)
    if objectives.lead.settings.failure is None:
        has_failed = np.isnan(objectives.lead.costs(runs))
        went_wrong |= has_failed & np.isin(runs.instances, runs.instances[~has_failed])
    count = len(is_baseline)
    is_excused = np.isin(runs.instances, runs.instances[went_wrong & is_baseline[owners]])
    shares = np.bincount(owners, went_wrong, count) / np.maximum(
        np.bincount(owners, None, count), 1
    )
    is_no_safer = shares >= shares[is_baseline].max(initial=0)
    return np.asarray((np.bincount(owners, went_wrong & ~is_excused, count) > 0) & is_no_safer)
