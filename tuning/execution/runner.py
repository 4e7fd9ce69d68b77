"""The process that makes a worker's runs. It can crash or be killed, and the worker lives on."""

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
from tuning.execution.attempt import CutoffTimer
from tuning.runs.outcome import Status, failure, timed_out
from tuning.targets.evaluator import Evaluator
from tuning.targets.task import Task


class Job(NamedTuple):
    """What all runs of a study have in common."""

    evaluator: bytes  # pickled, so that only the runner has to import the solver
    timeout: float | None
    starts_processes: bool
    output: str = os.devnull  # the file for all that the solver prints; Ray would keep it


class Begun(NamedTuple):
    """The instance is prepared and the kernel compiled, so the timeout counts from here.

    It is sent again whenever the run's clock stops or goes on.
    """

    at: float
    is_cold: bool  # it is this process's first run, and that may be slower
    allowed: float  # seconds, after which the runner itself stops it for its cutoff or cap


class Broken(NamedTuple):
    """The machine's fault and not the configuration's, so it is not recorded."""

    error: Exception


def main(descriptor: int) -> None:
    if sys.platform == "linux":  # PR_SET_PDEATHSIG: a run that hangs ends with its worker
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    os.environ.pop("PYTHONBREAKPOINT", None)  # Ray's debugger, which cannot reach this process
    worker = Connection(descriptor)
    try:
        _serve(worker, *worker.recv())
    except EOFError:
        pass
    except BdbQuit:
        worker.send(Broken(InputError("the solver has a breakpoint. To stop there, use --local.")))
    except InputError as error:
        worker.send(Broken(error))
    except (OSError, ImportError) as error:
        worker.send(Broken(RuntimeError(f"{type(error).__name__}: {error}")))


def _serve(worker: Connection, job: Job, scratch: str) -> None:
    began, is_first, timer = math.inf, True, CutoffTimer()

    def begin(at: float) -> None:
        nonlocal began
        worker.send(Begun(began := at, is_first and evaluator.warms_up, allowed))

    output = os.open(job.output, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(output, stream)
    evaluator: Evaluator = pickle.loads(job.evaluator)
    evaluator.set_up(scratch)
    instances: dict[int, Any] = {}
    worker.send(None)
    while True:
        task: Task = worker.recv()
        if task.instance not in instances:
            instances[task.instance] = pickle.loads(worker.recv_bytes())
        began, allowed = math.inf, timer.allowed(task)
        is_timed = job.timeout or allowed < math.inf
        try:
            instance = instances[task.instance]
            outcome = timer.attempt(evaluator, instance, task, begin if is_timed else None)
        except KeyboardInterrupt:  # no Ctrl-C reaches this process, so the solver raised it
            outcome = failure("KeyboardInterrupt")
        if job.timeout and time.monotonic() > began + job.timeout:
            outcome = timed_out(job.timeout)  # however late the worker looks
        worker.send(outcome)
        is_first &= outcome.status == Status.FAILED  # perhaps before it came to its slow part
