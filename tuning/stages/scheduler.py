"""Answers requests for runs: from the record where it has them, and else through the queue.

Nothing here waits. A stage is a generator, which yields while it needs runs that are not there yet.
Whoever loops over it takes tasks from the queue, and tells the scheduler their outcomes.
"""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from solvers.parameters import Params
from tuning.execution.queue import RunQueue
from tuning.runs.blocks import Stage
from tuning.runs.run import FinishedRun, RunKey
from tuning.stages.silence import Silence
from tuning.stages.wall import Wall
from tuning.storage.data_files import DataFiles
from tuning.storage.record import ENDED_EARLY, Record
from tuning.strategies.strategy import Evaluation, Request
from tuning.study.plan import Plan
from tuning.targets.task import Task

PATIENCE = 0.2  # seconds

Returned = TypeVar("Returned")
# Each step yields for how many seconds it can wait for a run, before it wants to be resumed.
Steps = Generator[float, None, Returned]


class Capacity(NamedTuple):
    """What the stages know of whoever makes the runs.

    Attributes:
        workers: gives how many runs could go on at once, for now.
        in_background: whether runs go on while a batch is proposed, if they are handed out.
        clock: gives the time in seconds.
    """

    workers: Callable[[], int]
    in_background: bool = False
    clock: Callable[[], float] = time.monotonic


class Scheduler:
    """Keeps track of the runs that have been asked for.

    Args:
        plan: that of the study.
        record: it answers for the runs that it has, and gets the others.
        queue: it gets the tasks that are to be made.
        wall: the budget in wall time, if there is one.

    Attributes:
        runs_under_way: how many are in the queue, or have been taken from it and not told.
        was_ended_early: whether `end_choosing` has taken effect.
    """

    def __init__(
        self, plan: Plan, record: Record, queue: RunQueue, wall: Wall | None = None
    ) -> None:
        self.plan = plan
        self.record = record
        self.queue = queue
        self.wall = wall
        self.runs_under_way = 0
        self.was_ended_early = bool(record.fact(ENDED_EARLY))
        self.data_files = DataFiles(record, plan)
        self.data_files.note_new()
        self.silence = Silence(plan, record)
        self._should_end = False
        self._numbers: dict[str, int] = {}
        self._params: dict[int, Params] = {}
        self._submitted: set[tuple[int, str, range]] = set()
        self._repeating: set[RunKey] = set()
        # By configuration and stage: how many runs each range of blocks still lacks.
        self._lacking: defaultdict[tuple[int, str], Counter[range]] = defaultdict(Counter)

    def submit(self, request: Request) -> None:
        """Puts those of the request's runs into the queue that the record lacks."""
        number = self._number(request)
        key = (number, request.stage, request.blocks)
        if self.is_over(request.stage) or key in self._submitted:
            return
        self._submitted.add(key)
        done = self.record.blocks_done(number, request.stage, request.blocks)
        lacking = len(request.blocks) - len(done)
        if lacking:
            self._lacking[number, request.stage][request.blocks] = lacking
            self.runs_under_way += lacking
            blocks = (block for block in request.blocks if block not in done)
            self.queue.add(partial(self._task, number, request), blocks)

    def is_done(self, request: Request) -> bool:
        """Whether no more of a submitted request's runs will be started."""
        return not self._lacks_runs(request) or self.is_over(request.stage)

    def wait(self, request: Request) -> Steps[Evaluation]:
        """Gives the outcomes of a submitted request, once they are there."""
        while self._lacks_runs(request):
            if self.is_over(request.stage) and self.queue:  # runs under way may end; none starts
                self._strike(self.queue.take().key)
            else:
                yield PATIENCE
        number = self._number(request)
        runs = list(self.record.runs_on(number, request.stage, request.blocks))
        curves = [run.outcome.curve for run in runs]
        return Evaluation(request, number, self.plan.objectives.outcomes(runs), curves)

    def evaluate(self, requests: Sequence[Request]) -> Steps[list[Evaluation]]:
        """Submits the requests, unless that was done before, and waits for all of them."""
        for request in requests:
            self.submit(request)
        evaluations = []
        for request in requests:
            evaluation = yield from self.wait(request)
            evaluations.append(evaluation)
        return evaluations

    def repeat(self, tasks: Sequence[Task]) -> Steps[list[FinishedRun]]:
        """Has those of these repeats made that the record lacks, and gives them all."""
        lacking = [task for task in tasks if self.record.run(task.key) is None]
        self._repeating = {task.key for task in lacking}
        self.runs_under_way += len(lacking)
        self.queue.put_back(lacking)
        while self._repeating:
            yield PATIENCE
        return [run for task in tasks if (run := self.record.run(task.key))]

    def tell(self, runs: Sequence[FinishedRun]) -> list[FinishedRun]:
        """Takes runs that were taken from the queue, and gives them as they were recorded.

        Without any, it only notes the time.
        """
        recorded = []
        if runs:
            self.data_files.note_written()
        for run in map(self.silence.checked, runs):
            if run.key in self._repeating and not run.outcome.has_failed:
                self.record.add_repeat(run)
                self._strike(run.key)
            else:
                recorded.append(run)
        if recorded:
            self.record.add_runs(recorded)
            self.queue.finish(recorded)
            for run in recorded:
                self._strike(run.key)
            self._end_if_wanted()
        if self.wall:
            self.wall.note(len(runs))
        return recorded

    def end_choosing(self) -> None:
        """Ends the stage `tune`, as soon as some configuration has the runs to be recommended."""
        self._should_end = True
        self._end_if_wanted()

    def is_over(self, stage: Stage) -> bool:
        """Whether no more runs of this stage may start."""
        if stage != Stage.TUNE:
            return False
        return self.was_ended_early or (self.wall is not None and self.wall.has_ended)

    def params_of(self, configuration: int) -> Params:
        """Gives the parameters of a configuration that has been submitted."""
        return self._params[configuration]

    def _end_if_wanted(self) -> None:
        is_wanted = self._should_end and not self.was_ended_early
        if is_wanted and self.record.has_success(self.plan.strategy.least_runs()):
            self.was_ended_early = True
            self.record.set_fact(ENDED_EARLY, True)

    def _number(self, request: Request) -> int:
        key = json.dumps(request.params)
        if key not in self._numbers:
            self._numbers[key] = self.record.number(request.params, request.label)
            self._params[self._numbers[key]] = request.params
        return self._numbers[key]

    def _lacks_runs(self, request: Request) -> bool:
        return request.blocks in self._lacking.get((self._number(request), request.stage), ())

    def _task(self, number: int, request: Request, block: int) -> Task:
        limits = request.limits_of(block)
        if self.wall and request.stage == Stage.TUNE:
            limits = self.plan.objectives.within(limits, self.wall.longest_run())
        return self.plan.task(RunKey(number, request.stage, block), request.params, limits)

    def _strike(self, key: RunKey) -> None:
        """Stops waiting for a run."""
        self.runs_under_way -= 1
        if key in self._repeating:
            self._repeating.remove(key)
            return
        lacking = self._lacking[key.configuration, key.stage]
        blocks = next(blocks for blocks in lacking if key.block in blocks)
        lacking[blocks] -= 1
        if not lacking[blocks]:
            del lacking[blocks]
        if not lacking:
            del self._lacking[key.configuration, key.stage]
