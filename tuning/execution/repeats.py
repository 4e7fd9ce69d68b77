"""Makes a deterministic solver's run once, however often and in whichever stage it is asked for."""

import json
from collections.abc import Callable, Container, Iterable, Iterator

from solvers.parameters import Params
from tuning.execution.scheduler import Scheduler
from tuning.objectives.objective import Outcomes
from tuning.runs.blocks import Stage
from tuning.storage.record import Record
from tuning.strategies.strategy import Batch, Evaluation, Request, Strategy


def made_in(record: Record, stages: Container[Stage]) -> Iterator[tuple[Params, Stage, int]]:
    """The configuration, stage and block of each run in those stages."""
    configurations = record.configurations()
    for run in record.runs():
        if run.stage in stages:
            yield configurations[run.configuration][0], Stage(run.stage), run.block


class WithoutRepeats:
    def __init__(
        self,
        scheduler: Scheduler,
        instance_of: Callable[[Stage, int], int],
        made: Iterable[tuple[Params, Stage, int]] = (),
    ) -> None:
        self._scheduler = scheduler
        self._instance_of = instance_of
        self._firsts = {
            (json.dumps(params), instance_of(stage, block)): (stage, block)
            for params, stage, block in reversed(list(made))
        }
        self._cut_short: set[tuple[Stage, int, str]] = set()  # they confirm nothing

    def ask(self, strategy: Strategy) -> Batch | None:
        return self._scheduler.ask(strategy)

    def submit(self, request: Request) -> None:
        for first in self._first_runs(request):
            self._scheduler.submit(first)

    def is_done(self, request: Request) -> bool:
        return all(map(self._scheduler.is_done, self._first_runs(request)))

    def wait(self, request: Request) -> Evaluation:
        parts = list(map(self._scheduler.wait, self._first_runs(request)))
        for (params, _, stage, blocks, _), _, outcomes in parts:
            if outcomes.capped.all():  # or it was not made at all
                self._cut_short.add((stage, blocks.start, json.dumps(params)))
        outcomes = Outcomes.joined([part.outcomes for part in parts])
        return Evaluation(request, parts[0].configuration, outcomes)

    def _first_runs(self, request: Request) -> Iterator[Request]:
        params = json.dumps(request.params)
        for asked in request.blocks:
            key = params, self._instance_of(request.stage, asked)
            stage, block = self._firsts.setdefault(key, (request.stage, asked))
            if request.stage != Stage.TUNE and (stage, block, params) in self._cut_short:
                stage, block = request.stage, asked
            caps = (cap,) if (cap := request.cap(asked)) else ()
            yield request._replace(stage=stage, blocks=range(block, block + 1), caps=caps)
