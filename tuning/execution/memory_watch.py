"""Kills the run that fills a machine's memory, before Ray kills workers that are not to blame.

Ray sees only its workers, which are small, and not their runners. Here each worker watches for
itself, and acts only if its own run is the largest on the machine.
"""

import os
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import psutil

from tuning.execution.memory import Memory, Usage, held_by

LOOK_SECONDS = 0.1
THRESHOLD_VARIABLE = "RAY_memory_usage_threshold"
_RAYS_THRESHOLD = 0.95  # the share of the memory at which Ray kills workers, unless that is set
_HEAD_START = 0.02  # we act at a share that is so much lower
_LEAST_SHARE = 0.005  # to end a run that holds less would free nothing to speak of


class Overflow(NamedTuple):
    """Says why a run was killed. Sizes are in bytes.

    Attributes:
        held: the memory that it held.
        held_by_others: that of all other runs on the machine.
    """

    held: int
    held_by_others: int

    @property
    def was_crowded(self) -> bool:
        """Whether it might have had enough without the other runs."""
        return self.held_by_others > self.held / 4


class MemoryWatch:
    """Watches the memory in a thread, as long as a runner lives.

    Args:
        runner: the runner's process.
        all_runners: gives the runners of all workers on this machine.

    Attributes:
        overflow: why it has killed the runner, if it has.
    """

    def __init__(
        self, runner: psutil.Process, all_runners: Callable[[], Iterable[psutil.Process]]
    ) -> None:
        self.overflow: Overflow | None = None
        self._runner = runner
        self._all_runners = all_runners
        self._memory = Memory()
        self._least_used = self._memory.usage().used  # since the current run began
        self._is_new_run = False
        self._closed = threading.Event()
        threading.Thread(target=self._keep_looking, daemon=True).start()

    def note_new_run(self) -> None:
        """Notes that the runner begins another run."""
        self._is_new_run = True

    def close(self) -> None:
        """Ends the thread."""
        self._closed.set()

    def _keep_looking(self) -> None:
        last_used = self._least_used
        while not self._closed.wait(LOOK_SECONDS):
            usage = self._memory.usage()
            if self._is_new_run:
                self._is_new_run = False
                self._least_used = last_used
            self._least_used = min(self._least_used, usage.used)
            last_used = usage.used
            if usage.share > fullest_share():
                self.overflow = self.overflow_at(usage)
            if self.overflow:
                kill_with_descendants(self._runner)
                return

    def overflow_at(self, usage: Usage) -> Overflow | None:
        """Gives the sizes if our run is to blame for a full memory."""
        held = held_by(self._runner)
        if held < _LEAST_SHARE * usage.total:
            return None
        others = [held_by(runner) for runner in self._all_runners() if runner != self._runner]
        if held < max(others, default=0):
            return None
        # Another program may have filled it, or a run that is being killed and shows no size.
        held_by_runs = held + sum(others)
        is_full_anyway = usage.used - held_by_runs > fullest_share() * usage.total
        if is_full_anyway or held_by_runs < (usage.used - self._least_used) / 2:
            return None
        return Overflow(held, sum(others))


def kill_with_descendants(runner: psutil.Process) -> None:
    """Kills a runner and all that it has started."""
    with suppress(psutil.Error):
        for process in (runner, *runner.children(recursive=True)):
            with suppress(psutil.Error):
                process.kill()


def fullest_share() -> float:
    """Gives the share of the memory that may be in use. It follows Ray's own setting."""
    threshold = float(os.environ.get(THRESHOLD_VARIABLE) or _RAYS_THRESHOLD)
    if threshold >= 1:
        return threshold
    return threshold - _HEAD_START


def has_room_for(size: int) -> bool:
    """Tells whether so many more bytes would leave the memory below its fullest share."""
    usage = Memory().usage()
    return usage.used + size < fullest_share() * usage.total
