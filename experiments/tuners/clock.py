"""Workers on a simulated clock, for a search with `batch = "auto"`."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple
from unittest.mock import patch

from experiments.tuners.in_memory import Answer, FormulaExecutor, run_choosing
from solvers.parameters import Params
from tuning.execution.queue import RunQueue
from tuning.runs.run import FinishedRun
from tuning.stages.choosing import Chosen
from tuning.stages.scheduler import Scheduler
from tuning.strategies.strategy import Batch
from tuning.targets.task import Task


class _Running(NamedTuple):
    end: float
    number: int  # in the order of starting, which decides between equal ends
    task: Task


class SimulatedCluster(FormulaExecutor):
    """An executor whose runs take simulated time. They also go on while a batch is proposed.

    Args:
        answer: it gives each task's result.
        workers: how many runs go on at once.
        length: it gives the next run's seconds.

    Attributes:
        busy: the share of the workers' time inside runs, until the last run began.
    """

    def __init__(self, answer: Answer, workers: int, length: Callable[[], float]) -> None:
        super().__init__(answer)
        self.busy = math.nan
        self._workers = workers
        self._length = length
        self._now = 0.0
        self._seconds_inside_runs = 0.0
        self._running: list[_Running] = []  # a heap
        self._numbers = itertools.count()

    def workers(self) -> int:
        return self._workers

    def clock(self) -> float:
        return self._now

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        self._start_runs(queue)
        return self._advance(queue, until=self._running[0].end)

    def choose(self, scheduler: Scheduler, stopwatch: Callable[[], float]) -> Chosen:
        """Runs the plan's strategy, and moves the clock on by the time that each batch takes.

        Args:
            scheduler: that of the study.
            stopwatch: it gives seconds. Only the strategy's `ask` is timed, and not the record.
        """
        strategy = scheduler.plan.strategy
        ask = strategy.ask

        def timed_ask(recorded: list[Params] | None, size: int | None = None) -> Batch | None:
            self.before_proposing()
            started = stopwatch()
            batch = ask(recorded, size)
            if batch:
                until = self._now + stopwatch() - started
                scheduler.tell(self._advance(scheduler.queue, until))
            return batch

        with patch.object(strategy, "ask", timed_ask):
            return run_choosing(scheduler, self)

    def before_proposing(self) -> None:
        """Lets a subclass look at the search, which takes no simulated time."""

    def _advance(self, queue: RunQueue, until: float) -> list[FinishedRun]:
        """Moves the clock to `until`, and gives the runs that end by then."""
        finished: list[FinishedRun] = []
        while True:
            self._start_runs(queue)
            next_end = self._running[0].end if self._running else math.inf
            step = min(until, next_end) - self._now
            self._now += step
            self._seconds_inside_runs += len(self._running) * step
            if next_end > until:
                return finished
            finished.append(self.make(heapq.heappop(self._running).task))

    def _start_runs(self, queue: RunQueue) -> None:
        while queue and len(self._running) < self._workers:
            end = self._now + self._length()
            heapq.heappush(self._running, _Running(end, next(self._numbers), queue.take()))
            self.busy = self._seconds_inside_runs / (self._workers * self._now or math.inf)
