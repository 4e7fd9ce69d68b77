"""A whole study in which the user makes the runs. The manual's reference has these docstrings."""

import logging
import os
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from solvers.solver import whole
from swarmtune.errors import InputError, excerpt
from tuning.api import Result, result_of
from tuning.asked_run import AskedRun, asked_run, id_in, id_of, is_altered, key_in, told_outcome
from tuning.execution.queue import RunFailed
from tuning.opening import Outputs, open_study, release_on_demand
from tuning.runs.limits import RunLimits
from tuning.stages.scheduler import Capacity
from tuning.stages.whole_study import study_scheduler, whole_study
from tuning.study.planning import plan_of
from tuning.study.study import Study
from tuning.targets.registry import forgive_changes
from tuning.targets.task import Task

ASKED = "asked "  # with a run's id, the fact that holds its cutoff until the run is told
NODE = "external"  # since we cannot know where such a run was made

_log = logging.getLogger("swarmtune")


class Tuner:
    """A study whose runs you make yourself: on a batch system, in a laboratory, or in a loop.

    It begins the study in `out/<name>` or resumes it there, as `run` does, and goes through all
    of it, with the confirmation, the record, MLflow and the report. With a fixed `batch` it asks
    for the runs that `run` would make, in whatever order you tell them.

    It holds the folder until the study has finished or you call `close`, which a `with` block
    does at its end. A new `Tuner` for the folder in the same process takes over from the old one.

    Args:
        study: a `Study`, a study file, another tuner's scenario, or a bundled study's name. If
            swarmtune cannot start your solver at all, write `solver = {"external": "NAME"}`.
        out: it holds the study's folder.
        tracking_uri: an MLflow store, by default `MLFLOW_TRACKING_URI` or else `out/mlflow.db`.
        tracking: whether MLflow follows the study.
        report: whether the report is written at the end.
        experiment: the MLflow experiment to use or make. By default the study gets its own.

    Raises:
        InputError: for a mistake in the study, or if the folder holds a different one.

    Example:
        import tuning

        study = tuning.Study(
            name="oven",
            solver={"external": "oven"},
            instances=["rye", "wheat"],
            parameters={"heat": [180, 200, 220]},
            strategy={"kind": "grid", "replicates": 2},
        )
        tuner = tuning.Tuner(study)
        while runs := tuner.ask(8):
            for run in runs:
                tuner.tell(run, 10 + abs(run.params["heat"] - 220) + run.seed % 2)
        print(tuner.result().params)  # {'heat': 220}
    """

    def __init__(
        self,
        study: Study | str | os.PathLike[str],
        *,
        out: str | os.PathLike[str] = "results",
        tracking_uri: str | None = None,
        tracking: bool = True,
        report: bool = True,
        experiment: str | None = None,
    ) -> None:
        started = time.monotonic()
        if not isinstance(study, Study):
            study = Study.load(study)
        outputs = Outputs(Path(out).absolute(), tracking_uri, tracking, report, experiment)
        self._stack = ExitStack()
        self._opened = self._stack.enter_context(open_study(plan_of(study), outputs, started))
        self._plan = self._opened.plan
        self._record = self._opened.record
        self._lock = threading.RLock()
        self._release = weakref.finalize(self, _abandon, self._stack, self._lock)
        release_on_demand(self._record.folder, self._release)

        self._result: Result | None = None
        self._untold: dict[str, Task] = {}  # by id: those that were asked for
        self._to_offer_again: dict[str, Task] = {}  # those of them from before a restart
        self._demand = _Demand()
        with self._closed_on_error():
            if self._opened.is_finished:
                self._finish()
                return
            self._scheduler = study_scheduler(
                self._plan, self._record, self._opened.wall, probes=False
            )
            self._steps = whole_study(self._scheduler, Capacity(self._demand.workers))
            if self._record.facts(ASKED):
                self._take_up_untold()

    def ask(self, count: int = 1) -> list[AskedRun]:
        """Gives runs to make. After a restart, those that were never told come first.

        Args:
            count: how many you can take. You may get fewer.

        Returns:
            No run if the study has finished, or if it needs the outcomes of runs that you hold.

        Raises:
            RuntimeError: if every run of the choosing has failed.
        """
        count = whole("count", count, 1)
        with self._lock:
            if self._result:
                return []
            self._require_open()
            with self._closed_on_error():
                self._demand.runs = len(self._untold) - len(self._to_offer_again) + count
                self._advance()
                if self._result:
                    return []
                return [asked_run(self._plan, task) for task in self._hand_out(count)]

    def tell(self, run: AskedRun | str, outcome: object) -> None:
        """Records the outcome of a run. Runs may be told in any order, and from any thread.

        Args:
            run: one that `ask` gave, also before a restart, or its `id`.
            outcome: what a function would return: a number, or a dict of figures. Or the
                exception that it raised, which makes it a failed run. We cannot time your runs,
                so give their `seconds` if the study needs them.

        Raises:
            InputError: if the run has been told already, was never asked for, or lacks the
                `seconds` that the study needs. Nothing is recorded then.
            RuntimeError: if every run of the choosing has failed.
        """
        with self._lock:
            run_id = id_in(run)
            if self._result:
                raise InputError(
                    f"the study has finished, so the run {run_id} has been told already or was "
                    "never asked for. Call result()."
                )
            self._require_open()
            if run_id not in self._untold:
                self._tell_unawaited(run_id)
                return
            task = self._untold[run_id]
            if isinstance(run, AskedRun) and is_altered(run, asked_run(self._plan, task)):
                raise InputError(
                    f"the run {run_id} was never asked for with these params, this instance and "
                    "this seed. Make and tell it as ask() gave it."
                )
            finished = task.finished(told_outcome(self._plan, task, outcome), NODE)
            with self._closed_on_error():
                forgive_changes(self._plan.target)
                self._scheduler.tell([finished])
                self._record.drop_fact(ASKED + run_id)
                del self._untold[run_id]
                self._to_offer_again.pop(run_id, None)
                if not self._scheduler.runs_under_way:  # it may have been the last
                    self._advance()

    @property
    def finished(self) -> bool:
        """Whether the study has its confirmed recommendation."""
        return self._result is not None

    def result(self) -> Result:
        """Gives the study as `run` does. Until it has finished, that has only the runs so far."""
        with self._lock:
            if self._result:
                return self._result
            if self._release.alive:
                self._record.publish()
            return Result(self._record.folder)

    def close(self) -> None:
        """Waits for MLflow to catch up, and lets go of the folder. No outcome depends on it."""
        with self._lock:
            if self._release.detach():
                self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind:
            self._release()
        else:
            self.close()

    def _advance(self) -> None:
        """Takes the study on until it waits for a run, or has finished."""
        self._scheduler.tell([])  # so that a budget in wall time sees the clock
        try:
            patience = next(self._steps, None)
        except RunFailed as error:  # we cannot try such runs again, as `run` would
            self._record.forget_doubtful_runs()
            cure = "Correct that, and make a new Tuner: these failures will not count."
            raise RunFailed(f"{error}\n{cure}") from None
        if patience is None:
            self._finish()

    def _finish(self) -> None:
        self._result = result_of(self._opened.finish())
        self.close()

    def _hand_out(self, count: int) -> list[Task]:
        again = list(self._to_offer_again)[:count]
        tasks = [self._to_offer_again.pop(run_id) for run_id in again]
        new: dict[str, Task] = {}
        while self._scheduler.queue and len(tasks) + len(new) < count:
            task = self._scheduler.queue.take()
            new[id_of(self._plan, task)] = task
        self._record.set_facts({ASKED + run_id: task.limits.cutoff for run_id, task in new.items()})
        self._record.publish()
        self._untold |= new
        return [*tasks, *new.values()]

    def _take_up_untold(self) -> None:
        """Takes the runs out of the queue that were asked for before a restart."""
        asked = self._record.facts(ASKED)
        for run_id in [run_id for run_id in asked if self._is_recorded(run_id)]:
            self._record.drop_fact(ASKED + run_id)  # `run` has made it meanwhile
            del asked[run_id]
        self._advance()
        if self._result:
            return
        queue = self._scheduler.queue
        others = []
        while queue and len(self._untold) < len(asked):
            task = queue.take()
            run_id = id_of(self._plan, task)
            if run_id in asked:  # with the cutoff that it got then, which a wall time decides
                limits = task.limits.replaced_by(RunLimits(cutoff=asked[run_id]))
                self._untold[run_id] = task._replace(limits=limits)
            else:
                others.append(task)
        queue.put_back(others)
        self._to_offer_again = dict(self._untold)

    def _tell_unawaited(self, run_id: str) -> None:
        if self._is_recorded(run_id):
            raise InputError(f"the run {run_id} has been told already. Tell each run once.")
        if run_id not in self._record.facts(ASKED):
            raise InputError(
                f"the run {excerpt(run_id)} was never asked for in {self._record.folder}. Tell "
                "only what ask() gave for this study."
            )
        _log.warning("The run %s is left out: the study went on without it.", run_id)
        self._record.drop_fact(ASKED + run_id)

    def _is_recorded(self, run_id: str) -> bool:
        key = key_in(run_id)
        if key is None or self._record.run(key) is None:
            return False
        task = self._plan.task(key, self._record.configurations()[key.configuration])
        return id_of(self._plan, task) == run_id

    def _require_open(self) -> None:
        if not self._release.alive:
            raise InputError(
                f"this Tuner is closed, or another has taken over {self._record.folder}. Make a "
                "new one: it goes on where this one ended."
            )

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        """Steps that were interrupted cannot go on, but a new `Tuner` can from the record."""
        try:
            yield
        except BaseException:
            self._release()
            raise


@dataclass
class _Demand:
    """How many runs the user has, or wants, at once. The steps must not refer to their `Tuner`, or
    dropping that would not free the folder."""

    runs: int = 1

    def workers(self) -> int:
        return self.runs


class _Abandoned(Exception):
    """Ends a study's contexts as an interruption does, without waiting for MLflow."""


def _abandon(stack: ExitStack, lock: threading.RLock) -> None:
    with lock, suppress(_Abandoned), stack:
        raise _Abandoned
