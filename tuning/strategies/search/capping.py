"""Adaptive capping: a run is stopped once it has taken much longer than good runs do."""

import math
from collections import deque

import numpy as np

from tuning.objectives.objective import Outcomes, Settings
from tuning.space.parameter import Ints

SLACK = 1.5  # times the time of a good run
GOOD = 0.25  # the quantile of an instance's solved runs that stands for a good one
RECENT = 20  # runs of leaders
SHORTEST = 0.05  # seconds; our clock cannot keep a lower cap


class Caps:
    """A cap is a little more than a good run takes on the instance, plus the leaders' mean time on
    all. The mean is what counts, so a run may lose that much here and still win it back elsewhere.

    Instances go by their places in the cycle of blocks.
    """

    def __init__(self, settings: Settings) -> None:
        assert settings.cutoff
        self._cutoff = settings.cutoff
        self._least = SHORTEST if settings.figure == "seconds" else self._cutoff / 1e6
        self._solved: dict[int, list[float]] = {}
        self._unsolved: dict[int, float] = {}  # the longest time that was not enough
        self._caps: dict[int, float] = {}
        self._leaders: deque[float] = deque(maxlen=RECENT)
        self._is_count = settings.figure != "seconds"

    def note(self, places: Ints, outcomes: Outcomes, is_leader: bool) -> None:
        if is_leader:
            self._leaders += np.fmin(outcomes.values, self._cutoff).tolist()
        for place, time, is_capped in zip(
            places.tolist(), outcomes.values.tolist(), outcomes.capped, strict=True
        ):
            if is_capped or time >= self._cutoff:
                self._unsolved[place] = max(self._unsolved.get(place, 0), min(time, self._cutoff))
            elif not math.isnan(time):
                self._solved.setdefault(place, []).append(time)
                self._is_count &= time.is_integer()
            else:
                continue
            solved = self._solved.get(place)
            usual = float(np.quantile(solved, GOOD)) if solved else self._unsolved[place]
            self._caps[place] = SLACK * usual * (1 if solved else 2)

    def of(self, place: int) -> float:
        """A new instance starts with the highest cap of the others, which grows as needed."""
        cap = self._caps.get(place, max(self._caps.values(), default=self._cutoff))
        cap += sum(self._leaders) / max(len(self._leaders), 1)
        cap = float(f"{max(cap, self._least):.3g}")
        return min(math.ceil(cap) if self._is_count else cap, self._cutoff)
