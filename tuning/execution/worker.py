"""A worker hands runs to its runner process one by one, and so knows which hung or crashed."""

import math
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from tuning.execution.pauses import Pauses
from tuning.execution.runner import ClockStarted, RunnerSetup
from tuning.execution.runner_process import RunnerProcess
from tuning.execution.warm_up import WarmUp
from tuning.runs.outcome import Outcome, Status, failure, timed_out
from tuning.runs.run import FinishedRun
from tuning.targets.task import Task

REPLY_SECONDS = 0.3  # after which a worker gives back the runs that it has not begun
HEARTBEAT_SECONDS = 10  # after which a worker that waits for a long run says that it lives
KILL_DELAY_SECONDS = 0.3  # past its cutoff or cap, before a run is killed along with its runner
MAX_ATTEMPTS = 3  # of a run whose process dies; once may be somebody else's doing
MAX_REPEATS = 3  # of a run whose time a pause has spoilt


class Reply(NamedTuple):
    """Says what became of the tasks that a worker was given.

    Attributes:
        finished: the runs that have ended.
        returned: the tasks that it has not begun, and gives back.
        occupied: whether one more run is still going on.
    """

    finished: list[FinishedRun]
    returned: list[Task]
    occupied: bool


@dataclass
class _CurrentRun:
    """Holds what a worker knows of the run under way. Moments are by `time.monotonic`.

    Attributes:
        attempts: how often it has been begun. It is set back to 0 to make the run anew.
        repeats: how often it has been made anew because of a pause.
        attempt_began: when the last attempt was begun.
        cutoff_deadline: when the runner is killed, if it has not kept to the cutoff or cap.
        timeout_deadline: when the runner is killed for the study's timeout.
        cold_since: from when the attempt counts, if it is a runner's first and has a timeout.
    """

    task: Task
    attempts: int = 0
    repeats: int = 0
    attempt_began: float = 0.0
    cutoff_deadline: float = math.inf
    timeout_deadline: float = math.inf
    cold_since: float | None = None


class Worker:
    """Makes runs in a runner, and replaces the runner when it dies or has to be killed.

    Args:
        job: what all runs of the study have in common.
        fetch_instance: gives a pickled instance by its number.
    """

    def __init__(self, job: RunnerSetup, fetch_instance: Callable[[int], bytes]) -> None:
        self._job = job
        self._fetch_instance = fetch_instance
        self._node = socket.gethostname()
        self._runner: RunnerProcess | None = None
        self._current: _CurrentRun | None = None
        self._warm_up = WarmUp()
        self._pauses = Pauses()

    def run(self, tasks: Sequence[Task]) -> Reply:
        """Makes runs for a moment only, so that none waits here while other workers idle.

        A long run goes on after the reply.

        Args:
            tasks: the runs to make. A call without any waits for the long run, but answers in time
                for the caller to know that this worker lives.
        """
        waiting = deque(tasks)
        finished = []
        if tasks:
            reply_due = time.monotonic() + REPLY_SECONDS
        else:
            reply_due = time.monotonic() + HEARTBEAT_SECONDS
        while time.monotonic() < reply_due and (self._current or waiting):
            if self._current is None:
                self._current = _CurrentRun(waiting.popleft())
            run = self._current
            outcome = self._advance(run, reply_due)
            if outcome is None:
                continue
            if run.repeats < MAX_REPEATS and self._is_spoilt_by_pause(run, outcome):
                run.repeats += 1
                run.attempts = 0
            else:
                finished.append(run.task.finished(outcome, self._node))
                self._current = None
        return Reply(finished, list(waiting), occupied=self._current is not None)

    def run_one(self, task: Task) -> FinishedRun:
        """Makes a run, however long that takes."""
        reply = self.run([task])
        while not reply.finished:
            reply = self.run([])
        return reply.finished[0]

    def close(self) -> None:
        """Ends the runner, and all that it has started."""
        self._pauses.close()
        if self._runner:
            with suppress(RuntimeError):
                self._end_runner()

    def _advance(self, run: _CurrentRun, until: float) -> Outcome | None:
        """Waits for the next event of a run, and gives the outcome if that event ends the run."""
        try:
            if self._runner is None or run.attempts == 0:
                self._begin_attempt(run)
            assert self._runner is not None
            message = self._runner.receive(min(until, run.cutoff_deadline, run.timeout_deadline))
        except (EOFError, ConnectionError):
            return self._after_crash(run)
        if message is None:
            return self._kill_if_overdue(run)
        if isinstance(message, ClockStarted):
            self._set_deadlines(run, message)
            return None
        if run.cold_since is not None:
            return self._after_cold_run(run, message, time.monotonic() - run.cold_since)
        return message

    def _begin_attempt(self, run: _CurrentRun) -> None:
        run.attempts += 1
        run.attempt_began = time.monotonic()
        run.cutoff_deadline = math.inf
        run.timeout_deadline = math.inf
        run.cold_since = None
        if self._runner is None:
            self._runner = RunnerProcess(self._job, self._fetch_instance)
        self._runner.begin(run.task)

    def _set_deadlines(self, run: _CurrentRun, clock: ClockStarted) -> None:
        run.cutoff_deadline = clock.counts_from + clock.allowed_seconds + KILL_DELAY_SECONDS
        if not self._job.timeout:
            return
        run.timeout_deadline = clock.counts_from + self._job.timeout
        if clock.is_cold:
            run.timeout_deadline += self._warm_up.extra_seconds
            run.cold_since = clock.counts_from

    def _kill_if_overdue(self, run: _CurrentRun) -> Outcome | None:
        now = time.monotonic()
        if now >= run.cutoff_deadline:  # it is in code that no signal reaches
            self._end_runner()
            return run.task.stopped()
        if self._job.timeout and now >= run.timeout_deadline:
            self._end_runner()
            self._warm_up.hung()
            return timed_out(self._job.timeout)
        return None

    def _after_crash(self, run: _CurrentRun) -> Outcome | None:
        """Gives a failure if that was the run's last attempt."""
        how_it_ended = self._end_runner()
        if run.attempts == MAX_ATTEMPTS:
            return failure(f"its process {how_it_ended}, in each of {MAX_ATTEMPTS} attempts")
        return None

    def _after_cold_run(self, run: _CurrentRun, outcome: Outcome, seconds: float) -> Outcome | None:
        """Gives the outcome of a runner's first run, unless that run was only a warm-up."""
        if outcome.status != Status.FAILED:
            self._warm_up.ended(seconds)
        if outcome.status == Status.TIMEOUT and outcome.has_failed:
            run.attempts = 0  # once more, now that the runner is warm
            return None
        return outcome

    def _is_spoilt_by_pause(self, run: _CurrentRun, outcome: Outcome) -> bool:
        """Tells whether the outcome rests on a clock that went on while the machine stood still."""
        was_stopped = outcome.status in (Status.CAPPED, Status.TIMEOUT)
        if was_stopped or "seconds" in run.task.reader.figures:
            return self._pauses.any_since(run.attempt_began)
        return False

    def _end_runner(self) -> str:
        """Kills the runner, and says how it ended. The next attempt starts a new one."""
        runner = self._runner
        assert runner is not None
        self._runner = None
        return runner.end()
