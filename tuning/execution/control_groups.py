"""Finds the control groups of this process, by which SLURM or a container limits it."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class ControlGroup(NamedTuple):
    """A folder that may hold limits. The two versions of control groups name their files apart."""

    folder: Path
    is_version_1: bool


def control_groups(root: Path) -> Iterator[ControlGroup]:
    """Yields the process's control groups, and the groups above them.

    Args:
        root: the folder that holds `proc` and `sys`.
    """
    try:
        lines = (root / "proc/self/cgroup").read_text().split("\n")
    except OSError:
        return
    for line in lines:
        if line.count(":") < 2:
            continue
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / level
            yield ControlGroup(folder, is_version_1=bool(controllers))
