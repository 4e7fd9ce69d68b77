"""Tells the child processes that a program holds on to from those that it has forgotten.

Python notes the forgotten ones in `subprocess._active` and `multiprocessing.process._children`, and
nothing public tells of that. tests/tuning/execution/test_leftovers.py fails when those change.
"""

import gc
import multiprocessing.process
import subprocess
import weakref
from collections.abc import Iterator
from typing import Any


def held_processes(process_ids: set[int]) -> set[int]:
    """Gives those of these children's ids whose `Popen` or `Process` is still in use."""
    if not _held_among(process_ids):
        return set()
    gc.collect()  # what holds them may be garbage
    return _held_among(process_ids)


def _held_among(process_ids: set[int]) -> set[int]:
    return _held_by_subprocess(process_ids) | _held_by_multiprocessing(process_ids)


def _held_by_subprocess(process_ids: set[int]) -> set[int]:
    forgotten = vars(subprocess)["_active"]
    referrers = gc.get_referrers(*_with_subclasses(subprocess.Popen))  # each refers to its class
    popens = [referrer for referrer in referrers if isinstance(referrer, subprocess.Popen)]
    return process_ids & {getattr(popen, "pid", 0) for popen in popens if popen not in forgotten}


def _with_subclasses(kind: type) -> Iterator[type]:
    yield kind
    subclasses: list[type] = kind.__subclasses__()
    for subclass in subclasses:
        yield from _with_subclasses(subclass)


def _held_by_multiprocessing(process_ids: set[int]) -> set[int]:
    listed: set[Any] = vars(multiprocessing.process)["_children"]
    references = [weakref.ref(process) for process in list(listed) if process.pid in process_ids]
    for reference in references:
        listed.discard(reference())  # a forgotten one vanishes here
    held = [process for reference in references if (process := reference()) is not None]
    listed.update(held)
    return {process.pid for process in held}
