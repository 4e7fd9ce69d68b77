"""Measures the memory of this machine, and of the runs on it. All sizes are in bytes."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from tuning.execution.control_groups import ControlGroup, control_groups


class Usage(NamedTuple):
    """Says how full the memory is. Files that the system has only cached do not count."""

    used: int
    total: int

    @property
    def share(self) -> float:
        return self.used / self.total


class Memory:
    """The memory of this machine, or the part of it that SLURM or a container allows.

    Args:
        root: the folder that holds `proc` and `sys`.
    """

    def __init__(self, root: Path = Path("/")) -> None:
        total = psutil.virtual_memory().total
        self._limited_groups = []
        for group in control_groups(root):
            usage = _usage_of(group)
            if usage and usage.total < total:
                self._limited_groups.append(group)

    def usage(self) -> Usage:
        """Gives the usage of the machine or of a control group, whichever is fullest."""
        machine = psutil.virtual_memory()
        usages = [Usage(machine.total - machine.available, machine.total)]
        usages += filter(None, map(_usage_of, self._limited_groups))
        return max(usages, key=lambda usage: usage.share)


def held_by(process: psutil.Process) -> int:
    """Gives the memory that a process and its descendants hold."""
    try:
        descendants = process.children(recursive=True)
        if not descendants:
            return process.memory_info().rss
    except psutil.Error:
        return 0
    held = 0
    for member in (process, *descendants):
        with suppress(psutil.Error):
            # The members of a pool share pages, which Linux can divide among them.
            sizes = member.memory_full_info()
            held += getattr(sizes, "pss", sizes.rss)
    return held


def _usage_of(group: ControlGroup) -> Usage | None:
    """Gives a control group's usage, or None if it does not limit the memory."""
    names = ("memory.current", "memory.max")
    cached = ("active_file", "inactive_file")
    if group.is_version_1:
        names = ("memory.usage_in_bytes", "memory.limit_in_bytes")
        cached = ("total_active_file", "total_inactive_file")
    try:
        used, total = (int((group.folder / name).read_text()) for name in names)
        lines = (group.folder / "memory.stat").read_text().splitlines()
        counters = dict(line.split() for line in lines)
        return Usage(used - sum(int(counters.get(name, 0)) for name in cached), total)
    except (OSError, ValueError):  # in version 2, a group without a limit says `max`
        return None
