"""A worker hands runs to its runner process one by one, and so knows which hung or crashed."""

import math
import os
import selectors
import signal
import socket
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import NamedTuple

from tuning.execution.pauses import Pauses
from tuning.execution.runner import Begun, Broken, Job
from tuning.execution.session_cleanup import SessionCleanup
from tuning.execution.warm_up import WarmUp
from tuning.runs.outcome import Outcome, Status, failure, timed_out
from tuning.runs.run import FinishedRun
from tuning.targets.task import Task

SLICE = 0.3  # seconds, after which a worker gives back the runs that it has not begun
HEARTBEAT = 10  # seconds
STUCK = 0.3  # seconds past its cutoff or cap, after which a run is killed along with its runner
ATTEMPTS = 3  # of a run whose process dies; once may be somebody else's doing
REPEATS = 3  # of a run whose time a pause has spoilt

_ROOT = str(Path(__file__).parents[2])
_RUNNER = (
    "import sys; sys.path.append(sys.argv[1]); "
    "sys.path.insert(0, sys.argv[1]); import swarmtune; del sys.path[0]; "
    "from tuning.execution.runner import main; main(int(sys.argv[2]))"
)


class Reply(NamedTuple):
    finished: list[FinishedRun]
    returned: list[Task]
    occupied: bool  # one more run is still going on


class Worker:
    def __init__(self, job: Job, fetch: Callable[[int], bytes]) -> None:
        """`fetch` gives a pickled instance by its number."""
        self._job = job
        self._fetch = fetch
        self._node = socket.gethostname()
        self._task: Task | None = None
        self._runner: _Runner | None = None
        self._attempts = 0
        self._deadline = self._stop = math.inf  # for its timeout, and for its cutoff or cap
        self._warm_up = WarmUp()
        self._cold_since: float | None = None  # while a runner makes its first run
        self._pauses = Pauses()
        self._begun, self._repeats = 0.0, 0

    def run(self, tasks: Sequence[Task]) -> Reply:
        """Answers within a slice, so that no run waits behind a long one while other workers idle.

        A long run goes on meanwhile. A call without tasks waits for it, but answers in time for
        the caller to know that this worker lives.
        """
        waiting, finished = deque(tasks), []
        due = time.monotonic() + (SLICE if tasks else HEARTBEAT)
        while time.monotonic() < due and (self._task or waiting):
            if self._task is None:
                self._task, self._attempts, self._repeats = waiting.popleft(), 0, 0
            task = self._task
            outcome = self._watch(task, due)
            if outcome and self._repeats < REPEATS and self._is_spoilt(task, outcome):
                self._attempts, self._repeats = 0, self._repeats + 1
            elif outcome:
                finished.append(task.finished(outcome, self._node))
                self._task, self._deadline = None, math.inf
        return Reply(finished, list(waiting), self._task is not None)

    def run_one(self, task: Task) -> FinishedRun:
        reply = self.run([task])
        while not reply.finished:
            reply = self.run([])
        return reply.finished[0]

    def _is_spoilt(self, task: Task, outcome: Outcome) -> bool:
        """The clock went on while the machine stood still."""
        is_timed = (
            outcome.status in (Status.CAPPED, Status.TIMEOUT) or "seconds" in task.reader.figures
        )
        return is_timed and self._pauses.any_since(self._begun)

    def _watch(self, task: Task, due: float) -> Outcome | None:
        try:
            if self._runner is None or not self._attempts:
                self._attempts, self._begun = self._attempts + 1, time.monotonic()
                self._deadline, self._stop, self._cold_since = math.inf, math.inf, None
                self._runner = self._runner or _Runner(self._job.starts_processes)
                self._runner.begin(self._job, task, self._fetch)
            message = self._runner.receive(min(due, self._deadline, self._stop))
        except (EOFError, ConnectionError):
            cause = f"its process {self._drop_runner()}, in each of {ATTEMPTS} attempts"
            return failure(cause) if self._attempts == ATTEMPTS else None
        if isinstance(message, Begun):
            self._stop = message.at + message.allowed + STUCK
        elif message is None and time.monotonic() >= self._stop:  # in code that no signal reaches
            self._drop_runner()
            return task.stopped()
        if isinstance(message, Begun) and self._job.timeout:
            self._cold_since = message.at if message.is_cold else None
            self._deadline = message.at + self._job.timeout + message.is_cold * self._warm_up.extra
        elif message is None and self._job.timeout and time.monotonic() >= self._deadline:
            self._drop_runner()
            self._warm_up.hung()
            return timed_out(self._job.timeout)
        elif isinstance(message, Outcome) and self._cold_since is not None:
            if message.status != Status.FAILED:
                self._warm_up.ended(time.monotonic() - self._cold_since)
            if message.status == Status.TIMEOUT and message.has_failed:
                self._attempts = 0  # once more, now that it is warm
                return None
        return message if isinstance(message, Outcome) else None

    def close(self) -> None:
        self._pauses.close()
        if self._runner:
            with suppress(RuntimeError):
                self._drop_runner()

    def _drop_runner(self) -> str:
        runner, self._runner = self._runner, None
        assert runner is not None
        return runner.end()


class _Runner:
    def __init__(self, starts_processes: bool) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _RUNNER, _ROOT, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=None if starts_processes else 0,
                start_new_session=starts_processes,
            )
        self._cleanup = SessionCleanup(self._process.pid) if starts_processes else None
        self._selector = selectors.PollSelector()
        self._selector.register(self._pipe, selectors.EVENT_READ)
        self._has: set[int] = set()
        self._ready = False

    def begin(self, job: Job, task: Task, fetch: Callable[[int], bytes]) -> None:
        """A new runner gets the task once it has loaded the solver, which `receive` waits for."""
        if self._ready:
            self._send(task, fetch)
        else:
            self._pipe.send((job, self._cleanup.folder if self._cleanup else ""))
            self._first = task, fetch

    def receive(self, until: float) -> Begun | Outcome | None:
        # A process that the solver forked keeps the pipe open, so the runner itself is watched too.
        while not self._selector.select(min(until - time.monotonic(), 1)):
            if self._process.poll() is not None:
                raise EOFError
            if time.monotonic() >= until:
                return None
        message: Begun | Outcome | Broken | None = self._pipe.recv()
        if isinstance(message, Broken):
            raise message.error
        if not self._ready:
            self._ready = True
            self._send(*self._first)
        return message

    def _send(self, task: Task, fetch: Callable[[int], bytes]) -> None:
        self._pipe.send(task)
        if task.instance not in self._has:
            self._has.add(task.instance)
            self._pipe.send_bytes(fetch(task.instance))

    def end(self) -> str:
        """Kills what is left of it and of its children, and says how it ended."""
        if self._selector.select(0):  # it is on its way out, with a status of its own
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
        if self._cleanup:
            self._cleanup.run()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        self._pipe.close()
        if status >= 0 and not self._ready:
            raise RuntimeError(f"Python cannot load the solver there (exit status {status})")
        if status >= 0:
            return f"exited with status {status}"
        return f"died of signal {-status} ({signal.strsignal(-status)})"
