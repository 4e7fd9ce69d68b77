"""Makes runs one after another in this process, where a debugger can reach them."""

import logging
import math
import multiprocessing
import pickle
import signal
import socket
import threading
import time
import traceback
from bdb import BdbQuit
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import cache, cached_property
from types import FrameType
from typing import ClassVar

from instances.errors import InputError
from tuning.execution.executor import Options
from tuning.execution.run_queue import RunFailed, RunQueue
from tuning.execution.runner import Job, attempt
from tuning.execution.warm_up import WarmUp
from tuning.execution.worker import Worker
from tuning.storage.run import Run
from tuning.study.plan import Plan, Planned
from tuning.targets.evaluator import Evaluator, Outcome, Task, timed_out

_DEBUGGERS = ("bdb", "pydevd")


class LocalExecutor:
    in_background: ClassVar[bool] = False

    def __init__(self, plan: Plan[Planned], options: Options) -> None:
        if options.address:
            raise InputError("--local uses no cluster. Leave out either --local or --address.")
        if options.workers not in (None, 1):
            logging.getLogger("swarmtune").warning("--local makes one run at a time.")
        self._plan = plan
        self._opened = ExitStack()
        instances = plan.instances
        self._instance = cache(lambda number: instances[number].packed(ships=False))

    def collect(self, queue: RunQueue, patience: float) -> list[Run]:
        try:
            return [self._make(queue.take())]
        except BdbQuit:  # the user left the debugger, which says nothing about the configuration
            raise KeyboardInterrupt from None
        except (OSError, ImportError) as error:
            raise RunFailed(f"cannot make runs: {type(error).__name__}: {error}") from error

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _make(self) -> Callable[[Task], Run]:
        evaluator = self._plan.target.evaluator()
        if self._plan.target.needs_runner:
            job = Job(pickle.dumps(evaluator), self._plan.timeout, starts_processes=True)
            worker = Worker(job, lambda number: pickle.dumps(self._instance(number)))
            return self._opened.enter_context(closing(worker)).run_one
        self._opened.enter_context(closing(evaluator)).set_up("")
        self._warm_up = WarmUp() if evaluator.warms_up else None

        def make(task: Task) -> Run:
            instance = self._instance(task.instance)
            if self._plan.timeout:
                outcome = self._attempt_within(self._plan.timeout, evaluator, instance, task)
            else:
                outcome = attempt(evaluator, instance, task)
            return Run.of(task, outcome, socket.gethostname())

        return make

    def _attempt_within(
        self, timeout: float, evaluator: Evaluator, instance: object, task: Task
    ) -> Outcome:
        if self._warm_up and self._warm_up.extra:
            first = _Alarm(timeout, self._warm_up.extra)
            outcome = first.attempt(evaluator, instance, task)
            if outcome.status == "timeout":
                self._warm_up.hung()
                return outcome
            is_late = first.took_over(timeout)
            if is_late or outcome.status == "ok":
                self._warm_up = None  # this process stays warm
            if not is_late:
                return outcome
        return _Alarm(timeout).attempt(evaluator, instance, task)


class _Timeout(BaseException):
    """Passes the `except Exception` of a solver."""


class _Alarm:
    """Interrupts a run at its timeout. Signals reach only the main thread; in another, the run
    goes on to its end and is a timeout all the same."""

    def __init__(self, timeout: float, extra: float = 0) -> None:
        self._timeout = timeout
        self._limit = timeout + extra
        self._began = math.inf
        self._is_waived = False
        self._can_signal = threading.current_thread() is threading.main_thread()

    def attempt(self, evaluator: Evaluator, instance: object, task: Task) -> Outcome:
        outcome, children = timed_out(self._timeout), multiprocessing.active_children()
        with suppress(_Timeout), ExitStack() as stack:
            if self._can_signal:
                before = signal.signal(signal.SIGALRM, self._ring)
                stack.callback(signal.signal, signal.SIGALRM, before)
                stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            outcome = attempt(evaluator, instance, task, self._start)
        if not self.took_over(self._limit):
            return outcome
        for child in set(multiprocessing.active_children()).difference(children):
            child.kill()  # a pool would go on with its tasks, and Python would wait for it
        return timed_out(self._timeout)

    def took_over(self, seconds: float) -> bool:
        return not self._is_waived and time.monotonic() > self._began + seconds

    def _start(self, at: float) -> None:
        self._began = at
        if self._can_signal:  # it rings again, in case a solver catches everything
            left = at + self._timeout - time.monotonic()
            signal.setitimer(signal.ITIMER_REAL, max(left, 1e-3), 0.1)

    def _ring(self, _: int, frame: FrameType | None) -> None:
        modules = [one.f_globals.get("__name__") for one, _ in traceback.walk_stack(frame)]
        if any(module in _DEBUGGERS for module in modules):
            self._is_waived = True
        elif self.took_over(self._limit) and attempt.__module__ in modules:
            raise _Timeout
