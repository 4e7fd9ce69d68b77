"""The seam for what a search may spend."""

import math
from collections import deque
from typing import Protocol

from tuning.space.parameter import Floats

RECENT = 50  # runs


class Budget(Protocol):
    """Grants runs while it lasts. A `limit` is the most that one run can spend, if known."""

    def left(self) -> float:
        """Gives the share that is left. It may rise again when runs under way are charged."""

    def room(self, limit: float | None = None) -> float:
        """Gives for how many more runs with this limit it is likely to hold out."""

    def grant(self, runs: int, limit: float | None = None) -> int:
        """Gives how many of these runs may start, and counts those as started."""

    def charge(self, spent: Floats) -> None:
        """Takes what finished runs have spent, in the order in which they were granted."""


class RunBudget:
    """A number of runs. Each is paid for when it starts, so the number is met exactly."""

    def __init__(self, runs: int) -> None:
        self._total = runs
        self._left = runs

    def left(self) -> float:
        return self._left / self._total

    def room(self, limit: float | None = None) -> float:
        return math.inf  # a batch is cut off, so that a larger budget begins with the same runs

    def grant(self, runs: int, limit: float | None = None) -> int:
        granted = min(runs, self._left)
        self._left -= granted
        return granted

    def charge(self, spent: Floats) -> None:
        pass


class TimeBudget:
    """The sum of the runs' times, within a number of runs.

    A run under way holds back the most that it is likely to take: its limit, or three times the
    longest recent run if that is less. So the sum is passed by about one run.

    Args:
        time: the sum.
        runs: another budget, which holds too.
    """

    def __init__(self, time: float, runs: Budget) -> None:
        self._total = time
        self._runs = runs
        self._spent = 0.0
        self._held: deque[float] = deque()
        self._recent: deque[float] = deque(maxlen=RECENT)

    def left(self) -> float:
        return min(self._free() / self._total, self._runs.left())

    def room(self, limit: float | None = None) -> float:
        most = self._most(limit)
        if not most:
            return math.inf
        return self._free() / most

    def grant(self, runs: int, limit: float | None = None) -> int:
        for granted in range(runs):
            if not (self.left() and self._runs.grant(1)):
                return granted
            self._held.append(self._most(limit))
        return runs

    def charge(self, spent: Floats) -> None:
        for time in spent.tolist():
            held = self._held.popleft()
            if math.isnan(time):  # a crash tells no time
                self._spent += held
            else:
                self._spent += time
                self._recent.append(time)

    def _free(self) -> float:
        return max(self._total - self._spent - sum(self._held), 0)

    def _most(self, limit: float | None) -> float:
        known = []
        if self._recent:
            known.append(3 * max(self._recent))
        if limit is not None:
            known.append(limit)
        return min(known, default=0)
