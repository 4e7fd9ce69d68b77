"""Keeps apart the runs that have lost several workers, so that none is blamed for another.

One run may bring down all workers of its machine, as when Ray finds the memory full.
"""

from collections import deque

from tuning.execution.queue import RunQueue
from tuning.runs.run import RunKey
from tuning.targets.task import Task


class Suspects:
    """Lets only one such run be under way at a time."""

    def __init__(self) -> None:
        self._waiting: deque[Task] = deque()
        self._under_way: RunKey | None = None

    def add(self, task: Task) -> None:
        """Has a run wait for its turn."""
        self._waiting.append(task)

    def note_end(self, key: RunKey) -> None:
        """Notes that a run has finished, or has lost its worker."""
        if key == self._under_way:
            self._under_way = None

    def release_next(self, queue: RunQueue) -> None:
        """Puts the next suspect into the queue, unless one is under way."""
        if self._waiting and self._under_way is None:
            task = self._waiting.popleft()
            self._under_way = task.key
            queue.put_back([task])
