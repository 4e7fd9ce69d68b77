"""The seam for what a search may spend."""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from tuning.space.parameter import Floats

RECENT = 32  # runs
TRUSTED_RUNS = 200  # after so many, the longest tells how long the next may take
SURPRISE = 3  # times the longest run
FIRST_SHARE = 1 / 4  # of the time, which a run holds back while nothing tells how long it may take
IDLE_RUNS = 50  # in a row that take no time; each further one is charged `IDLE_SHARE` of the time
IDLE_SHARE = 1 / 200

Limits = Sequence[float | None]  # of some runs


class Used(NamedTuple):
    """What a budget has granted, with the time that runs under way hold back."""

    runs: int
    time: float = 0


class Budget(Protocol):
    """Grants runs while it lasts. A `limit` is the most that one run can spend, if known."""

    def left(self) -> float:
        """Gives the share that is left. It may rise again when runs under way are charged."""

    def room(self, limit: float | None = None) -> float:
        """Gives for how many more runs with this limit it is likely to hold out."""

    def expected_runs(self) -> float:
        """Gives how many more runs it will grant, if they spend what recent ones have."""

    def grant(self, runs: int, limit: float | None = None) -> int:
        """Gives how many of these runs may start, and counts those as started."""

    def charge(self, spent: Floats, limits: Limits = ()) -> None:
        """Takes what finished runs have spent, which is NaN where it is not known.

        Args:
            spent: an entry for each run.
            limits: those with which they were granted. Without them, they are the oldest runs.
        """

    def used(self) -> Used:
        """Gives what it has granted so far."""

    def set_aside(self, runs: float, time: float) -> None:
        """Keeps so much from being granted, in place of what was set aside before."""

    def cut_to(self, runs: int) -> None:
        """Grants no more than so many runs from now on."""


class RunBudget:
    """A number of runs. Each is paid for when it starts, so the number is met exactly."""

    def __init__(self, runs: int) -> None:
        self._total = runs
        self._last = runs
        self._granted = 0
        self._aside = 0

    @property
    def _left(self) -> int:
        return max(min(self._total - self._aside, self._last) - self._granted, 0)

    def left(self) -> float:
        return self._left / self._total

    def room(self, limit: float | None = None) -> float:
        return math.inf  # a batch is cut off, so that a larger budget begins with the same runs

    def expected_runs(self) -> float:
        return self._left

    def grant(self, runs: int, limit: float | None = None) -> int:
        granted = min(runs, self._left)
        self._granted += granted
        return granted

    def charge(self, spent: Floats, limits: Limits = ()) -> None:
        pass

    def used(self) -> Used:
        return Used(self._granted)

    def set_aside(self, runs: float, time: float) -> None:
        self._aside = math.ceil(round(runs, 9))

    def cut_to(self, runs: int) -> None:
        self._last = self._granted + runs


class TimeBudget:
    """The sum of the runs' times, within a number of runs.

    A run under way holds back the most that it may take, so the sum is passed by one run at most.
    That is its limit. Where it has none, or many runs have all stayed far below it, it is a few
    times the longest run.

    Args:
        time: the sum.
        runs: another budget, which holds too.
        floor: the least that a run is charged.
    """

    def __init__(self, time: float, runs: Budget, floor: float = 0) -> None:
        self._total = time
        self._runs = runs
        self._floor = floor
        self._spent = 0.0
        self._aside = 0.0
        self._under_way: list[float | None] = []  # the runs' limits
        self._held = 0.0  # by those runs
        self._untimed: list[float | None] = []  # limits of ended runs, until some run tells a time
        self._recent: deque[float] = deque(maxlen=RECENT)
        self._timed_runs = 0
        self._timed_sum = 0.0
        self._longest = 0.0
        self._overrun = 0.0  # the most by which a run has passed its limit
        self._idle_runs = 0

    def left(self) -> float:
        return min(self._free() / self._total, self._runs.left())

    def room(self, limit: float | None = None) -> float:
        most = self._most(limit)
        if not most:
            return math.inf
        return self._free() / most

    def expected_runs(self) -> float:
        if not sum(self._recent):
            return self._runs.expected_runs()
        unspent = self._total - self._aside - self._spent
        runs = unspent / statistics.fmean(self._recent) - len(self._under_way)
        return min(max(runs, 0), self._runs.expected_runs())

    def grant(self, runs: int, limit: float | None = None) -> int:
        for granted in range(runs):
            if not (self.left() and self._runs.grant(1)):
                return granted
            self._under_way.append(limit)
            self._held += self._most(limit)
        return runs

    def charge(self, spent: Floats, limits: Limits = ()) -> None:
        for time, limit in zip(spent.tolist(), limits or self._under_way[:], strict=False):
            self._under_way.remove(limit)
            if math.isnan(time):
                self._untimed.append(limit)
            else:
                self._charge_timed(time, limit)
            self._charge_untimed()
            self._idle_runs = 0 if time > 0 or self._floor else self._idle_runs + 1
            self._spent += self._idle_charge()
        self._held = sum(map(self._most, self._under_way))

    def used(self) -> Used:
        return Used(self._runs.used().runs, self._spent + self._held)

    def set_aside(self, runs: float, time: float) -> None:
        self._runs.set_aside(runs, time)
        self._aside = time

    def cut_to(self, runs: int) -> None:
        self._runs.cut_to(runs)

    def _charge_timed(self, time: float, limit: float | None) -> None:
        time = max(time, self._floor)
        self._spent += time
        self._recent.append(time)
        self._timed_runs += 1
        self._timed_sum += time
        self._longest = max(self._longest, time)
        if limit is not None:
            self._overrun = max(self._overrun, time - limit)

    def _charge_untimed(self) -> None:
        """A run that told no time, as after a crash, is charged the mean of those that did."""
        if not (self._timed_runs or self._floor):
            return
        mean = self._timed_sum / max(self._timed_runs, 1)
        for limit in self._untimed:
            self._spent += max(min(mean, limit or mean), self._floor)
        self._untimed.clear()

    def _idle_charge(self) -> float:
        """Without this, a solver that always gives a time of 0 would never use the budget up."""
        return IDLE_SHARE * self._total if self._idle_runs > IDLE_RUNS else 0

    def _free(self) -> float:
        free = self._total - self._aside - self._spent - self._held
        return free if free > 1e-9 * self._total else 0  # less is only rounding

    def _most(self, limit: float | None) -> float:
        likely = SURPRISE * self._longest
        if limit is None:
            most = likely if self._timed_runs else FIRST_SHARE * self._total
        else:
            most = limit + SURPRISE * self._overrun
            if self._timed_runs >= TRUSTED_RUNS:
                most = min(most, likely)
        return max(most, self._floor, self._idle_charge())
