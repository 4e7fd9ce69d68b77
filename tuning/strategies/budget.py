"""The seam for what choosing may spend."""

import math
from collections import deque
from typing import Protocol

import numpy as np

from tuning.objectives.objective import Outcomes

RECENT = 50  # runs


class Budget(Protocol):
    def left(self) -> float:
        """As a share, from 1 down to 0. It may rise again when runs under way are charged."""

    def room(self, limit: float | None = None) -> float:
        """For how many more runs with this limit it is likely to hold out."""

    def grant(self, runs: int, limit: float | None = None) -> int:
        """How many of these runs may start, each with this limit. It counts them as started."""

    def charge(self, outcomes: Outcomes) -> None:
        """What finished runs have used, in the order in which they were granted."""


class RunBudget:
    """A number of runs. Each is paid for when it starts, so the number is met exactly."""

    def __init__(self, runs: int) -> None:
        self._total = self._left = runs

    def left(self) -> float:
        return self._left / self._total

    def room(self, limit: float | None = None) -> float:
        return math.inf  # a batch is cut off, so that a larger budget begins with the same runs

    def grant(self, runs: int, limit: float | None = None) -> int:
        granted = min(runs, self._left)
        self._left -= granted
        return granted

    def charge(self, outcomes: Outcomes) -> None:
        pass


class TimeBudget:
    """The sum of the runs' times, within a number of runs.

    A run under way holds back the most that it is likely to take: its limit, or three times the
    longest recent one if that is less. So the sum is passed by about one run.
    """

    def __init__(self, time: float, runs: Budget, cutoff: float | None = None) -> None:
        """With a `cutoff`, a run's time is its value, and else its seconds."""
        self._total, self._runs, self._cutoff = time, runs, cutoff
        self._spent = 0.0
        self._held: deque[float] = deque()
        self._recent: deque[float] = deque(maxlen=RECENT)

    def left(self) -> float:
        return min(self._free() / self._total, self._runs.left())

    def room(self, limit: float | None = None) -> float:
        return self._free() / most if (most := self._most(limit)) else math.inf

    def grant(self, runs: int, limit: float | None = None) -> int:
        for granted in range(runs):
            if not (self.left() and self._runs.grant(1)):
                return granted
            self._held.append(self._most(limit))
        return runs

    def charge(self, outcomes: Outcomes) -> None:
        times = np.minimum(outcomes.values, self._cutoff) if self._cutoff else outcomes.seconds
        for time in times.tolist():
            held = self._held.popleft()
            self._spent += held if np.isnan(time) else time  # a crash tells no time
            self._recent += [] if np.isnan(time) else [time]

    def _free(self) -> float:
        return max(self._total - self._spent - sum(self._held), 0)

    def _most(self, limit: float | None) -> float:
        known = [3 * max(self._recent)] if self._recent else []
        return min(known if limit is None else [*known, limit], default=0)
