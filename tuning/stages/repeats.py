"""Makes a deterministic solver's run once, however often and in whichever stage it is asked for."""

import json
from collections.abc import Container, Iterator
from dataclasses import replace

from tuning.execution.queue import RunQueue
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.runs.run import RunKey
from tuning.stages.scheduler import Scheduler, Steps
from tuning.stages.wall import Wall
from tuning.storage.record import Record
from tuning.strategies.strategy import Evaluation, Request
from tuning.study.plan import Plan


class DeterministicScheduler(Scheduler):
    """Answers each block by the configuration's first run on that block's instance."""

    def __init__(
        self, plan: Plan, record: Record, queue: RunQueue, wall: Wall | None, reused: Container[str]
    ) -> None:
        super().__init__(plan, record, queue, wall)
        # By parameters, instance and fidelity: the stage and the block of the first run.
        self._firsts: dict[tuple[str, int, float | None], tuple[Stage, int]] = {}
        self._cut_short: set[tuple[str, Stage, int]] = set()  # such runs confirm nothing
        configurations = record.configurations()
        for run in record.runs():
            if run.stage in reused:
                key = (json.dumps(configurations[run.configuration]), run.instance, run.fidelity)
                self._firsts.setdefault(key, (Stage(run.stage), run.block))

    def submit(self, request: Request) -> None:
        for part in self._parts(request):
            super().submit(part)

    def is_done(self, request: Request) -> bool:
        is_done = super().is_done
        return all(is_done(part) for part in self._parts(request))

    def wait(self, request: Request) -> Steps[Evaluation]:
        evaluations = []
        for part in self._parts(request):
            evaluation = yield from super().wait(part)
            evaluations.append(evaluation)
        for evaluation in evaluations:
            part = evaluation.request
            if evaluation.outcomes.have(Status.CAPPED).all():  # or it was not made at all
                self._cut_short.add((json.dumps(part.params), part.stage, part.blocks.start))
        outcomes = Outcomes.joined([evaluation.outcomes for evaluation in evaluations])
        curves = [curve for evaluation in evaluations for curve in evaluation.curves]
        return Evaluation(request, evaluations[0].configuration, outcomes, curves)

    def _parts(self, request: Request) -> Iterator[Request]:
        """Gives a request for each run that answers one of the blocks."""
        if not self.plan.is_deterministic:  # a repeat has shown that since
            yield request
            return
        params = json.dumps(request.params)
        for asked in request.blocks:
            instance = self.plan.instance_of(request.stage, asked)
            key = (params, instance, self.plan.fidelity_of(request.limits_of(asked)))
            stage, block = self._firsts.setdefault(key, (request.stage, asked))
            if request.stage != Stage.TUNE and not self._can_confirm(request, stage, block):
                stage = request.stage
                block = asked
            limits = (request.limits_of(asked),)
            yield request._replace(stage=stage, blocks=range(block, block + 1), limits=limits)

    def _can_confirm(self, request: Request, stage: Stage, block: int) -> bool:
        """Whether the configuration's run on this block of this stage shows what it can do."""
        if (json.dumps(request.params), stage, block) in self._cut_short:
            return False
        return not self.silence.doubts(RunKey(self._number(request), stage, block))


def as_found(plan: Plan, record: Record) -> Plan:
    """Gives the plan of a noisy solver, if a repeat has shown that it is not deterministic."""
    if not plan.is_deterministic or record.noise() is None:
        return plan
    return replace(plan, is_deterministic=False).with_its_confirmation()


def scheduler_for(
    plan: Plan, record: Record, queue: RunQueue, reused: Container[str], wall: Wall | None = None
) -> Scheduler:
    """Gives the scheduler that suits the plan's solver.

    Args:
        plan: that of the study.
        record: it answers for the runs that it has.
        queue: it gets the tasks that are to be made.
        reused: the stages whose recorded runs may answer for a deterministic solver.
        wall: the budget in wall time, if there is one.
    """
    if plan.is_deterministic:
        return DeterministicScheduler(plan, record, queue, wall, reused)
    return Scheduler(plan, record, queue, wall)
