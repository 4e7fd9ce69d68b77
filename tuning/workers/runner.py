"""The process that makes a worker's runs. It can crash or be killed, and the worker lives on."""

import ctypes
import pickle
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from instances.errors import InputError
from tuning.workers.task import Ended, Job, Maker, Task, failure


class Begun(NamedTuple):
    """The instance is prepared and the kernel compiled, so the timeout counts from here."""

    at: float


class Broken(NamedTuple):
    """The machine's fault and not the configuration's, so it is not recorded."""

    error: Exception


def timed_out(timeout: float) -> Ended:
    return Ended("timeout", seconds=timeout, message=f"it ran past the timeout of {timeout:g} s")


def main(descriptor: int) -> None:
    if sys.platform == "linux":  # PR_SET_PDEATHSIG: a run that hangs ends with its worker
        ctypes.CDLL(None).prctl(1, signal.SIGKILL)
    worker = Connection(descriptor)
    try:
        _serve(worker, *worker.recv())
    except EOFError:
        pass
    except InputError as error:
        worker.send(Broken(error))
    except (OSError, ImportError) as error:
        worker.send(Broken(RuntimeError(f"{type(error).__name__}: {error}")))


def _serve(worker: Connection, job: Job, scratch: str) -> None:
    maker: Maker = pickle.loads(job.maker)
    maker.set_up(scratch)
    instances: dict[int, Any] = {}
    worker.send(None)
    while True:
        task: Task = worker.recv()
        if task.instance not in instances:
            instances[task.instance] = pickle.loads(worker.recv_bytes())
        instance = instances[task.instance]
        try:
            if job.timeout:
                maker.prepare(instance, task)
                worker.send(begun := Begun(time.monotonic()))
            ended = maker.make(instance, task)
            if job.timeout and time.monotonic() > begun.at + job.timeout:
                ended = timed_out(job.timeout)  # however late the worker looks
        except (OSError, ImportError):
            raise
        except Exception as error:
            ended = failure(f"{type(error).__name__}: {error}")
        worker.send(ended)
