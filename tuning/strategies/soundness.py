"""Foresees which configurations the judge will refuse for their failed runs."""

import numpy as np

from tuning.model.observations import gave_up
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.outcome import Status
from tuning.space.parameter import Ints, Mask

LEAST_RULED_OUT = 3  # configurations, for an instance to be a pitfall
PITFALL_SHARE = 3 / 4  # of those that have run there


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


def has_met_the_pitfalls(runs: Outcomes, owners: Ints, is_sound: Mask) -> Mask:
    """Says of each configuration whether it has run on the instances that rule most others out.

    Args:
        runs: those of all configurations.
        owners: the number of each run's configuration.
        is_sound: whether each configuration may be recommended.
    """
    rules_out = ~runs.have(Status.OK) & ~is_sound[owners]
    has_met = np.ones(len(is_sound), bool)
    for instance in np.unique(runs.instances[rules_out]):
        is_here = runs.instances == instance
        tried = np.unique(owners[is_here])
        ruled_out = np.unique(owners[is_here & rules_out])
        if len(ruled_out) >= max(LEAST_RULED_OUT, PITFALL_SHARE * len(tried)):
            has_met &= np.isin(np.arange(len(is_sound)), tried)
    return has_met
