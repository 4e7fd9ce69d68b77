"""How many runs an ablation makes."""

import math

from tuning.judge.confirmation import Confirmation
from tuning.stages.ablation.order import ALL_TRIED

LEAST = 20  # blocks
PRECISION = 0.2  # half of the gain's interval, as a share of the gain
MOST = 4  # times the study's runs, unless the least are more


def most_configurations(changes: int) -> int:
    """Gives how many configurations run at most. Each counts once for each stage that runs it."""
    if changes <= ALL_TRIED:
        rivals = changes * (changes + 1) // 2
    else:
        rivals = changes + changes % 2
    to_order = (changes + 1) + rivals
    on_the_path = changes + 2
    to_confirm = 3
    return to_order + on_the_path + to_confirm


def usual_blocks(confirmed: Confirmation, changes: int, study_runs: int) -> int:
    """Gives enough blocks for the precision that we want.

    Args:
        confirmed: the study's confirmation on the training instances, which shows the noise.
        changes: how many the recommendation makes.
        study_runs: how many runs the study has made.
    """
    low, high = confirmed.interval_these_instances or confirmed.interval
    shortfall = 1000.0
    if confirmed.improvement > 0:
        shortfall = min((high - low) / 2 / (PRECISION * confirmed.improvement), shortfall)
    affordable = MOST * study_runs // most_configurations(changes)
    return max(LEAST, min(math.ceil(confirmed.blocks * shortfall**2), affordable))
