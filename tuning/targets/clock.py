"""Times a run without what only a process's first run does: importing, and compiling with Numba.

Nothing public tells when an import ends, so this wraps the function that Python calls for each new
module. tests/tuning/test_functions.py fails when that changes.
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

_IMPORT = "_find_and_load"
_find_and_load = getattr(_bootstrap, _IMPORT)


class Clock:
    running: ClassVar[list["Clock"]] = []

    def __init__(self, moved: Callable[[float], None] = lambda _: None) -> None:
        """`moved` hears of each new time from which the run counts, by `time.monotonic`."""
        self._moved = moved
        self._process = os.getpid()
        self._lock = threading.RLock()
        self._pauses = 0  # that have begun, inside each other or in several threads

    def __enter__(self) -> Self:
        _listen_to_numba()
        self._began = self._paused = time.monotonic()
        self.processor_seconds = -processor_seconds()
        self._moved(self._began)
        self.running.append(self)
        setattr(_bootstrap, _IMPORT, _import_off_the_clock)
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.running.remove(self)
            self.seconds = (self._paused if self._pauses else time.monotonic()) - self._began
            self.processor_seconds += 0 if self._pauses else processor_seconds()
        if not self.running:
            setattr(_bootstrap, _IMPORT, _find_and_load)

    def pause(self, step: int) -> None:
        """1 begins a pause, and -1 ends one."""
        if os.getpid() != self._process:  # a fork of it, in the solver's pool
            return
        with self._lock:
            if self not in self.running or self._pauses + step < 0:
                return
            if not self._pauses:
                self._paused = time.monotonic()
                self.processor_seconds += processor_seconds()
                self._moved(self._began + LONGEST_PAUSE)
            self._pauses += step
            if not self._pauses:
                self._began += time.monotonic() - self._paused
                self.processor_seconds -= processor_seconds()
                self._moved(self._began)


def _pause(step: int) -> None:
    for clock in list(Clock.running):
        clock.pause(step)


def _import_off_the_clock(name: str, *more: Any) -> Any:
    _pause(1)
    try:
        return _find_and_load(name, *more)
    finally:
        _listen_to_numba()
        _pause(-1)


def _listen_to_numba() -> None:
    """Once the solver has imported it: to do so ourselves would slow every other solver's start."""
    event: Any = sys.modules.get("numba.core.event")
    if event in _heard or not hasattr(event, "register"):
        return

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            _pause(1)

        def on_end(self, _: object) -> None:
            _pause(-1)

    _heard.add(event)
    event.register("numba:compiler_lock", Listener())  # also held while a cache is loaded


_heard: set[object] = set()
