"""Adaptive capping: a run is stopped once it has taken much longer than good runs do."""

import math
import statistics
from collections import Counter, deque
from collections.abc import Sequence

from tuning.objectives.outcomes import Outcomes
from tuning.runs.curve import Curve
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Status
from tuning.space.parameter import Ints

SLACK = 1.5  # times the time of a good run
SHARED = 0.5  # times the mean of those over the instances
GOOD = 0.25  # the quantile of an instance's recent solved runs that stands for a good one
RECENT = 8  # runs
FAR_BELOW = 10  # a timeout is a mishap on an instance that takes this part of the cutoff
WARY_RUNS = 40  # after such a mishap, whose caps are higher
WARY_SLACK = 4  # times the usual cap
SHORTEST = 0.05  # seconds; our clock cannot keep a lower cap


class Capping:
    """Leaves every run the limits of its study.

    Instances go by their places in the cycle of blocks.

    Args:
        cutoff: the most that a run can use of a budget in time, if that is known.
    """

    stops_runs = False
    needs_curves = False
    method = ""  # says how, in a paper: "they were stopped early ..."
    learns_from_runs = False  # before it gives any run but the first

    def __init__(self, cutoff: float | None = None) -> None:
        self._most = cutoff

    def note(self, places: Ints, outcomes: Outcomes, curves: Sequence[Curve] = ()) -> None:
        """Learns from runs on the instances at these places, and from their curves."""

    def limits(self, place: int, at_least: float = 0) -> RunLimits:
        """Gives the limits that replace the study's, for the next run on an instance.

        Args:
            place: that of the instance.
            at_least: a lower cap is raised to about this.
        """
        return NO_LIMITS

    def wary_cap(self, place: int) -> float:
        """Gives a cap that tells a rare timeout from a slow run, or 0 if none has been seen."""
        return 0

    def most_spent(self, place: int) -> float | None:
        """Gives the most that the next run on an instance can spend."""
        return self._most

    def mean_most_spent(self) -> float | None:
        """Gives the mean of `most_spent` over the instances."""
        return self._most


class AdaptiveCapping(Capping):
    """Caps a run at a little more than a good run takes on its instance.

    It adds a part of what good runs take on all instances. The mean is what counts, so a run may
    lose that much here and win it back elsewhere.

    Args:
        figure: the one that holds the time to solve.
        cutoff: the study's.
        ranks_unsolved: whether a run that reaches the cutoff is of use all the same.
    """

    stops_runs = True
    method = "by adaptive capping, and counted as lower bounds"
    learns_from_runs = True

    def __init__(self, figure: str, cutoff: float, ranks_unsolved: bool = False) -> None:
        super().__init__(cutoff)
        self._ranks_unsolved = ranks_unsolved
        self._figure = figure
        self._cutoff = cutoff
        self._is_count = figure != "seconds"  # until a time is seen that is not whole
        self._least = cutoff / 1e6 if self._is_count else SHORTEST
        self._solved: dict[int, deque[float]] = {}
        self._good: dict[int, float] = {}
        self._mean_good: float | None = None  # over the solved instances
        self._in_vain: Counter[int] = Counter()  # unsolved runs, since one reached the cutoff
        self._wary_runs = 0

    def note(self, places: Ints, outcomes: Outcomes, curves: Sequence[Curve] = ()) -> None:
        times = outcomes.figure(self._figure).tolist()
        capped = outcomes.have(Status.CAPPED)
        for place, time, is_capped in zip(places.tolist(), times, capped, strict=True):
            if is_capped or time >= self._cutoff:
                self._note_unsolved(place, time)
            elif not math.isnan(time):
                self._note_solved(place, time)
            self._wary_runs = max(self._wary_runs - 1, 0)
            is_easy = place in self._solved and FAR_BELOW * self._good[place] < self._cutoff
            if is_easy and time >= self._cutoff:
                self._wary_runs = WARY_RUNS
        if self._solved:
            self._mean_good = statistics.fmean(self._good[place] for place in self._solved)

    def limits(self, place: int, at_least: float = 0) -> RunLimits:
        return RunLimits(cutoff=max(self.most_spent(place), self._rounded(at_least)))

    def wary_cap(self, place: int) -> float:
        return WARY_SLACK * self.most_spent(place) if self._wary_runs else 0

    def most_spent(self, place: int) -> float:
        # An instance that nothing solves would use up the budget, so it gets the whole cutoff
        # ever more rarely.
        is_given_up = place not in self._solved and self._in_vain[place].bit_count() > 1
        if place in self._good and not is_given_up:
            return self._cap(self._good[place])
        slowest = max((self._good[solved] for solved in self._solved), default=self._cutoff)
        return self._cap(slowest)

    def mean_most_spent(self) -> float:
        return statistics.fmean(self.most_spent(place) for place in self._good or [0])

    def _note_unsolved(self, place: int, time: float) -> None:
        if place in self._solved:
            return
        # The cap grows until a run gets through.
        self._good[place] = max(self._good.get(place, 0), min(time, self._cutoff))
        if self._good[place] == self._cutoff and not self._ranks_unsolved:
            self._in_vain[place] += 1

    def _note_solved(self, place: int, time: float) -> None:
        recent = self._solved.setdefault(place, deque(maxlen=RECENT))
        recent.append(time)
        self._good[place] = sorted(recent)[int(GOOD * len(recent))]
        if not time.is_integer():
            self._is_count = False

    def _cap(self, good: float) -> float:
        mean_good = good if self._mean_good is None else self._mean_good
        return self._rounded(max(SLACK * good + SHARED * mean_good, self._least))

    def _rounded(self, cap: float) -> float:
        cap = float(f"{cap:.3g}")
        if self._is_count:
            cap = math.ceil(cap)
        return min(cap, self._cutoff)
