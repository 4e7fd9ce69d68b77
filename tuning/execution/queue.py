"""The runs that no worker holds. A task is made only when it is taken, as there may be millions."""

import random
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from tuning.runs.run import FinishedRun, RunKey
from tuning.targets.task import Task

PROBES = 30


class RunFailed(RuntimeError):
    """The study cannot go on. The runs recorded so far are safe."""


class _Waiting(NamedTuple):
    task_of: Callable[[int], Task]
    blocks: "array[int]"  # the next is the last


class RunQueue:
    """Gives out tasks in the order in which they were added.

    Args:
        runs_left: in the whole study, at most.
        probes: whether the first tasks are taken at random, until one succeeds. That stops a study
            in which everything fails, and no study in which only the first rows do.
    """

    def __init__(self, runs_left: int, *, probes: bool) -> None:
        self.runs_left = runs_left
        self._is_probing = probes
        self._probes: dict[RunKey, str | None] = {}  # the message of each that is back
        self._waiting: deque[_Waiting] = deque()
        self._waiting_runs = 0
        self._returned: deque[Task] = deque()
        self._rng = random.Random(0)

    def __len__(self) -> int:
        return self._waiting_runs + len(self._returned)

    def add(self, task_of: Callable[[int], Task], blocks: Iterable[int]) -> None:
        """Adds a run for each block. `task_of` makes its task when it is taken."""
        stack = array("q", blocks)[::-1]
        if stack:
            self._waiting.append(_Waiting(task_of, stack))
            self._waiting_runs += len(stack)

    def put_back(self, tasks: Iterable[Task]) -> None:
        """Has these tasks taken first, since something has been waiting for them longest."""
        self._returned.extendleft(reversed(list(tasks)))

    def take(self) -> Task:
        """Gives the next task. The queue must not be empty."""
        is_probe = self._is_probing and len(self._probes) < PROBES
        if self._returned:
            task = self._returned.popleft()
        elif is_probe:
            place = self._rng.randrange(len(self._waiting))
            task = self._take_at(place, self._rng.randrange(len(self._waiting[place].blocks)))
        else:
            task = self._take_at(0, -1)
        if is_probe:
            self._probes[task.key] = None
        return task

    def finish(self, runs: Sequence[FinishedRun]) -> None:
        """Notes runs that have come back.

        Raises:
            RunFailed: if all probes have failed. It waits for all, as failures come back first.
        """
        self.runs_left -= len(runs)
        if not self._is_probing:
            return
        for run in runs:
            if not run.outcome.has_failed:
                self._is_probing = False
                return
            if run.key in self._probes:
                self._probes[run.key] = run.outcome.message
        messages = list(self._probes.values())
        if len(messages) == PROBES and all(messages):
            raise RunFailed(
                f"every run has failed so far, {PROBES} random ones among them. The first said: "
                f"{messages[0]}\nCorrect that, and run the same command again: these failures will "
                "not count. If they fail again, it tries more runs."
            )

    def _take_at(self, place: int, position: int) -> Task:
        waiting = self._waiting[place]
        block = waiting.blocks.pop(position)
        if not waiting.blocks:
            del self._waiting[place]
        self._waiting_runs -= 1
        return waiting.task_of(block)
