"""Makes runs one after another in this process, where a debugger can reach them."""

import logging
import pickle
from bdb import BdbQuit
from contextlib import ExitStack, closing, suppress
from functools import cache, cached_property, partial
from typing import ClassVar

from swarmtune.errors import InputError
from tuning.execution.executor import Options
from tuning.execution.in_process import InProcess
from tuning.execution.jobs import job_of
from tuning.execution.lessons import Lessons
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.runner import RunnerSetup
from tuning.execution.worker import Worker
from tuning.runs.run import FinishedRun
from tuning.study.plan import Plan
from tuning.targets.evaluator import CannotTravel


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
        if plan.fresh_process:
            _require_copy(plan, "solver.fresh_process is true")
        if plan.needs.memory:
            _require_copy(plan, "limits.memory is set")
        self._plan = plan
        self._lessons = Lessons()
        self._opened = ExitStack()
        instances = plan.instances
        self._instance = cache(lambda number: instances[number].packed(ships=False))

    def workers(self) -> int:
        """Gives 1, since it makes one run at a time."""
        return 1

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        """Makes the queue's next run, however long that takes."""
        try:
            run = self._worker.run_one(queue.take())
        except BdbQuit:  # the user left the debugger, which says nothing about the configuration
            raise KeyboardInterrupt from None
        except (OSError, ImportError) as error:
            raise RunFailed(f"cannot make runs: {type(error).__name__}: {error}") from error
        self._lessons.hear(self._worker.lessons.about(()))
        return [run]

    def close(self) -> None:
        """Ends the runner, or undoes what the solver's set-up did to this process."""
        self._opened.close()

    @cached_property
    def _worker(self) -> Worker:
        plan = self._plan
        if plan.target.needs_runner or plan.fresh_process or plan.needs.memory:
            worker = Worker(job_of(plan), self._pickled_instance)
            return self._opened.enter_context(closing(worker))
        evaluator = plan.target.evaluator()
        job = RunnerSetup(b"", plan.timeout, plan.target.starts_processes)
        if evaluator.keeps_state and plan.fresh_process is None:
            # The copy for fresh processes is taken before a run can change the function's state.
            with suppress(Exception):  # without one, there is no check
                job = job_of(plan)
        self._opened.callback(evaluator.close)
        evaluator.set_up("")
        in_process = partial(InProcess, evaluator, plan.timeout, self._instance)
        worker = Worker(job, self._pickled_instance, in_process)
        return self._opened.enter_context(closing(worker))

    def _pickled_instance(self, number: int) -> bytes:
        return pickle.dumps(self._instance(number))


def _require_copy(plan: Plan, reason: str) -> None:
    """Refuses a function that has to run in another process, and cannot be sent there."""
    try:
        job_of(plan)
    except CannotTravel as error:
        raise InputError(
            f"{reason}, but the function cannot be sent to another process: {error}. Create that "
            "inside it, or remove the key."
        ) from None
