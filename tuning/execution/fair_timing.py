"""Warnings for a study whose objective is seconds, where some runs would be slower than others."""

import logging

import psutil

from swarmtune.errors import plural
from tuning.execution.processors import usable_processors

MAX_SLOWDOWN = 1.3  # times the fastest node's time; one machine varies by less

_log = logging.getLogger("swarmtune")


def warn_of_sharing(is_private: bool, cpus: int) -> None:
    """Warns if timed runs may have to wait for a processor.

    Args:
        is_private: whether the study has started a Ray of its own on this machine.
        cpus: how many CPUs all workers take together.
    """
    if not is_private:
        _log.warning(
            "Ray's workers have a low priority, unless it was started with RAY_worker_niceness=0."
        )
        return
    allowed = usable_processors()
    physical_cores = psutil.cpu_count(logical=False) or allowed
    cores = min(physical_cores, allowed)
    if cpus > cores:
        _log.warning(
            f"The runs want {cpus} CPUs and share {plural(cores, 'core')}, so they slow each other "
            "down. For fair times, use fewer --workers."
        )


class NodeSpeeds:
    """Warns once if the nodes of a cluster differ in speed.

    Each new worker times the same short loop. A node goes by its fastest worker.
    """

    def __init__(self) -> None:
        self._seconds_by_node: dict[str, float] = {}
        self._has_warned = False

    def note(self, node: str, seconds: float) -> None:
        """Takes in a new worker's timing.

        Args:
            node: the name of the worker's node.
            seconds: how long the worker took for the loop.
        """
        timings = self._seconds_by_node
        timings[node] = min(seconds, timings.get(node, seconds))
        fastest = min(timings, key=lambda name: timings[name])
        slowest = max(timings, key=lambda name: timings[name])
        if self._has_warned or timings[fastest] <= 0:
            return
        if timings[slowest] > MAX_SLOWDOWN * timings[fastest]:
            self._has_warned = True
            slowdown = timings[slowest] / timings[fastest]
            _log.warning(
                f"The node {slowest} takes {slowdown:.1f} times as long as {fastest} for the same "
                "work, so their times do not compare. Use nodes of one kind, or tune for a counter "
                "of the solver's own."
            )
