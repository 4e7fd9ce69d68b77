"""Answers requests for runs: from the record where it has them, and else from the workers."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from solvers.parameters import Params
from tuning.analysis.gaps import gap
from tuning.progress import Progress
from tuning.record import Record
from tuning.strategies.strategy import Request
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.plan import Plan
from tuning.workers.task import Task

if TYPE_CHECKING:
    from tuning.workers.pool import Pool


class RecordedBench:
    def __init__(
        self, plan: Plan, record: Record, start_pool: Callable[[], "Pool"], progress: Progress
    ) -> None:
        self._plan, self._record, self._progress = plan, record, progress
        self._start_pool = start_pool
        self._references = np.array([instance.reference for instance in record.instances()])
        self._direction = record.fact("direction")
        self._requested: set[Request] = set()
        self._outstanding: Counter[tuple[int, str]] = Counter()

    @cached_property
    def _pool(self) -> "Pool":
        """Started by the first run that the record lacks, so a finished study needs no Ray."""
        return self._start_pool()

    def request(self, params: Params, label: str, stage: Stage, blocks: range) -> Request:
        request = Request(self._record.number(params, label), stage, blocks)
        if request not in self._requested:
            self._requested.add(request)
            done = {run.block for run in self._record.runs_on(*request)}
            if missing := len(blocks) - len(done):
                tasks = (
                    self._task(request, block, params) for block in blocks if block not in done
                )
                self._pool.submit(tasks, missing)
                self._outstanding[request.configuration, stage] += missing
        return request

    def gaps(self, request: Request) -> NDArray[np.float64]:
        while self._outstanding[request.configuration, request.stage]:
            finished = self._pool.collect()
            self._record.add_runs(finished)
            self._outstanding.subtract((run.configuration, run.stage) for run in finished)
            self._progress.advance(request.stage, len(finished))
        runs = self._record.runs_on(*request)
        references = self._references[[run.instance for run in runs]]
        return gap(np.array([run.value for run in runs], float), references, self._direction)

    def _task(self, request: Request, block: int, params: Params) -> Task:
        plan, stage = self._plan, request.stage
        instance, seed = plan.instance_of(stage, block), seed_of(plan.seed, stage, block)
        return Task(request.configuration, stage.value, block, instance, seed, params)
