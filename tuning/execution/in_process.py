"""Makes runs in this process, where a debugger can reach them, and only a signal can stop them."""

from collections.abc import Callable

from tuning.execution.attempt import Alarm, attempt_within
from tuning.execution.cutoffs import CutoffTimer
from tuning.execution.leftovers import Leftovers
from tuning.execution.lessons import Lessons
from tuning.execution.run_maker import Making
from tuning.execution.warm_up import WarmUp
from tuning.runs.outcome import Outcome, Status, timed_out
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task


class InProcess:
    """Makes runs without a runner.

    Args:
        evaluator: the solver, already set up.
        timeout: the study's timeout in seconds, if it has one.
        fetch_instance: gives an instance by its number.
        lessons: what is known of the solver. It adds to them.
    """

    has_made_others = True  # the user's program may have called the solver too

    def __init__(
        self,
        evaluator: Evaluator,
        timeout: float | None,
        fetch_instance: Callable[[int], object],
        lessons: Lessons,
    ) -> None:
        self._evaluator = evaluator
        self._timeout = timeout
        self._fetch_instance = fetch_instance
        self._cutoff_timer = CutoffTimer(lessons, timeout)
        self._warm_up = WarmUp()
        self._leftovers = Leftovers(shares_process=True)
        self._is_cold = evaluator.warms_up

    def make(self, task: Task) -> Making[Outcome]:
        """Makes a run, and stops it at its timeout or its cutoff, whichever comes first."""
        yield  # once the run has begun, nothing else gets a turn
        instance = self._fetch_instance(task.instance)
        allowed_seconds = self._cutoff_timer.allowed_seconds(task)
        with self._leftovers.ended():
            if self._timeout and self._timeout < allowed_seconds:
                return self._attempt_within(self._timeout, instance, task)
            timed = attempt_within(allowed_seconds, self._evaluator, instance, task)
        self._cutoff_timer.note(task, timed)
        return timed.outcome

    def close(self) -> None:
        """Does nothing, since the solver belongs to whoever has set it up."""

    def _attempt_within(self, timeout: float, instance: object, task: Task) -> Outcome:
        if self._is_cold and self._warm_up.extra_seconds:
            outcome = self._attempt_cold(timeout, instance, task)
            if outcome is not None:
                return outcome
        outcome = Alarm(timeout).attempt(self._evaluator, instance, task)
        if outcome is None:
            return timed_out(timeout)
        return outcome

    def _attempt_cold(self, timeout: float, instance: object, task: Task) -> Outcome | None:
        """Makes a first run with extra time. It gives None if the run was only a warm-up."""
        alarm = Alarm(timeout + self._warm_up.extra_seconds, rings_after=timeout)
        outcome = alarm.attempt(self._evaluator, instance, task)
        if outcome is None:
            self._warm_up.hung()
            return timed_out(timeout)
        if alarm.seconds > timeout:
            self._is_cold = False
            return None
        if outcome.status == Status.OK:
            self._is_cold = False
        return outcome
