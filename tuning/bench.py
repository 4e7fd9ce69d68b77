"""Answers requests for runs: from the record where it has them, and else from the workers."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.parameters import Params
from tuning.analysis.gaps import Floats, References
from tuning.progress import Progress
from tuning.record import Record
from tuning.strategies.strategy import Plain, Request
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.plan import Plan
from tuning.workers.task import Task

if TYPE_CHECKING:
    from tuning.workers.pool import Pool


class RecordedBench:
    """One configuration's requests in a stage are equal, or have no block in common."""

    def __init__(
        self, plan: Plan, record: Record, start_pool: Callable[[], "Pool"], progress: Progress
    ) -> None:
        self._plan, self._record, self._progress = plan, record, progress
        self.seed, self._start_pool = plan.seed, start_pool
        self.references = References(record.instances(), record.fact("direction"))
        self._requested: set[Request] = set()
        self._outstanding: Counter[Request] = Counter()
        self._open: dict[tuple[int, str], list[Request]] = {}

    @cached_property
    def _pool(self) -> "Pool":
        """Started by the first run that the record lacks, so a finished study needs no Ray."""
        return self._start_pool()

    def request(self, params: Params, label: str, stage: Stage, blocks: range) -> Request:
        request = Request(self._record.number(params, label), stage, blocks)
        if request not in self._requested:
            self._requested.add(request)
            done = {run.block for run in self._record.runs_on(*request)}
            self._progress.skip(len(done))
            if missing := len(blocks) - len(done):
                task_of = partial(self._task, request, params)
                self._pool.submit(task_of, (block for block in blocks if block not in done))
                self._outstanding[request] = missing
                self._open.setdefault((request.configuration, stage), []).append(request)
        return request

    def gaps(self, request: Request) -> Floats:
        return self.references.gaps(*self._values([request]))

    def settle(self, requests: Sequence[Request]) -> None:
        if self.references.open.any():
            self.references.settle(*self._values(requests))

    def _values(self, requests: Sequence[Request]) -> tuple[Floats, Any]:
        """Of their runs, once all are made; and each one's instance."""
        for request in requests:
            while request in self._outstanding:
                self._collect(0.2)
        runs = (run for request in requests for run in self._record.runs_on(*request))
        pairs = ((run.value, run.instance) for run in runs)
        values, instances = np.fromiter(pairs, np.dtype((float, 2))).T
        return values, instances.astype(int)

    def decide(self, name: str, work: Callable[[], Plain], *, again: bool) -> Plain:
        recorded: Plain | None = self._record.fact(name)
        if recorded is not None and not again:
            return recorded
        thinker = ThreadPoolExecutor(1)
        thought = thinker.submit(work)
        thinker.shutdown(wait=False)
        while self._outstanding and not thought.done():  # workers get their next runs from here
            self._collect(0.02)
        decided = thought.result()
        if recorded is not None:
            return recorded
        self._record.set_fact(name, decided)
        return decided

    def _collect(self, patience: float) -> None:
        finished = self._pool.collect(patience)
        self._record.add_runs(finished)
        for run in finished:
            among = self._open[run.configuration, run.stage]
            request = next(one for one in among if run.block in one.blocks)
            self._outstanding[request] -= 1
            if not self._outstanding[request]:
                del self._outstanding[request]
                among.remove(request)
        if finished:
            self._progress.advance(Stage(finished[-1].stage), len(finished))

    def _task(self, request: Request, params: Params, block: int) -> Task:
        plan, stage = self._plan, request.stage
        instance, seed = plan.instance_of(stage, block), seed_of(plan.seed, stage, block)
        return Task(request.configuration, stage.value, block, instance, seed, params)
