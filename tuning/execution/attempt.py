"""One run, wherever it is made: and how it is stopped at its limit."""

import math
import multiprocessing
import signal
import threading
import time
import traceback
from bdb import BdbQuit
from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import FrameType
from typing import Any

import psutil

from tuning.runs.outcome import Outcome, Status, failure
from tuning.targets.clock import Clock
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task

_DEBUGGERS = ("bdb", "pydevd")

Begin = Callable[[float], None]  # hears from when the run's time counts


def attempt(evaluator: Evaluator, instance: Any, task: Task, begin: Begin | None = None) -> Outcome:
    try:
        if not begin:
            return evaluator.evaluate(instance, task)
        evaluator.prepare(instance, task)
        with Clock(begin):
            return evaluator.evaluate(instance, task)
    except (OSError, ImportError, BdbQuit):
        raise
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")


class CutoffTimer:
    """Stops runs at a limit in seconds."""

    def __init__(self) -> None:
        self._lag = 0.0  # by how much a run has outlasted the seconds that it gave

    def allowed(self, task: Task) -> float:
        """Gives the wall time after which a run is stopped. A solver's clock may omit its start."""
        return task.reader.allowed_seconds(task.limits) + 2 * self._lag

    def attempt(
        self, evaluator: Evaluator, instance: Any, task: Task, begin: Begin | None = None
    ) -> Outcome:
        if (allowed := self.allowed(task)) == math.inf:
            return attempt(evaluator, instance, task, begin)
        alarm = Alarm(allowed, begin=begin, spared=set(psutil.Process().children(recursive=True)))
        if (outcome := alarm.attempt(evaluator, instance, task)) is None:
            return task.stopped()
        if outcome.status == Status.OK and outcome.seconds is not None:
            self._lag = max(self._lag, alarm.seconds - outcome.seconds)
        return outcome


class _Stop(BaseException):
    """Passes the `except Exception` of a solver."""


class Alarm:
    """Interrupts a run. Signals reach only the main thread; in another, the run goes on to its end
    and is too late all the same."""

    def __init__(
        self,
        seconds: float,
        *,
        rings_after: float = math.inf,
        begin: Begin | None = None,
        spared: set[psutil.Process] | None = None,
    ) -> None:
        """With `spared`, all other descendants of this process end with the run."""
        self._limit = seconds
        self._first_ring = min(seconds, rings_after)  # an earlier one only looks for a debugger
        self._begin = begin
        self._spared = spared
        self._began = math.inf
        self._is_waived = False
        self._can_signal = threading.current_thread() is threading.main_thread()

    @property
    def seconds(self) -> float:
        """That count so far. None do once a debugger has stopped the run."""
        return 0 if self._is_waived else max(time.monotonic() - self._began, 0)

    def attempt(self, evaluator: Evaluator, instance: object, task: Task) -> Outcome | None:
        """None if it was too late."""
        outcome, children = None, multiprocessing.active_children()
        with suppress(_Stop), ExitStack() as stack:
            if self._can_signal:
                before = signal.signal(signal.SIGALRM, self._ring)
                stack.callback(signal.signal, signal.SIGALRM, before)
                stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            outcome = attempt(evaluator, instance, task, self._start)
        if self.seconds <= self._limit:
            return outcome
        for child in set(multiprocessing.active_children()).difference(children):
            child.kill()  # a pool would go on with its tasks, and Python would wait for it
        return None

    def _start(self, at: float) -> None:
        self._began = at
        if self._begin:
            self._begin(at)
        if self._can_signal:  # it rings again, in case a solver catches everything
            left = at + self._first_ring - time.monotonic()
            signal.setitimer(signal.ITIMER_REAL, min(max(left, 1e-3), 1e8), 0.1)

    def _ring(self, _: int, frame: FrameType | None) -> None:
        stack = [one for one, _ in traceback.walk_stack(frame)]
        if any(one.f_globals.get("__name__") in _DEBUGGERS for one in stack):
            self._is_waived = True
        elif self.seconds > self._limit and any(one.f_code is attempt.__code__ for one in stack):
            if self._spared is not None:  # first, while all still have their parents
                for process in set(psutil.Process().children(recursive=True)) - self._spared:
                    with suppress(psutil.Error):
                        process.kill()
            raise _Stop
