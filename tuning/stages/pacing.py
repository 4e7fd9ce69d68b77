"""When to ask for a batch, and for how large a one, so that all workers stay busy."""

import math
from collections import deque

from tuning.runs.blocks import Stage
from tuning.stages.scheduler import Capacity, Scheduler

PARTS = 8  # a batch is for at least this fraction of the workers
PROPOSING = 0.1  # of the workers' time, at which a batch need not grow any more
MOST_AHEAD = 4  # runs for each worker


class Pace:
    """Follows how fast runs end, and how long a batch takes to propose.

    Args:
        scheduler: it knows the runs under way.
        capacity: it knows the workers and the time.
    """

    def __init__(self, scheduler: Scheduler, capacity: Capacity) -> None:
        self._scheduler = scheduler
        self._capacity = capacity
        self._asked = 0  # runs
        self._proposing: deque[float] = deque([0], maxlen=3)  # seconds
        self._made: deque[tuple[float, int]] = deque(maxlen=10)  # when, and how many runs by then

    def wanted(self) -> int:
        """Gives the runs of the next batch, or 0 while enough wait to last until it is there."""
        workers = self._capacity.workers()
        under_way = self._runs_under_way()
        ending_meanwhile = self._runs_a_second() * max(self._proposing)
        reserve = min(math.ceil(2 * ending_meanwhile + workers / PARTS), MOST_AHEAD * workers)
        if under_way >= workers + reserve:
            return 0
        least, most_for_thrift = self._scheduler.plan.strategy.settings.batch_sizes(self._asked)
        thrifty = min(ending_meanwhile / workers / PROPOSING, most_for_thrift)
        return workers + reserve - under_way + math.ceil(max(least, workers / PARTS, thrifty))

    def note(self, runs: int, asked_at: float) -> None:
        """Notes a batch that was just submitted.

        Args:
            runs: how many it has.
            asked_at: when the strategy was asked for it.
        """
        now = self._capacity.clock()
        self._asked += runs
        self._proposing.append(now - asked_at)
        self._made.append((now, self._asked - self._runs_under_way()))

    def _runs_under_way(self) -> int:
        if self._scheduler.is_over(Stage.TUNE):
            return 0
        return self._scheduler.runs_under_way

    def _runs_a_second(self) -> float:
        if len(self._made) < 2:
            return 0
        then, made_then = self._made[0]
        now, made_now = self._made[-1]
        return (made_now - made_then) / max(now - then, 1e-6)
