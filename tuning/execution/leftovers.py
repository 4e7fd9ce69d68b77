"""Ends the processes that a run leaves behind, so that they cannot slow or spoil later runs.

During a run this process adopts orphans, so even a daemon stays its descendant. Only Linux can do
that.
"""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from tuning.execution.handles import held_processes

_PR_SET_CHILD_SUBREAPER = 36
_PR_GET_CHILD_SUBREAPER = 37
_WNOTHREAD = 0x20000000  # has Linux wait only for the children of the calling thread
_LAST_PROCESS_ID = "/proc/sys/kernel/ns_last_pid"
_MAX_ROUNDS = 10  # a process may start another just before it is killed
_POOL_HELPERS = (".resource_tracker import main", ".forkserver import main")  # in their commands

_IS_LINUX = sys.platform == "linux"
_LIBC = ctypes.CDLL(None)


class Leftovers:
    """Ends what a run has started, except for what a function keeps for its later runs.

    A function keeps a process by holding on to its `Popen`, its `Process` or its pool.

    Args:
        shares_process: whether this is the user's own process. The children of its other threads
            are then none of our business.
    """

    def __init__(self, *, shares_process: bool) -> None:
        self._wait_options = os.WEXITED | os.WNOHANG | os.WNOWAIT
        if shares_process and _IS_LINUX:
            self._wait_options |= _WNOTHREAD
        self._kept: set[psutil.Process] = set()
        self._known_children: set[psutil.Process] = set()
        self._known_at_id: bytes | None = None

    @contextmanager
    def ended(self) -> Iterator[None]:
        """Ends, after the block, the processes that were started in it."""
        earlier = self._children()
        with adopting_orphans():
            try:
                yield
            finally:
                if self._children() - earlier:
                    self._end_all_but(earlier - self._kept)

    def _end_all_but(self, spared: set[psutil.Process]) -> None:
        children = self._children() - spared
        held = held_processes({child.pid for child in children})
        self._kept = {child for child in children if child.pid in held or _serves_pools(child)}
        for _ in range(_MAX_ROUNDS):
            leftovers = self._children() - spared - self._kept
            if not leftovers:
                return
            for leftover in leftovers:
                _end(leftover)
            self._known_at_id = None

    def _children(self) -> set[psutil.Process]:
        """Gives this process's children. Looking takes milliseconds, so it is avoided."""
        if not self._can_wait_for(os.P_ALL, 0):
            return set()
        last_id = _last_process_id()
        if last_id is None or last_id != self._known_at_id:
            children = psutil.Process().children()
            self._known_children = {
                child for child in children if self._can_wait_for(os.P_PID, child.pid)
            }
            self._known_at_id = last_id
        return self._known_children

    def _can_wait_for(self, kind: int, process_id: int) -> bool:
        if not hasattr(os, "waitid"):  # macOS has it from Python 3.13 on
            return True
        try:
            os.waitid(kind, process_id, self._wait_options)
        except ChildProcessError:
            return False
        return True


@contextmanager
def adopting_orphans() -> Iterator[None]:
    """Within the block, a descendant whose parent ends becomes a child of this process."""
    if not _IS_LINUX:
        yield
        return
    previous = ctypes.c_int()
    _LIBC.prctl(_PR_GET_CHILD_SUBREAPER, ctypes.byref(previous))
    _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1)
    try:
        yield
    finally:
        _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, previous.value)


def _last_process_id() -> bytes | None:
    """Gives the id of the machine's newest process, if the system tells it."""
    try:
        with open(_LAST_PROCESS_ID, "rb", buffering=0) as file:
            return file.read(32)
    except OSError:
        return None


def _serves_pools(process: psutil.Process) -> bool:
    """Tells whether multiprocessing or joblib has started a process for all of its pools."""
    with suppress(psutil.Error):
        command = " ".join(process.cmdline())
        return any(helper in command for helper in _POOL_HELPERS)
    return False


def _end(child: psutil.Process) -> None:
    """Kills a child and its descendants, and waits for the child."""
    with suppress(psutil.Error, ChildProcessError):
        descendants = child.children(recursive=True)
        child.kill()
        for descendant in descendants:
            with suppress(psutil.Error):
                descendant.kill()
        os.waitpid(child.pid, 0)
