"""A worker makes the runs that it is given, in a process that they share or each in a fresh one."""

import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tuning.execution.lessons import Lessons
from tuning.execution.run_maker import Making, RunMaker
from tuning.execution.runner import RunnerSetup
from tuning.execution.state_check import StateCheck
from tuning.execution.supervisor import Supervisor
from tuning.runs.outcome import Outcome
from tuning.runs.run import FinishedRun
from tuning.targets.task import Task

REPLY_SECONDS = 0.3  # after which a worker gives back the runs that it has not begun
HEARTBEAT_SECONDS = 10  # after which a worker that waits for a long run says that it lives


class Reply(NamedTuple):
    """Says what became of the tasks that a worker was given.

    Attributes:
        finished: the runs that have ended.
        returned: the tasks that it has not begun, and gives back.
        occupied: whether one more run is still going on.
        lessons: what it has found out about the solver.
    """

    finished: list[FinishedRun]
    returned: list[Task]
    occupied: bool
    lessons: Lessons


class Worker:
    """Makes runs one at a time, and gives each a fresh process once the solver needs that.

    Args:
        job: what all runs of the study have in common.
        fetch_instance: gives a pickled instance by its number.
        shared: takes the worker's lessons, and gives what makes the runs that share a process.
            By default they are made in a runner.

    Attributes:
        lessons: what is known of the solver.
    """

    def __init__(
        self,
        job: RunnerSetup,
        fetch_instance: Callable[[int], bytes],
        shared: Callable[[Lessons], RunMaker] | None = None,
    ) -> None:
        self.lessons = Lessons()
        self._job = job
        self._node = socket.gethostname()
        self._shared: RunMaker
        if shared:
            self._shared = shared(self.lessons)
        else:
            self._shared = Supervisor(job, fetch_instance, self.lessons)
        self._fresh = Supervisor(job, fetch_instance, self.lessons, reuses_runner=False)
        self._check = StateCheck(self._shared, self._fresh)
        self._current: Making[FinishedRun] | None = None

    def run(self, tasks: Sequence[Task], lessons: Lessons) -> Reply:
        """Makes runs for a moment only, so that none waits here while other workers idle.

        A long run goes on after the reply.

        Args:
            tasks: the runs to make. A call without any waits for the long run, but answers in time
                for the caller to know that this worker lives.
            lessons: what all workers have found out.
        """
        self.lessons.add(lessons)
        waiting = deque(tasks)
        finished: list[FinishedRun] = []
        if tasks:
            reply_due = time.monotonic() + REPLY_SECONDS
        else:
            reply_due = time.monotonic() + HEARTBEAT_SECONDS
        while time.monotonic() < reply_due and (self._current or waiting):
            if self._current is None:
                self._current = self._make(waiting.popleft())
            try:
                next(self._current)
            except StopIteration as end:
                finished.append(end.value)
                self._current = None
        learnt = self.lessons.about(run.instance for run in finished)
        return Reply(finished, list(waiting), self._current is not None, learnt)

    def run_one(self, task: Task) -> FinishedRun:
        """Makes a run, however long that takes."""
        making = self._make(task)
        try:
            while True:
                next(making)
        except StopIteration as end:
            run: FinishedRun = end.value
            return run

    def close(self) -> None:
        """Ends the runners, and all that they have started."""
        self._shared.close()
        self._fresh.close()

    def _make(self, task: Task) -> Making[FinishedRun]:
        if self._job.fresh_process or self.lessons.needs_fresh_process:
            self._shared.close()  # it may hold much memory
            outcome = yield from self._fresh.make(task)
        else:
            outcome = yield from self._make_in_shared_process(task)
        return task.finished(outcome, self._node)

    def _make_in_shared_process(self, task: Task) -> Making[Outcome]:
        outcome = yield from self._shared.make(task)
        if self._job.fresh_process is False or not self._check.picks(task, outcome):
            return outcome
        unspoilt = yield from self._check.unspoilt_outcome(task)
        if unspoilt is None:
            return outcome
        self.lessons.needs_fresh_process = True
        return unspoilt
