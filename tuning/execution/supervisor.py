"""Hands runs to a runner process one by one, and so knows which of them hung or crashed."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tuning.execution.attempt import TimedOutcome
from tuning.execution.cutoffs import CutoffTimer
from tuning.execution.lessons import Lessons
from tuning.execution.memory_watch import Overflow, has_room_for
from tuning.execution.pauses import Pauses
from tuning.execution.run_maker import Making
from tuning.execution.runner import ClockStarted, RunnerSetup
from tuning.execution.runner_process import RunnerProcess
from tuning.execution.warm_up import WarmUp
from tuning.runs.needs import in_gigabytes
from tuning.runs.outcome import Outcome, Status, failure, timed_out
from tuning.targets.task import Task

STEP_SECONDS = 0.05  # the longest wait for a runner, before the worker gets a turn
KILL_DELAY_SECONDS = 0.3  # past its cutoff or cap, before a run is killed along with its runner
MAX_ATTEMPTS = 3  # of a run whose process dies; once may be somebody else's doing
MAX_REPEATS = 3  # of a run whose time a pause has spoilt
ROOM_SECONDS = 60  # the longest wait for other runs to free the memory that a killed run needs


@dataclass
class _CurrentRun:
    """Holds what is known of the run under way. Moments are by `time.monotonic`.

    Attributes:
        attempts: how often it has been begun. It is set back to 0 to make the run anew.
        attempt_began: when the last attempt was begun.
        allowed_seconds: after these, the runner itself stops the run for its cutoff or cap.
        cutoff_deadline: when the runner is killed, if it has not kept to the cutoff or cap.
        timeout_deadline: when the runner is killed for the study's timeout.
        overflow: why the last attempt was killed, if it filled the memory.
        cold_since: from when the attempt counts, if it is a runner's first and has a timeout.
    """

    task: Task
    attempts: int = 0
    attempt_began: float = 0.0
    allowed_seconds: float = math.inf
    cutoff_deadline: float = math.inf
    timeout_deadline: float = math.inf
    overflow: Overflow | None = None
    cold_since: float | None = None


class Supervisor:
    """Makes runs in a runner, and replaces the runner when it dies or has to be killed.

    Args:
        job: what all runs of the study have in common.
        fetch_instance: gives a pickled instance by its number.
        lessons: what is known of the solver. It adds to them.
        reuses_runner: whether a runner makes more than one run.
    """

    def __init__(
        self,
        job: RunnerSetup,
        fetch_instance: Callable[[int], bytes],
        lessons: Lessons,
        *,
        reuses_runner: bool = True,
    ) -> None:
        self._job = job
        self._fetch_instance = fetch_instance
        self._reuses_runner = reuses_runner
        self._runner: RunnerProcess | None = None
        self._runs_of_runner = 0
        self._cutoff_timer = CutoffTimer(lessons, job.timeout)
        self._warm_up = WarmUp()
        self._pauses: Pauses | None = None

    @property
    def has_made_others(self) -> bool:
        """Whether the last run's runner is still there, and has made other runs before."""
        return self._runs_of_runner > 1

    def make(self, task: Task) -> Making[Outcome]:
        """Makes a run, and returns its outcome."""
        outcome, is_spoilt = yield from self._make_once(task)
        for _ in range(MAX_REPEATS):
            if not is_spoilt:
                break
            outcome, is_spoilt = yield from self._make_once(task)
        return outcome

    def close(self) -> None:
        """Ends the runner, and all that it has started. A later run would start a new one."""
        if self._pauses:
            self._pauses.close()
            self._pauses = None
        if self._runner:
            with suppress(RuntimeError):
                self._end_runner()

    def _make_once(self, task: Task) -> Making[tuple[Outcome, bool]]:
        """Returns a run's outcome, and whether a pause has spoilt it."""
        run = _CurrentRun(task)
        pauses = self._pauses = self._pauses or Pauses()
        try:
            while (outcome := self._advance(run, time.monotonic() + STEP_SECONDS)) is None:
                yield
                if run.overflow:
                    yield from _wait_for_room(run.overflow)
                    run.overflow = None
            return outcome, _rests_on_clock(task, outcome) and pauses.any_since(run.attempt_began)
        finally:
            if not self._reuses_runner:
                self.close()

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
        self._cutoff_timer.note(run.task, message)
        if run.cold_since is not None:
            return self._after_cold_run(run, message.outcome, time.monotonic() - run.cold_since)
        return message.outcome

    def _begin_attempt(self, run: _CurrentRun) -> None:
        run.attempts += 1
        run.attempt_began = time.monotonic()
        run.allowed_seconds = self._cutoff_timer.allowed_seconds(run.task)
        run.cutoff_deadline = math.inf
        run.timeout_deadline = math.inf
        run.cold_since = None
        if self._runner is None:
            self._runner = RunnerProcess(self._job, self._fetch_instance)
        self._runs_of_runner += 1
        self._runner.begin(run.task, run.allowed_seconds)

    def _set_deadlines(self, run: _CurrentRun, clock: ClockStarted) -> None:
        run.cutoff_deadline = clock.counts_from + run.allowed_seconds + KILL_DELAY_SECONDS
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
            stopped = TimedOutcome(run.task.stopped(), seconds=None)
            self._cutoff_timer.note(run.task, stopped)
            return stopped.outcome
        if self._job.timeout and now >= run.timeout_deadline:
            self._end_runner()
            self._warm_up.hung()
            return timed_out(self._job.timeout)
        return None

    def _after_crash(self, run: _CurrentRun) -> Outcome | None:
        """Gives a failure if that was the run's last attempt."""
        run.overflow = self._runner.overflow if self._runner else None
        # In a runner that has made other runs, those may have left the memory behind.
        is_to_blame = self._runner and self._runner.has_passed_its_memory
        is_to_blame = is_to_blame and not self.has_made_others
        how_it_ended = self._end_runner()
        if is_to_blame and self._job.memory:
            return failure(f"it held more than limits.memory, {in_gigabytes(self._job.memory)}")
        if run.attempts < MAX_ATTEMPTS:
            return None
        if run.overflow:
            return failure(_overflow_message(run.overflow))
        return failure(f"its process {how_it_ended}, in each of {MAX_ATTEMPTS} attempts")

    def _after_cold_run(self, run: _CurrentRun, outcome: Outcome, seconds: float) -> Outcome | None:
        """Gives the outcome of a runner's first run, unless that run was only a warm-up."""
        if outcome.status != Status.FAILED:
            self._warm_up.ended(seconds)
        if outcome.status == Status.TIMEOUT and outcome.has_failed:
            run.attempts = 0  # once more, now that the runner is warm
            return None
        return outcome

    def _end_runner(self) -> str:
        """Kills the runner, and says how it ended. The next attempt starts a new one."""
        runner = self._runner
        assert runner is not None
        self._runner = None
        self._runs_of_runner = 0
        return runner.end()


def _rests_on_clock(task: Task, outcome: Outcome) -> bool:
    """Tells whether an outcome would be wrong if the machine had stood still during the run."""
    was_stopped = outcome.status in (Status.CAPPED, Status.TIMEOUT)
    return was_stopped or "seconds" in task.reader.figures


def _wait_for_room(overflow: Overflow) -> Making[None]:
    """Waits until the other runs have freed most of their memory, if they held much."""
    if not overflow.was_crowded:
        return
    deadline = time.monotonic() + ROOM_SECONDS
    needed = overflow.held + overflow.held_by_others // 2
    while time.monotonic() < deadline and not has_room_for(needed):
        time.sleep(4 * STEP_SECONDS)
        yield


def _overflow_message(overflow: Overflow) -> str:
    message = f"it filled the machine's memory, and was killed at {overflow.held / 1e9:.1f} GB"
    if overflow.was_crowded:
        others = f"{overflow.held_by_others / 1e9:.1f} GB"
        message += f". Other runs held {others}, so fewer --workers may help"
    return message
