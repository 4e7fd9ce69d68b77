"""How many processors this process may use, which under SLURM or in a container is not all."""

import math
import os
from pathlib import Path

from tuning.execution.control_groups import ControlGroup, control_groups


def usable_processors(root: Path = Path("/")) -> int:
    """Counts the processors that this process may run on, within its quota. It is at least 1.

    Args:
        root: the folder that holds `proc` and `sys`.
    """
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        allowed = os.cpu_count() or 1
    quotas = [_quota(group) for group in control_groups(root)]
    return max(int(min([allowed, *quotas])), 1)


def _quota(group: ControlGroup) -> float:
    """Gives the quota of one control group, in processors."""
    files = ["cpu.max"]
    if group.is_version_1:
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    try:
        text = " ".join((group.folder / file).read_text() for file in files)
        quota, period = map(int, text.split())
    except (OSError, ValueError):  # in version 2, a group without a quota says `max`
        return math.inf
    if quota <= 0:  # in version 1, it says -1
        return math.inf
    return quota / period
