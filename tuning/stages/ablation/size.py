"""How many runs an ablation makes."""

import math

from tuning.stages.ablation.order import ALL_TRIED
from tuning.storage.conclusion import Confirmation

LEAST = 20  # blocks
PRECISION = 0.2  # half of the gain's interval, as a share of the gain
MOST = 4  # times the study's runs, unless the least are more


def most_configurations(changes: int) -> int:
    """Each counts once for each stage in which it runs."""
    rivals = changes * (changes + 1) // 2 if changes <= ALL_TRIED else changes + changes % 2
    return (changes + 1) + rivals + (changes + 2) + 3


def usual_blocks(confirmed: Confirmation, changes: int, study_runs: int) -> int:
    """Enough for that precision, going by the noise in the study's confirmation."""
    low, high = confirmed.interval_these_instances or confirmed.interval
    affordable, gain = MOST * study_runs // most_configurations(changes), confirmed.improvement
    shortfall = min((high - low) / 2 / (PRECISION * gain), 1000) if gain > 0 else 1000
    return max(LEAST, min(math.ceil(confirmed.blocks * shortfall**2), affordable))
