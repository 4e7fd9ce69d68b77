"""Kills a run that holds more memory than its study allows.

The system's own limit is on the address space, of which a process may reserve far more than it
uses, and it does not cover a run's several processes together. So the memory is looked at instead.
"""

import threading

import psutil

from tuning.execution.memory import held_by
from tuning.execution.memory_watch import kill_with_descendants

LOOK_SECONDS = 0.03


class MemoryLimit:
    """Watches a runner and all that it starts, in a thread.

    Args:
        runner: the runner's process.
        limit: the bytes that they may hold together.

    Attributes:
        was_passed: whether it has killed them.
    """

    def __init__(self, runner: psutil.Process, limit: int) -> None:
        self.was_passed = False
        self._runner = runner
        self._limit = limit
        self._closed = threading.Event()
        threading.Thread(target=self._keep_looking, daemon=True).start()

    def close(self) -> None:
        """Ends the thread."""
        self._closed.set()

    def _keep_looking(self) -> None:
        while not self._closed.wait(LOOK_SECONDS):
            if held_by(self._runner) > self._limit:
                self.was_passed = True
                kill_with_descendants(self._runner)
                return
