"""The process that makes a worker's runs. It can crash or be killed, and the worker lives on."""

import ctypes
import pickle
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from tuning.workers.task import Job, Task

MAX_MESSAGE = 2000


class Begun(NamedTuple):
    """The instance is prepared and the kernel compiled, so the timeout counts from here."""

    at: float


class Ended(NamedTuple):
    status: str
    value: int | float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    message: str | None = None


class Broken(NamedTuple):
    """The machine's fault and not the configuration's, so it is not recorded."""

    message: str


def timed_out(timeout: float) -> Ended:
    return Ended("timeout", seconds=timeout, message=f"it ran past the timeout of {timeout:g} s")


def main(descriptor: int) -> None:
    if sys.platform == "linux":  # PR_SET_PDEATHSIG: a run that hangs ends with its worker
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    worker = Connection(descriptor)
    try:
        _serve(worker, worker.recv())
    except EOFError:
        pass
    except (OSError, ImportError) as error:
        worker.send(Broken(_described(error)))


def _serve(worker: Connection, job: Job) -> None:
    solver, limits = pickle.loads(job.solver)
    instances: dict[int, Any] = {}
    worker.send(None)
    while True:
        task: Task = worker.recv()
        if task.instance not in instances:
            instances[task.instance] = pickle.loads(worker.recv_bytes())
        instance = instances[task.instance]
        try:
            if job.timeout:
                solver.warm_up(instance, task.params)
                worker.send(begun := Begun(time.monotonic()))
            run = solver.run(instance, task.params, task.seed, limits)
            ended = Ended("ok", run.value, run.evaluations, run.seconds)
            if job.timeout and time.monotonic() > begun.at + job.timeout:
                ended = timed_out(job.timeout)  # however late the worker looks
        except (OSError, ImportError):
            raise
        except Exception as error:
            ended = Ended("failed", message=_described(error))
        worker.send(ended)


def _described(error: Exception) -> str:
    text = f"{type(error).__name__}: {error}"[:MAX_MESSAGE]
    return text.encode(errors="replace").decode()
