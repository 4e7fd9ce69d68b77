"""How many processors this process may use, which under SLURM or in a container is not all."""

import math
import os
from contextlib import suppress
from pathlib import Path


def usable_processors(root: Path = Path("/")) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(allowed or 1, _quota(root))), 1)


def _quota(root: Path) -> float:
    """The least of its control group and of those above it, in either version."""
    try:
        groups = [
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().split("\n")
        ]
    except OSError:
        return math.inf
    least = math.inf
    for _, controllers, name in (group for group in groups if len(group) == 3):
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        for folder in (own := Path(name.lstrip("/")), *own.parents):
            with suppress(OSError, ValueError):  # a group without a quota says `max`, or -1
                folder = root / "sys/fs/cgroup" / controllers / folder
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                least = min(least, quota / period if quota > 0 else math.inf)
    return least
