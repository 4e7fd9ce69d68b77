"""Warnings for a study whose objective is seconds, where some runs would be slower than others."""

import logging

import psutil

from swarmtune.errors import plural
from tuning.execution.processors import usable_processors

UNEQUAL = 1.3  # times the fastest node's time; one machine varies by less

_log = logging.getLogger("swarmtune")


def warn_of_sharing(is_private: bool, cpus: int) -> None:
    if not is_private:
        _log.warning(
            "Ray's workers have a low priority, unless it was started with RAY_worker_niceness=0."
        )
        return
    allowed = usable_processors()
    if cpus > (cores := min(psutil.cpu_count(logical=False) or allowed, allowed)):
        _log.warning(
            f"The runs want {cpus} CPUs and share {plural(cores, 'core')}, so they slow each other "
            "down. For fair times, use fewer --workers."
        )


class NodeSpeeds:
    """Each new worker times the same short loop. A node goes by its fastest worker."""

    def __init__(self) -> None:
        self._seconds: dict[str, float] = {}
        self._has_warned = False

    def note(self, node: str, seconds: float) -> None:
        known = self._seconds
        known[node] = min(seconds, known.get(node, seconds))
        fastest, slowest = min(known, key=known.__getitem__), max(known, key=known.__getitem__)
        if known[slowest] > UNEQUAL * known[fastest] > 0 and not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"The node {slowest} takes {known[slowest] / known[fastest]:.1f} times as long as "
                f"{fastest} for the same work, so their times do not compare. Use nodes of one "
                "kind, or tune for a counter of the solver's own."
            )
