"""Times a solve on the processor, and stops it at a limit on that time."""

import math
import threading
import time
from collections.abc import Callable
from typing import Self

LONGEST_WAIT = 0.05  # seconds between two looks, as several threads use up a limit sooner
SHORTEST_WAIT = 0.002
SLOWER = 2  # times the limit; so much wall time is enough on a machine that is not overloaded


class Stopwatch:
    """Times a `with` block on the processor. `Profile.stopwatch` gives one.

    Attributes:
        seconds: what the block took, in all threads of this process together.
        curve: the values that `note` was given, each after its seconds.
        is_up: whether the limit has been reached.
        wall_limit: a limit for the solver's own clock, in case it does not stop when it is told.
    """

    def __init__(self, limit: float | None, stop: Callable[[], object] | None) -> None:
        self.seconds = 0.0
        self.is_up = False
        self.curve: list[tuple[float, float]] = []
        self._limit = limit or math.inf
        self.wall_limit = min(SLOWER * self._limit + LONGEST_WAIT, 1e20)
        self._stop = stop
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._began = time.process_time()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.process_time() - self._began
        self._ended.set()
        self._thread.join()

    def note(self, value: float) -> None:
        """Adds the value of a new solution to `curve`."""
        self.curve.append((time.process_time() - self._began, value))

    def _watch(self) -> None:
        left = self._limit
        while not self._ended.wait(min(max(left, SHORTEST_WAIT), LONGEST_WAIT)):
            left = self._limit - (time.process_time() - self._began)
            if left <= 0:
                self.is_up = True
                if self._stop:  # again and again, since a solver may forget it as it starts
                    self._stop()
