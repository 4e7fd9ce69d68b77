"""What runs inside an actor: it hands runs to its runner one by one, and watches each."""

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

from tuning.record import RunRow
from tuning.workers.runner import Begun, Broken, timed_out
from tuning.workers.sweeper import Sweeper
from tuning.workers.task import SLICE, Ended, Job, Reply, Task

ATTEMPTS = 3  # of a run whose process dies; once may be somebody else's doing

_ROOT = str(Path(__file__).parents[2])
_RUNNER = (
    "import sys; sys.path.append(sys.argv[1]); "
    "sys.path.insert(0, sys.argv[1]); import swarmtune; del sys.path[0]; "
    "from tuning.workers.runner import main; main(int(sys.argv[2]))"
)


class Worker:
    def __init__(self, job: Job, fetch: Callable[[int], bytes]) -> None:
        """`fetch` gives a pickled instance by its number."""
        self._job, self._fetch, self._node = job, fetch, socket.gethostname()
        self._task: Task | None = None
        self._runner: _Runner | None = None
        self._attempts, self._deadline = 0, math.inf

    def run(self, tasks: Sequence[Task]) -> Reply:
        """Answers within a slice, so that no run waits behind a long one while other workers idle.

        A long run goes on meanwhile. A call without tasks waits for it.
        """
        waiting, finished = deque(tasks), []
        due = time.monotonic() + SLICE if tasks else math.inf
        while time.monotonic() < due and (self._task or waiting):
            if self._task is None:
                self._task, self._attempts = waiting.popleft(), 0
            task = self._task
            if ended := self._watch(task, due):
                finished.append(RunRow(*task[:5], *ended[:4], self._node, time.time(), *ended[4:]))
                self._task, self._deadline = None, math.inf
        return Reply(finished, list(waiting), self._task is not None)

    def _watch(self, task: Task, due: float) -> Ended | None:
        try:
            if self._runner is None or not self._attempts:
                self._attempts, self._deadline = self._attempts + 1, math.inf
                self._runner = self._runner or _Runner(self._job.is_own)
                self._runner.begin(self._job, task, self._fetch)
            heard = self._runner.hear(min(due, self._deadline))
        except (EOFError, ConnectionError):
            cause = self._drop_runner()
            message = f"its process {cause}, in each of {ATTEMPTS} attempts"
            return Ended("failed", message=message) if self._attempts == ATTEMPTS else None
        if isinstance(heard, Begun) and self._job.timeout:
            self._deadline = heard.at + self._job.timeout
        elif heard is None and self._job.timeout and time.monotonic() >= self._deadline:
            self._drop_runner()
            return timed_out(self._job.timeout)
        return heard if isinstance(heard, Ended) else None

    def close(self) -> None:
        if self._runner:
            with suppress(RuntimeError):
                self._drop_runner()

    def _drop_runner(self) -> str:
        runner, self._runner = self._runner, None
        assert runner is not None
        return runner.end()


class _Runner:
    def __init__(self, is_own: bool) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _RUNNER, _ROOT, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=None if is_own else 0,
                start_new_session=is_own,
            )
        self._sweeper = Sweeper(self._process.pid) if is_own else None
        self._selector = selectors.PollSelector()
        self._selector.register(self._pipe, selectors.EVENT_READ)
        self._has: set[int] = set()
        self._ready = False

    def begin(self, job: Job, task: Task, fetch: Callable[[int], bytes]) -> None:
        if not self._ready:
            self._pipe.send((job, self._sweeper.folder if self._sweeper else ""))
            self.hear(math.inf)
            self._ready = True
        self._pipe.send(task)
        if task.instance not in self._has:
            self._has.add(task.instance)
            self._pipe.send_bytes(fetch(task.instance))

    def hear(self, until: float) -> Begun | Ended | None:
        # A process that the solver forked keeps the pipe open, so the runner itself is watched too.
        while not self._selector.select(min(until - time.monotonic(), 1)):
            if self._process.poll() is not None:
                raise EOFError
            if time.monotonic() >= until:
                return None
        heard: Begun | Ended | Broken | None = self._pipe.recv()
        if isinstance(heard, Broken):
            raise heard.error
        return heard

    def end(self) -> str:
        """Kills what is left of it and of its children, and says how it ended."""
        if self._selector.select(0):  # it is on its way out, with a status of its own
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
        if self._sweeper:
            self._sweeper.sweep()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        status = self._process.wait()
        self._pipe.close()
        if status >= 0 and not self._ready:
            raise RuntimeError(f"Python cannot load the solver there (exit status {status})")
        if status >= 0:
            return f"exited with status {status}"
        return f"died of signal {-status} ({signal.strsignal(-status)})"
