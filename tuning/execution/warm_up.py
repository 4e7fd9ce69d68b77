"""Keeps a function's slow first call, which fills a cache or compiles, from timing out for ever.

A timeout ends the process, so the next call would be a first one again. Hence a first call gets
extra time. If it needs that, it only counts as a warm-up, and the run is made once more.
"""

GRACE = 20  # seconds; all that is lost, if the run just hangs
MAX_HUNG_FIRST_CALLS = 2  # after these, no more extra time is given


class WarmUp:
    """Learns how much extra time the first call in a process needs."""

    def __init__(self) -> None:
        self._tries_left = MAX_HUNG_FIRST_CALLS
        self._seconds_needed: float | None = None

    @property
    def extra_seconds(self) -> float:
        """The seconds that a process's first call may take beyond the timeout."""
        if self._seconds_needed is not None:
            return self._seconds_needed
        if self._tries_left > 0:
            return GRACE
        return 0

    def hung(self) -> None:
        """Notes that a first call did not end, even with the extra time."""
        self._tries_left -= 1

    def ended(self, seconds: float) -> None:
        """Notes that a first call has ended. Later ones get twice its time, up to `GRACE`.

        Args:
            seconds: how long the call took.
        """
        needed = max(2 * seconds, self._seconds_needed or 0)
        self._seconds_needed = min(GRACE, needed)
