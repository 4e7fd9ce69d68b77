"""Workers on a simulated clock, for a search with `batch = "auto"`."""

import heapq
import math
from collections import Counter, deque
from collections.abc import Callable

from tuning.stages.scheduler import Scheduler, Turn
from tuning.strategies.strategy import Batch, Evaluation, Request, Strategy


class SimulatedCluster:
    """Takes its outcomes from another scheduler, and decides only when they arrive."""

    def __init__(
        self,
        outcomes: Scheduler,
        workers: int,
        length: Callable[[], float],
        stopwatch: Callable[[], float],
    ) -> None:
        """`length` gives the next run's seconds, and `stopwatch` times the proposing."""
        self._outcomes, self._workers = outcomes, workers
        self._length, self._stopwatch = length, stopwatch
        self._now = self._inside_runs = 0.0
        self._waiting: deque[int] = deque()  # a run is known by its request's first block
        self._running: list[tuple[float, int]] = []
        self._lacking: Counter[int] = Counter()
        self.busy = math.nan  # the share of the workers' time in runs, until the last one began

    def ask(self, strategy: Strategy) -> Batch | None:
        started, batch = self._stopwatch(), self._outcomes.ask(strategy)
        if batch:
            self._advance(self._now + self._stopwatch() - started)
        return batch

    def submit(self, request: Request) -> None:
        self._outcomes.submit(request)
        self._lacking[request.blocks.start] += len(request.blocks)
        self._waiting += [request.blocks.start] * len(request.blocks)
        self._advance(self._now)

    def is_done(self, request: Request) -> bool:
        return not self._lacking[request.blocks.start]

    def wait(self, request: Request) -> Evaluation:
        return self._outcomes.wait(request)

    def workers(self) -> int:
        return self._workers

    def runs_under_way(self) -> int:
        return len(self._waiting) + len(self._running)

    def now(self) -> float:
        return self._now

    def poll(self) -> None:
        self._advance(self._running[0][0])

    def recorded_turn(self) -> Turn | None:
        return None

    def note_turn(self, turn: Turn) -> None:
        pass

    def _advance(self, until: float) -> None:
        while True:
            while self._waiting and len(self._running) < self._workers:
                heapq.heappush(self._running, (self._now + self._length(), self._waiting.popleft()))
                self.busy = self._inside_runs / (self._workers * self._now or math.inf)
            step = min(until, self._running[0][0] if self._running else until) - self._now
            self._now += step
            self._inside_runs += len(self._running) * step
            if not self._running or self._running[0][0] > until:
                return
            self._lacking[heapq.heappop(self._running)[1]] -= 1
