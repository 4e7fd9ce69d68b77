"""Keeps a function's slow first call, which fills a cache or compiles, from timing out for ever.

A timeout ends the process, so the next call would be a first one again. Hence a first call gets
extra time. If it needs that, it only counts as a warm-up, and the run is made once more.
"""

GRACE = 20  # seconds; all that is lost, if the run just hangs
TRIES = 2


class WarmUp:
    def __init__(self) -> None:
        self._tries = TRIES
        self._needed: float | None = None

    @property
    def extra(self) -> float:
        """Seconds beyond the timeout, for a process's first call."""
        return GRACE * (self._tries > 0) if self._needed is None else self._needed

    def hung(self) -> None:
        self._tries -= 1

    def ended(self, seconds: float) -> None:
        self._needed = min(GRACE, max(2 * seconds, self._needed or 0))
