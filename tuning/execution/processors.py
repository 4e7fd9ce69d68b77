"""How many processors this process may use, which under SLURM or in a container is not all."""

import math
import os
from pathlib import Path


def usable_processors(root: Path = Path("/")) -> int:
    """Counts the processors that this process may run on, within its quota. It is at least 1.

    Args:
        root: the folder that holds `proc` and `sys`.
    """
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        allowed = os.cpu_count() or 1
    return max(int(min(allowed, _least_quota(root))), 1)


def _least_quota(root: Path) -> float:
    """Gives the smallest quota of the process's control groups, and of the groups above them."""
    try:
        lines = (root / "proc/self/cgroup").read_text().split("\n")
    except OSError:
        return math.inf
    least = math.inf
    for line in lines:
        if line.count(":") < 2:
            continue
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            least = min(least, _quota(folder, is_version_1=bool(controllers)))
    return least


def _quota(group: Path, is_version_1: bool) -> float:
    """Gives the quota of one control group, in processors."""
    files = ["cpu.max"]
    if is_version_1:
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    try:
        text = " ".join((group / file).read_text() for file in files)
        quota, period = map(int, text.split())
    except (OSError, ValueError):  # in version 2, a group without a quota says `max`
        return math.inf
    if quota <= 0:  # in version 1, it says -1
        return math.inf
    return quota / period
