"""Makes runs one after another in this process, where a debugger can reach them."""

import logging
import pickle
import socket
from bdb import BdbQuit
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache, cached_property
from typing import ClassVar

from swarmtune.errors import InputError
from tuning.execution.attempt import Alarm, CutoffTimer
from tuning.execution.executor import Options
from tuning.execution.leftovers import Leftovers
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.runner import RunnerSetup
from tuning.execution.warm_up import WarmUp
from tuning.execution.worker import Worker
from tuning.runs.outcome import Outcome, Status, timed_out
from tuning.runs.run import FinishedRun
from tuning.study.plan import Plan
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task


class LocalExecutor:
    """The executor of `--local`. It makes one run at a time, without Ray.

    Args:
        plan: the study whose runs it makes.
        options: they must name no cluster.
    """

    in_background: ClassVar[bool] = False

    def __init__(self, plan: Plan, options: Options) -> None:
        if options.address:
            raise InputError("--local uses no cluster. Leave out either --local or --address.")
        if options.workers not in (None, 1):
            logging.getLogger("swarmtune").warning("--local makes one run at a time.")
        self._plan = plan
        self._opened = ExitStack()
        instances = plan.instances
        self._instance = cache(lambda number: instances[number].packed(ships=False))

    def workers(self) -> int:
        """Gives 1, since it makes one run at a time."""
        return 1

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        """Makes the queue's next run, however long that takes."""
        try:
            return [self._worker.run_one(queue.take())]
        except BdbQuit:  # the user left the debugger, which says nothing about the configuration
            raise KeyboardInterrupt from None
        except (OSError, ImportError) as error:
            raise RunFailed(f"cannot make runs: {type(error).__name__}: {error}") from error

    def close(self) -> None:
        """Ends the runner, or undoes what the solver's set-up did to this process."""
        self._opened.close()

    @cached_property
    def _worker(self) -> "Worker | _InProcessWorker":
        evaluator = self._plan.target.evaluator()
        if self._plan.target.needs_runner:
            job = RunnerSetup(pickle.dumps(evaluator), self._plan.timeout, starts_processes=True)
            worker = Worker(job, lambda number: pickle.dumps(self._instance(number)))
            return self._opened.enter_context(closing(worker))
        self._opened.callback(evaluator.close)
        evaluator.set_up("")
        return _InProcessWorker(evaluator, self._plan.timeout, self._instance)


class _InProcessWorker:
    """Makes runs without a runner, so that only a signal can stop them.

    Args:
        evaluator: the solver, already set up.
        timeout: the study's timeout in seconds, if it has one.
        fetch_instance: gives an instance by its number.
    """

    def __init__(
        self, evaluator: Evaluator, timeout: float | None, fetch_instance: Callable[[int], object]
    ) -> None:
        self._evaluator = evaluator
        self._timeout = timeout
        self._fetch_instance = fetch_instance
        self._cutoff_timer = CutoffTimer()
        self._warm_up = WarmUp()
        self._leftovers = Leftovers(shares_process=True)
        self._is_cold = evaluator.warms_up

    def run_one(self, task: Task) -> FinishedRun:
        """Makes a run, and stops it at its timeout or its cutoff, whichever comes first."""
        instance = self._fetch_instance(task.instance)
        with self._leftovers.ended():
            if self._timeout and self._timeout < self._cutoff_timer.allowed_seconds(task):
                outcome = self._attempt_within(self._timeout, instance, task)
            else:
                outcome = self._cutoff_timer.attempt(self._evaluator, instance, task)
        return task.finished(outcome, socket.gethostname())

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
