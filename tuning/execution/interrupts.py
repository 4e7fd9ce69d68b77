"""Repeats a Ctrl-C that Python drops because it lands in a finalizer. Ray's handles have many."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 0.05  # seconds, for the finalizer to end


@contextmanager
def no_interrupt_lost() -> Iterator[None]:
    """Within the block, a dropped Ctrl-C is sent to the main thread again."""
    previous_hook = sys.unraisablehook

    def interrupt_again(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            main_thread = threading.main_thread().ident
            threading.Timer(DELAY, signal.pthread_kill, [main_thread, signal.SIGINT]).start()
        else:
            previous_hook(dropped)

    sys.unraisablehook = interrupt_again
    try:
        yield
    finally:
        sys.unraisablehook = previous_hook
