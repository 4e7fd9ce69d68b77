"""The process that makes a worker's runs. It can crash or be killed, and the worker lives on.

The worker sends the job, and the runner answers None once it has loaded the solver. Then the worker
sends one task at a time, with the seconds that it is allowed, and its instance if that is new. The
runner answers with a `ClockStarted` if the run has a time limit, and then with a `TimedOutcome`.
"""

import ctypes
import math
import os
import pickle
import signal
import sys
import time
from bdb import BdbQuit
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from swarmtune.errors import InputError
from tuning.execution.attempt import TimedOutcome, attempt_within
from tuning.execution.leftovers import Leftovers, adopting_orphans
from tuning.runs.outcome import Status, failure, timed_out
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task

_PR_SET_PDEATHSIG = 1  # has Linux send a process a signal when its parent dies
_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2


class RunnerSetup(NamedTuple):
    """Holds what all runs of a study have in common.

    Attributes:
        evaluator: the solver. It is pickled, so that only the runner has to import it.
        timeout: the study's timeout in seconds, if it has one.
        starts_processes: whether the solver may leave processes behind.
        output_file: takes all that the solver prints, which Ray would otherwise keep.
        fresh_process: whether each run gets a runner of its own. None leaves that to a check.
        watches_memory: whether the run that fills the machine's memory is killed.
        memory: the bytes that a run may hold, if the study limits them.
    """

    evaluator: bytes
    timeout: float | None
    starts_processes: bool
    output_file: str = os.devnull
    fresh_process: bool | None = False
    watches_memory: bool = False
    memory: int | None = None


class ClockStarted(NamedTuple):
    """Says that the instance is prepared and the kernel compiled, so that the run's time counts.

    It is sent again whenever the run's clock stops or goes on.

    Attributes:
        counts_from: the moment from which the run counts, by `time.monotonic`.
        is_cold: whether this is the process's first run, and may be slower for that.
    """

    counts_from: float
    is_cold: bool


class RunnerFailure(NamedTuple):
    """Says that the runner cannot go on. No configuration is at fault, so it is not recorded."""

    error: Exception


def main(descriptor: int) -> None:
    """Makes the runs that the worker sends, until the worker has gone.

    Args:
        descriptor: the file descriptor of this process's end of the pipe to the worker.
    """
    if sys.platform == "linux":  # so a run that hangs ends with its worker
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    os.environ.pop("PYTHONBREAKPOINT", None)  # Ray's debugger, which cannot reach this process
    worker = Connection(descriptor)
    try:
        job, scratch = worker.recv()
        _redirect_output(job.output_file)
        with adopting_orphans():  # so all that the solver starts can be found
            _Runner(worker, job, scratch).serve()
    except EOFError:
        pass
    except BdbQuit:
        message = "the solver has a breakpoint. To stop there, use --local, without fresh_process."
        worker.send(RunnerFailure(InputError(message)))
    except InputError as error:
        worker.send(RunnerFailure(error))
    except (OSError, ImportError) as error:
        worker.send(RunnerFailure(RuntimeError(f"{type(error).__name__}: {error}")))


def _redirect_output(file: str) -> None:
    descriptor = os.open(file, os.O_WRONLY)
    os.dup2(descriptor, _STANDARD_OUTPUT)
    os.dup2(descriptor, _STANDARD_ERROR)


class _Runner:
    """Loads the solver, and makes its runs.

    Args:
        worker: the pipe to the worker.
        job: what all runs have in common.
        scratch: a folder for the files that travelled with the solver.
    """

    def __init__(self, worker: Connection, job: RunnerSetup, scratch: str) -> None:
        self._worker = worker
        self._timeout = job.timeout
        self._evaluator: Evaluator = pickle.loads(job.evaluator)
        self._evaluator.set_up(scratch)
        self._instances: dict[int, Any] = {}
        self._leftovers = Leftovers(shares_process=False)
        self._is_cold = self._evaluator.warms_up
        self._counts_from = math.inf  # of the current run

    def serve(self) -> None:
        """Answers each task with its outcome. It ends with EOFError once the worker has gone."""
        self._worker.send(None)
        while True:
            task, allowed_seconds = self._worker.recv()
            if task.instance not in self._instances:
                self._instances[task.instance] = pickle.loads(self._worker.recv_bytes())
            with self._leftovers.ended():
                timed = self._attempt(self._instances[task.instance], task, allowed_seconds)
            self._worker.send(timed)
            if timed.outcome.status != Status.FAILED:  # a failure may come before the slow part
                self._is_cold = False

    def _attempt(self, instance: Any, task: Task, allowed_seconds: float) -> TimedOutcome:
        self._counts_from = math.inf
        listener = None
        if self._timeout or allowed_seconds < math.inf:
            listener = self._report_clock
        try:
            timed = attempt_within(allowed_seconds, self._evaluator, instance, task, listener)
        except KeyboardInterrupt:  # no Ctrl-C reaches this process, so the solver raised it
            timed = TimedOutcome(failure("KeyboardInterrupt"), time.monotonic() - self._counts_from)
        if self._timeout and time.monotonic() > self._counts_from + self._timeout:
            return timed._replace(outcome=timed_out(self._timeout))  # however late the worker looks
        return timed

    def _report_clock(self, counts_from: float) -> None:
        self._counts_from = counts_from
        self._worker.send(ClockStarted(counts_from, self._is_cold))
