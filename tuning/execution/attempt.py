"""Makes one run in this process, and stops it at its limit."""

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
from typing import Any, NamedTuple

import psutil

from tuning.runs.outcome import Outcome, failure
from tuning.targets.clock import Clock
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task

_DEBUGGER_MODULES = ("bdb", "pydevd")
_RING_INTERVAL_SECONDS = 0.1  # an alarm rings again, in case a solver catches everything
_MIN_TIMER_SECONDS = 1e-3  # zero would turn the timer off
_MAX_TIMER_SECONDS = 1e8

# It is told each new time from which a run counts, by `time.monotonic`.
ClockListener = Callable[[float], None]


def attempt(
    evaluator: Evaluator, instance: Any, task: Task, listener: ClockListener | None = None
) -> Outcome:
    """Makes a run. An error of the solver becomes a failed run, and one of the machine is raised.

    Args:
        evaluator: the solver, already set up.
        instance: the task's instance, as the evaluator takes it.
        task: the run to make.
        listener: with one, the run is prepared first, so that this does not count as its time.
    """
    try:
        if listener is None:
            return evaluator.evaluate(instance, task)
        evaluator.prepare(instance, task)
        with Clock(listener):
            return evaluator.evaluate(instance, task)
    except (OSError, ImportError, BdbQuit):
        raise
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")


class TimedOutcome(NamedTuple):
    """Holds a run's outcome, and how long the run took by our clock.

    Attributes:
        seconds: None if we stopped the run for its cutoff or cap, or never timed it.
    """

    outcome: Outcome
    seconds: float | None


def attempt_within(
    allowed_seconds: float,
    evaluator: Evaluator,
    instance: Any,
    task: Task,
    listener: ClockListener | None = None,
) -> TimedOutcome:
    """Makes a run as `attempt` does, and stops it for its cutoff or cap after so many seconds."""
    if allowed_seconds == math.inf:
        return TimedOutcome(attempt(evaluator, instance, task, listener), seconds=None)
    alarm = Alarm(allowed_seconds, listener=listener, spared=_descendants())
    outcome = alarm.attempt(evaluator, instance, task)
    if outcome is None:
        return TimedOutcome(task.stopped(), seconds=None)
    return TimedOutcome(outcome, alarm.seconds)


class _TimeIsUp(BaseException):
    """Ends a run. It passes the `except Exception` of a solver."""


class Alarm:
    """Interrupts one run with a signal.

    Signals reach only the main thread. In another thread, the run goes on to its end, and is too
    late all the same.

    Args:
        seconds: how long the run may take.
        rings_after: the seconds after which it first rings, if that is to be before the limit.
            Such an early ring only looks for a debugger.
        listener: it is told from when the run counts.
        spared: if this is given, all other descendants of this process end with the run.
    """

    def __init__(
        self,
        seconds: float,
        *,
        rings_after: float = math.inf,
        listener: ClockListener | None = None,
        spared: set[psutil.Process] | None = None,
    ) -> None:
        self._limit_seconds = seconds
        self._first_ring_seconds = min(seconds, rings_after)
        self._listener = listener
        self._spared = spared
        self._counts_from = math.inf
        self._has_seen_debugger = False
        self._can_signal = threading.current_thread() is threading.main_thread()

    @property
    def seconds(self) -> float:
        """The time that the run has taken so far. It is 0 once a debugger has stopped the run."""
        if self._has_seen_debugger:
            return 0
        return max(time.monotonic() - self._counts_from, 0)

    def attempt(self, evaluator: Evaluator, instance: object, task: Task) -> Outcome | None:
        """Makes a run as the function `attempt` does, but gives None if it was too late."""
        outcome = None
        earlier_children = multiprocessing.active_children()
        with suppress(_TimeIsUp), ExitStack() as stack:
            if self._can_signal:
                earlier_handler = signal.signal(signal.SIGALRM, self._ring)
                stack.callback(signal.signal, signal.SIGALRM, earlier_handler)
                stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            outcome = attempt(evaluator, instance, task, self._count_from)
        if self.seconds <= self._limit_seconds:
            return outcome
        for child in set(multiprocessing.active_children()).difference(earlier_children):
            child.kill()  # a pool would go on with its tasks, and Python would wait for it
        return None

    def _count_from(self, moment: float) -> None:
        self._counts_from = moment
        if self._listener:
            self._listener(moment)
        if self._can_signal:
            seconds_left = moment + self._first_ring_seconds - time.monotonic()
            delay = min(max(seconds_left, _MIN_TIMER_SECONDS), _MAX_TIMER_SECONDS)
            signal.setitimer(signal.ITIMER_REAL, delay, _RING_INTERVAL_SECONDS)

    def _ring(self, _signal: int, interrupted: FrameType | None) -> None:
        frames = [frame for frame, _line in traceback.walk_stack(interrupted)]
        if any(frame.f_globals.get("__name__") in _DEBUGGER_MODULES for frame in frames):
            self._has_seen_debugger = True
            return
        is_within_run = any(frame.f_code is attempt.__code__ for frame in frames)
        if is_within_run and self.seconds > self._limit_seconds:
            self._kill_descendants()  # first, while all still have their parents
            raise _TimeIsUp

    def _kill_descendants(self) -> None:
        if self._spared is None:
            return
        for process in _descendants() - self._spared:
            with suppress(psutil.Error):
                process.kill()


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))
