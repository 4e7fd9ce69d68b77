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
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.runner import Job
from tuning.execution.warm_up import WarmUp
from tuning.execution.worker import Worker
from tuning.runs.outcome import Outcome, Status, timed_out
from tuning.runs.run import FinishedRun
from tuning.study.plan import Plan
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task


class LocalExecutor:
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
        return 1

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        try:
            return [self._make(queue.take())]
        except BdbQuit:  # the user left the debugger, which says nothing about the configuration
            raise KeyboardInterrupt from None
        except (OSError, ImportError) as error:
            raise RunFailed(f"cannot make runs: {type(error).__name__}: {error}") from error

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _make(self) -> Callable[[Task], FinishedRun]:
        evaluator = self._plan.target.evaluator()
        if self._plan.target.needs_runner:
            job = Job(pickle.dumps(evaluator), self._plan.timeout, starts_processes=True)
            worker = Worker(job, lambda number: pickle.dumps(self._instance(number)))
            return self._opened.enter_context(closing(worker)).run_one
        self._opened.enter_context(closing(evaluator)).set_up("")
        self._warm_up = WarmUp() if evaluator.warms_up else None

        timer = CutoffTimer()

        def make(task: Task) -> FinishedRun:
            instance = self._instance(task.instance)
            if self._plan.timeout and self._plan.timeout < timer.allowed(task):
                outcome = self._attempt_within(self._plan.timeout, evaluator, instance, task)
            else:
                outcome = timer.attempt(evaluator, instance, task)
            return task.finished(outcome, socket.gethostname())

        return make

    def _attempt_within(
        self, timeout: float, evaluator: Evaluator, instance: object, task: Task
    ) -> Outcome:
        if self._warm_up and self._warm_up.extra:
            first = Alarm(timeout + self._warm_up.extra, rings_after=timeout)
            if (outcome := first.attempt(evaluator, instance, task)) is None:
                self._warm_up.hung()
                return timed_out(timeout)
            is_late = first.seconds > timeout
            if is_late or outcome.status == Status.OK:
                self._warm_up = None  # this process stays warm
            if not is_late:
                return outcome
        return Alarm(timeout).attempt(evaluator, instance, task) or timed_out(timeout)
