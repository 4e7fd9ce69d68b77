"""The runs that no worker holds. A task is made only when it is taken, as there may be millions."""

import random
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Sequence

from tuning.runs.run import FinishedRun
from tuning.targets.evaluator import RunKey, Task

PROBES = 30


class RunFailed(RuntimeError):
    """The study cannot go on. The runs recorded so far are safe."""


class RunQueue:
    """Until a run succeeds, the first tasks are probes, taken at random. That stops a study in
    which everything fails, and no study in which only its first rows do."""

    def __init__(self, runs_left: int, has_success: bool) -> None:
        self.runs_left = runs_left  # in the whole study, at most
        self._has_success = has_success
        self._probes: dict[RunKey, str | None] = {}  # the message of each that is back
        self._orders: deque[tuple[Callable[[int], Task], array[int]]] = deque()
        self._ordered = 0
        self._returned: deque[Task] = deque()
        self._rng = random.Random(0)

    def __len__(self) -> int:
        return self._ordered + len(self._returned)

    def add(self, task_of: Callable[[int], Task], blocks: Iterable[int]) -> None:
        if stack := array("q", blocks)[::-1]:
            self._orders.append((task_of, stack))
            self._ordered += len(stack)

    def put_back(self, tasks: Iterable[Task]) -> None:
        """They are taken first: something has been waiting for them longest."""
        self._returned.extendleft(reversed(list(tasks)))

    def take(self) -> Task:
        is_probe = not self._has_success and len(self._probes) < PROBES
        task = self._returned.popleft() if self._returned else self._next(at_random=is_probe)
        if is_probe:
            self._probes[task.key] = None
        return task

    def finish(self, runs: Sequence[FinishedRun]) -> None:
        """Waits for all probes before it gives up, since failures tend to come back first."""
        self.runs_left -= len(runs)
        for run in () if self._has_success else runs:
            self._has_success |= not run.has_failed
            if run.key in self._probes:
                self._probes[run.key] = run.message
        if not self._has_success and len(self._probes) == PROBES and all(self._probes.values()):
            raise RunFailed(
                f"every run has failed so far, {PROBES} random ones among them. The first said: "
                f"{next(iter(self._probes.values()))}\nCorrect that, and run the same command "
                "again: these failures will not count. If they fail again, it tries more runs."
            )

    def _next(self, at_random: bool) -> Task:
        place = self._rng.randrange(len(self._orders)) if at_random else 0
        task_of, blocks = self._orders[place]
        block = blocks.pop(self._rng.randrange(len(blocks)) if at_random else -1)
        if not blocks:
            del self._orders[place]
        self._ordered -= 1
        return task_of(block)
