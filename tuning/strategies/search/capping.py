"""Adaptive capping: a run is stopped once it has taken much longer than good runs do."""

import math
import statistics
from collections import Counter, deque

from tuning.objectives.objective import Outcomes, Settings
from tuning.space.parameter import Ints

SLACK = 1.5  # times the time of a good run
SHARED = 0.5  # times the mean of those over the instances
GOOD = 0.25  # the quantile of an instance's recent solved runs that stands for a good one
RECENT = 8  # runs
SHORTEST = 0.05  # seconds; our clock cannot keep a lower cap


class Caps:
    """A cap is a little more than a good run takes on the instance, plus a part of what good runs
    take on all. The mean is what counts, so a run may lose that much here and win it back there.

    Instances go by their places in the cycle of blocks.
    """

    def __init__(self, settings: Settings) -> None:
        assert settings.cutoff
        self._cutoff = settings.cutoff
        self._least = SHORTEST if settings.figure == "seconds" else self._cutoff / 1e6
        self._solved: dict[int, deque[float]] = {}
        self._good: dict[int, float] = {}
        self._mean_good: float | None = None  # over the solved instances
        self._in_vain: Counter[int] = Counter()  # unsolved runs, since one reached the cutoff
        self._is_count = settings.figure != "seconds"

    def note(self, places: Ints, outcomes: Outcomes) -> None:
        for place, time, is_capped in zip(
            places.tolist(), outcomes.values.tolist(), outcomes.capped, strict=True
        ):
            if is_capped or time >= self._cutoff:
                if place not in self._solved:  # so the cap grows until a run gets through
                    self._good[place] = max(self._good.get(place, 0), min(time, self._cutoff))
                    self._in_vain[place] += self._good[place] == self._cutoff
            elif not math.isnan(time):
                solved = self._solved.setdefault(place, deque(maxlen=RECENT))
                solved.append(time)
                self._good[place] = sorted(solved)[int(GOOD * len(solved))]
                self._is_count &= time.is_integer()
        if self._solved:
            self._mean_good = statistics.fmean(map(self._good.__getitem__, self._solved))

    def of(self, place: int) -> float:
        """A new instance starts with the highest cap of the solved ones. One that nothing solves
        would use up the budget, so it gets the whole cutoff ever more rarely."""
        is_given_up = place not in self._solved and self._in_vain[place].bit_count() > 1
        if place in self._good and not is_given_up:
            return self._cap(self._good[place])
        return self._cap(max(map(self._good.__getitem__, self._solved), default=self._cutoff))

    def mean(self) -> float:
        return statistics.fmean(map(self.of, self._good or [0]))

    def _cap(self, good: float) -> float:
        cap = SLACK * good + SHARED * (good if self._mean_good is None else self._mean_good)
        cap = float(f"{max(cap, self._least):.3g}")
        return min(math.ceil(cap) if self._is_count else cap, self._cutoff)
