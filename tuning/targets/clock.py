"""Times a run without what only a process's first run does: importing, and compiling with Numba.

Nothing public tells when an import ends, so this wraps the function that Python calls for each new
module. tests/tuning/targets/test_functions.py fails when that changes.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from importlib import _bootstrap
from typing import Any, ClassVar, Self

from tuning.targets.processor_time import processor_seconds

LONGEST_PAUSE = 600  # seconds; an import can hang too

_IMPORT_FUNCTION = "_find_and_load"
_find_and_load = getattr(_bootstrap, _IMPORT_FUNCTION)
_numba_modules_heard: set[object] = set()


class Clock:
    """Times a `with` block. Afterwards, `seconds` and `processor_seconds` hold what it took.

    Args:
        moved: It is told each new time from which the run counts, by `time.monotonic`.
    """

    running: ClassVar[list["Clock"]] = []

    def __init__(self, moved: Callable[[float], None] = lambda _: None) -> None:
        self.seconds = 0.0
        self.processor_seconds = 0.0
        self._moved = moved
        self._process_id = os.getpid()
        self._lock = threading.RLock()
        self._open_pauses = 0  # they may lie inside each other, or in several threads

    def __enter__(self) -> Self:
        _listen_to_numba()
        self._counts_from = time.monotonic()
        self._paused_at = self._counts_from
        self.processor_seconds = -processor_seconds()
        self._moved(self._counts_from)
        self.running.append(self)
        setattr(_bootstrap, _IMPORT_FUNCTION, _import_off_the_clock)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.running.remove(self)
            if self._open_pauses:
                self.seconds = self._paused_at - self._counts_from
            else:
                self.seconds = time.monotonic() - self._counts_from
                self.processor_seconds += processor_seconds()
        if not self.running:
            setattr(_bootstrap, _IMPORT_FUNCTION, _find_and_load)

    def taken(self, on_processor: bool) -> float:
        """Gives the seconds that the block took, on the processor or else on the wall."""
        return self.processor_seconds if on_processor else self.seconds

    def pause(self) -> None:
        """Begins a pause. The clock stands until every pause has ended."""
        if self._is_forked():
            return
        with self._lock:
            if self not in self.running:
                return
            if self._open_pauses == 0:
                self._paused_at = time.monotonic()
                self.processor_seconds += processor_seconds()
                self._moved(self._counts_from + LONGEST_PAUSE)
            self._open_pauses += 1

    def resume(self) -> None:
        """Ends a pause, if one is open."""
        if self._is_forked():
            return
        with self._lock:
            if self not in self.running or self._open_pauses == 0:
                return
            self._open_pauses -= 1
            if self._open_pauses == 0:
                self._counts_from += time.monotonic() - self._paused_at
                self.processor_seconds -= processor_seconds()
                self._moved(self._counts_from)

    def _is_forked(self) -> bool:
        """Tells whether this is only a copy of the clock, in a process of the solver's pool."""
        return os.getpid() != self._process_id


def _pause_all() -> None:
    for clock in list(Clock.running):
        clock.pause()


def _resume_all() -> None:
    for clock in list(Clock.running):
        clock.resume()


def _import_off_the_clock(name: str, *arguments: Any) -> Any:
    _pause_all()
    try:
        return _find_and_load(name, *arguments)
    finally:
        _listen_to_numba()
        _resume_all()


def _listen_to_numba() -> None:
    """Pauses the clocks whenever Numba compiles, once the solver has imported it.

    To import it here would slow the start of every other solver.
    """
    event: Any = sys.modules.get("numba.core.event")
    if event in _numba_modules_heard or not hasattr(event, "register"):
        return

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            _pause_all()

        def on_end(self, _: object) -> None:
            _resume_all()

    _numba_modules_heard.add(event)
    event.register("numba:compiler_lock", Listener())  # also held while a cache is loaded
