"""How often Python looks for garbage in swarmtune's own processes."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

SELDOM = 100_000  # new objects between two looks
_USUAL = gc.get_threshold()[0]


def collect_seldom() -> None:
    """Saves a fifth of the time that importing takes. Only a process of our own may call it."""
    gc.set_threshold(SELDOM)


@contextmanager
def collecting_as_usual() -> Iterator[None]:
    """Undoes `collect_seldom` while a user's solver may run here, whose garbage may be large."""
    if gc.get_threshold()[0] != SELDOM:
        yield
        return
    gc.freeze()  # what has been imported stays, and need not be looked at
    gc.set_threshold(_USUAL)
    try:
        yield
    finally:
        gc.unfreeze()
        collect_seldom()
