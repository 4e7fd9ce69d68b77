"""The worker's side of a runner: it starts the process, talks to it, and ends it."""

import os
import selectors
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path

import psutil

from tuning.execution.attempt import TimedOutcome
from tuning.execution.memory_limit import MemoryLimit
from tuning.execution.memory_watch import MemoryWatch, Overflow
from tuning.execution.runner import ClockStarted, RunnerFailure, RunnerSetup
from tuning.execution.session_cleanup import MARK_VARIABLE, SessionCleanup
from tuning.targets.task import Task

_EXIT_SECONDS = 2  # for a runner that is already ending, before it is killed

_PACKAGES_FOLDER = str(Path(__file__).parents[2])
_START_SCRIPT = (
    "import sys; sys.path.append(sys.argv[1]); "
    "sys.path.insert(0, sys.argv[1]); import swarmtune; del sys.path[0]; "
    "from tuning.execution.runner import main; main(int(sys.argv[2]))"
)


class RunnerProcess:
    """Starts a runner, and gives it one task at a time.

    Args:
        job: what all runs of the study have in common.
        fetch_instance: gives a pickled instance by its number.
    """

    def __init__(self, job: RunnerSetup, fetch_instance: Callable[[int], bytes]) -> None:
        self._job = job
        self._fetch_instance = fetch_instance
        self._pipe, runners_end = Pipe()
        self._scratch = ""
        if job.starts_processes:
            self._scratch = tempfile.mkdtemp(prefix="swarmtune-")
        with runners_end:
            self._process = _start(runners_end.fileno(), self._scratch)
        self._cleanup: SessionCleanup | None = None
        if job.starts_processes:
            self._cleanup = SessionCleanup(self._process.pid, self._scratch)
        self._selector = selectors.PollSelector()
        self._selector.register(self._pipe, selectors.EVENT_READ)
        self._sent_instances: set[int] = set()
        self._has_loaded_solver = False
        self._memory_watch: MemoryWatch | None = None
        if job.watches_memory:
            self._memory_watch = MemoryWatch(psutil.Process(self._process.pid), _all_runners)
        self._memory_limit: MemoryLimit | None = None
        if job.memory:
            self._memory_limit = MemoryLimit(psutil.Process(self._process.pid), job.memory)

    @property
    def has_passed_its_memory(self) -> bool:
        """Whether the runner was killed for holding more than the study allows."""
        return self._memory_limit is not None and self._memory_limit.was_passed

    @property
    def overflow(self) -> Overflow | None:
        """Why the runner was killed, if that was for filling the memory."""
        return self._memory_watch.overflow if self._memory_watch else None

    def begin(self, task: Task, allowed_seconds: float) -> None:
        """Begins a run. A new runner must first load the solver, so `receive` sends its task."""
        if self._memory_watch:
            self._memory_watch.note_new_run()
        if self._has_loaded_solver:
            self._send(task, allowed_seconds)
            return
        self._pipe.send((self._job, self._scratch))
        self._first_run = (task, allowed_seconds)

    def receive(self, until: float) -> ClockStarted | TimedOutcome | None:
        """Gives the runner's next message, or None if there is no news of the run yet.

        Args:
            until: the moment at which it stops waiting, by `time.monotonic`.

        Raises:
            EOFError: if the runner has died.
        """
        # A process that the solver forked keeps the pipe open, so the runner itself is watched too.
        if not self._selector.select(until - time.monotonic()):
            if self._process.poll() is not None:
                raise EOFError
            return None
        message: ClockStarted | TimedOutcome | RunnerFailure | None = self._pipe.recv()
        if isinstance(message, RunnerFailure):
            raise message.error
        if not self._has_loaded_solver:
            self._has_loaded_solver = True
            self._send(*self._first_run)
        return message

    def end(self) -> str:
        """Kills what is left of the runner and of its children, and says how it ended.

        Raises:
            RuntimeError: if it exited before it had loaded the solver.
        """
        if self._memory_watch:
            self._memory_watch.close()
        if self._memory_limit:
            self._memory_limit.close()
        if self._selector.select(0):  # it is on its way out, with a status of its own
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_EXIT_SECONDS)
        if self._cleanup:
            self._cleanup.run()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        self._pipe.close()
        if status < 0:
            return f"died of signal {-status} ({signal.strsignal(-status)})"
        if not self._has_loaded_solver:
            raise RuntimeError(f"Python cannot load the solver there (exit status {status})")
        return f"exited with status {status}"

    def _send(self, task: Task, allowed_seconds: float) -> None:
        self._pipe.send((task, allowed_seconds))
        if task.instance not in self._sent_instances:
            self._sent_instances.add(task.instance)
            self._pipe.send_bytes(self._fetch_instance(task.instance))


def _all_runners() -> Iterator[psutil.Process]:
    """Yields the runners of all studies on this machine."""
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            # A process that a solver forks has the same command, but leads no group.
            if os.getpgid(process.pid) == process.pid and _START_SCRIPT in process.cmdline():
                yield process


def _start(descriptor: int, scratch: str) -> subprocess.Popen[bytes]:
    """Starts a runner in a new process group. With a scratch folder, it gets a session too."""
    process_group: int | None = 0
    variables = dict(os.environ)
    if scratch:
        variables[MARK_VARIABLE] = scratch
        process_group = None  # a new session brings its own group
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START_SCRIPT, _PACKAGES_FOLDER, str(descriptor)],
        stdin=subprocess.DEVNULL,
        pass_fds=[descriptor],
        process_group=process_group,
        start_new_session=bool(scratch),
        env=variables,
    )
