"""Answers requests for runs: from the record where it has them, and else from an executor."""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

from tuning.execution.executor import Executor
from tuning.execution.progress import Progress
from tuning.execution.set_up_check import SetUpCheck, forget_if_mended
from tuning.execution.wall import Wall
from tuning.runs.blocks import Stage
from tuning.runs.queue import RunQueue
from tuning.runs.run import FinishedRun
from tuning.storage.data_files import DataFiles
from tuning.storage.record import Record
from tuning.strategies.strategy import Batch, Evaluation, Request, Strategy
from tuning.study.plan import Plan
from tuning.targets.evaluator import RunKey


class Scheduler(Protocol):
    """Benchmarks of strategies have one of their own, with no record."""

    def ask(self, strategy: Strategy) -> Batch | None:
        """The strategy's next batch."""

    def submit(self, request: Request) -> None:
        """Returns at once."""

    def is_done(self, request: Request) -> bool:
        """Whether `wait` would not have to."""

    def wait(self, request: Request) -> Evaluation: ...


class Turn(NamedTuple):
    """All that the clock decides about a batch. With it, a resumed study gets the same one."""

    told: list[int]  # since the batch before: requests, numbered in the order of asking
    runs: int


class RecordingScheduler:
    def __init__(
        self,
        plan: Plan[Strategy],
        record: Record,
        executor: Executor,
        progress: Progress,
        wall: Wall | None = None,
        runs_left: int | None = None,
    ) -> None:
        """`runs_left` are by default those of the plan that the record lacks."""
        self._plan = plan
        self._record = record
        self._of = record.study().entries
        self._executor = executor
        self._progress = progress
        self._wall = wall
        self._data = DataFiles(record, plan)
        self._data.note_new()
        self._queue = RunQueue(0, has_success=True)  # for the runs that are made again
        forget_if_mended(record, self._again)
        self._set_up = SetUpCheck(record, self._again)
        done = self._unskipped = record.run_count()
        self._queue = RunQueue(
            runs_left or sum(plan.runs().values()) - done, done > record.failures()[0]
        )
        self._batches = 0
        self._turn: Turn | None = None
        self._under_way = 0  # runs
        self._numbers: dict[str, int] = {}
        self._submitted: set[tuple[int, str, range]] = set()
        # By configuration and stage: how many runs each range of blocks still lacks.
        self._lacking: defaultdict[tuple[int, str], Counter[range]] = defaultdict(Counter)

    def ask(self, strategy: Strategy) -> Batch | None:
        """Proposals are recorded, so that a resumed study gets the same on any machine."""
        name = f"batch {self._batches + 1}"
        recorded = self._record.fact(name)
        if recorded is None and self._is_over(Stage.TUNE):
            return None
        if self._executor.in_background and self._lacking:
            thread = ThreadPoolExecutor(1)
            asking = thread.submit(strategy.ask, recorded)
            thread.shutdown(wait=False)
            while self._lacking and not asking.done():  # workers get their next runs from here
                self._collect(0.02)
            batch = asking.result()
        else:
            batch = strategy.ask(recorded)
        self._batches += batch is not None
        if batch and batch.proposals is not None and recorded is None:
            if self._turn:
                self._record.set_fact(f"turn {self._batches}", self._turn)
            self._record.set_fact(name, batch.proposals)
        return batch

    def submit(self, request: Request) -> None:
        params, _, stage, blocks, _ = request
        number = self._number(request)
        if self._is_over(stage) or (number, stage, blocks) in self._submitted:
            return
        self._submitted.add((number, stage, blocks))
        done = self._record.blocks_done(number, stage, blocks)
        self._progress.skip(skipped := min(len(done), self._unskipped))
        self._unskipped -= skipped
        if len(done) < len(blocks):
            self._lacking[number, stage][blocks] = len(blocks) - len(done)
            self._under_way += len(blocks) - len(done)
            missing = (block for block in blocks if block not in done)
            task = self._plan.task
            self._queue.add(
                lambda k: task(number, params, stage, k, self._cap(request, k)), missing
            )

    def is_done(self, request: Request) -> bool:
        lacking = self._lacking.get((self._number(request), request.stage), ())
        return request.blocks not in lacking or self._is_over(request.stage)

    def wait(self, request: Request) -> Evaluation:
        number, stage, blocks = self._number(request), request.stage, request.blocks
        while blocks in self._lacking.get((number, stage), ()):
            if self._is_over(stage) and self._queue:  # runs under way may end; no other starts
                self._strike(self._queue.take().key)
            else:
                self._collect(0.2)
        return Evaluation(request, number, self._record.outcomes(number, stage, blocks, self._of))

    def workers(self) -> int:
        return self._executor.workers()

    def runs_under_way(self) -> int:
        return 0 if self._is_over(Stage.TUNE) else self._under_way

    def now(self) -> float:
        return time.monotonic()

    def poll(self) -> None:
        self._collect(0.05)

    def recorded_turn(self) -> Turn | None:
        if self._record.fact(f"batch {self._batches + 1}") is None:
            return None
        return Turn(*self._record.fact(f"turn {self._batches + 1}"))

    def note_turn(self, turn: Turn) -> None:
        self._turn = turn

    def _number(self, request: Request) -> int:
        if (key := json.dumps(request.params)) not in self._numbers:
            self._numbers[key] = self._record.number(request.params, request.label)
        return self._numbers[key]

    def _cap(self, request: Request, block: int) -> float | None:
        """A time in seconds is also capped where the run would outlast the wall time."""
        cap, goal = request.cap(block), self._plan.goal
        if self._wall and request.stage == Stage.TUNE and goal.is_time and goal.is_on_the_clock:
            assert goal.cutoff
            return min(cap or goal.cutoff, self._wall.longest_run())
        return cap

    def _is_over(self, stage: Stage) -> bool:
        return stage == Stage.TUNE and self._wall is not None and self._wall.has_ended

    def _collect(self, patience: float) -> None:
        try:
            runs = self._executor.collect(self._queue, patience)
        except KeyboardInterrupt:
            self._data.note_written()
            raise
        if runs:
            self._keep(runs)
            self._set_up.check(is_idle=not self._lacking)
        if self._wall:
            self._wall.note(len(runs))

    def _again(self, runs: Sequence[FinishedRun]) -> list[FinishedRun]:
        """Other runs that finish meanwhile are recorded as usual."""
        params, made = self._record.configurations() if runs else {}, list[FinishedRun]()
        self._queue.put_back(
            self._plan.task(number, params[number][0], Stage(stage), block, cap)
            for (number, stage, block), cap in ((run.key, run.cutoff) for run in runs)
        )
        keys = {run.key for run in runs}
        while len(made) < len(keys):
            finished = self._executor.collect(self._queue, 0.2)
            made += [run for run in finished if run.key in keys]
            if others := [run for run in finished if run.key not in keys]:
                self._keep(others)
        return made

    def _keep(self, runs: list[FinishedRun]) -> None:
        self._data.note_written()
        self._record.add_runs(runs)
        self._set_up.note(runs)
        self._queue.finish(runs)
        for run in runs:
            self._strike(run.key)
        self._progress.advance(Stage(runs[-1].stage), len(runs))

    def _strike(self, key: RunKey) -> None:
        """That run is no longer waited for."""
        lacking = self._lacking[key[:2]]
        blocks = next(blocks for blocks in lacking if key[2] in blocks)
        lacking[blocks] -= 1
        self._under_way -= 1
        if not lacking[blocks]:
            del lacking[blocks]
        if not lacking:
            del self._lacking[key[:2]]
