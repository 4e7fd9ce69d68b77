"""Notices that this process has stood still, as all do on a machine that is frozen or suspended."""

import math
import threading
import time

TICK = 0.25  # seconds between two readings of the clock
PAUSE = 1.5  # seconds between two ticks, beyond which the process has stood still


class Pauses:
    """Reads the clock in a thread, and takes a long time between two readings for a pause."""

    def __init__(self) -> None:
        self._last_tick = time.monotonic()
        self._last_pause_ended = -math.inf
        self._closed = threading.Event()
        threading.Thread(target=self._keep_ticking, daemon=True).start()

    def any_since(self, moment: float) -> bool:
        """Tells whether the process has stood still since a moment.

        Args:
            moment: a reading of `time.monotonic`.
        """
        is_tick_overdue = time.monotonic() - self._last_tick > PAUSE
        return is_tick_overdue or self._last_pause_ended > moment

    def close(self) -> None:
        """Ends the thread."""
        self._closed.set()

    def _keep_ticking(self) -> None:
        while not self._closed.wait(TICK):
            now = time.monotonic()
            if now - self._last_tick > PAUSE:
                self._last_pause_ended = now
            self._last_tick = now
