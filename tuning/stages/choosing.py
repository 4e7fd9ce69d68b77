"""The choosing: asks a strategy for runs and tells it their outcomes, until it recommends."""

import math
from collections import deque
from typing import NamedTuple

from tuning.judge.judge import Judge
from tuning.runs.limits import Fidelities
from tuning.stages.batches import Batches, Turn
from tuning.stages.pacing import Pace
from tuning.stages.scheduler import Capacity, Scheduler, Steps
from tuning.strategies.strategy import Context, Evaluation, Recommendation, Request
from tuning.study.plan import Plan

BATCHES_AHEAD = 1  # still running while the next is proposed, so that no worker waits
PATIENCE = 0.05  # seconds, before we look again whether a batch is due


class Chosen(NamedTuple):
    """What a strategy recommends, and all that it was told."""

    recommendation: Recommendation
    evaluations: list[Evaluation]

    @property
    def runs(self) -> int:
        """How many runs it was told."""
        return sum(len(evaluation.outcomes) for evaluation in self.evaluations)

    def full_runs(self, fidelities: Fidelities | None) -> int:
        """Gives how many full runs they are worth."""
        if fidelities is None:
            return self.runs
        spent = 0.0
        for told in self.evaluations:
            limits = told.request.limits_of(told.request.blocks.start)
            spent += len(told.outcomes) * (fidelities.of(limits) or fidelities.high)
        return math.ceil(spent / fidelities.high)


def choose(scheduler: Scheduler, capacity: Capacity, judge: Judge) -> Steps[Chosen]:
    """Runs the plan's strategy from its start. The record answers for the runs that it has.

    Args:
        scheduler: that of the study.
        capacity: of whoever makes the runs.
        judge: that of the study.
    """
    plan = scheduler.plan
    plan.strategy.start(Context(judge, plan.seed, plan.features, scheduler.record.earlier()))
    if plan.strategy.settings.follows_workers:
        evaluations = yield from _as_runs_end(scheduler, capacity, judge)
    else:
        evaluations = yield from _batch_by_batch(scheduler, capacity, judge)
    return Chosen(plan.strategy.recommend(), evaluations)


def _tell(plan: Plan, judge: Judge, evaluations: list[Evaluation]) -> None:
    """Tells the strategy, with the answers checked against these runs and all that it knows."""
    answers = judge.objectives.answers
    if answers.exact:
        baseline = plan.target.space.baseline()
        for told in evaluations:
            answers.note(told.configuration, told.outcomes, told.request.params == baseline)
    checked = [told._replace(outcomes=answers.checked(told.outcomes)) for told in evaluations]
    plan.strategy.tell(checked)


def _batch_by_batch(
    scheduler: Scheduler, capacity: Capacity, judge: Judge
) -> Steps[list[Evaluation]]:
    """Tells the batches in the order in which they were asked for, however their runs come back.

    So a strategy sees the same on any number of workers.
    """
    batches = Batches(scheduler, capacity)
    under_way: deque[list[Request]] = deque()
    told: list[Evaluation] = []
    while True:
        while len(under_way) <= BATCHES_AHEAD:
            batch = yield from batches.submit_next()
            if batch is None:
                break
            under_way.append(batch.requests)
        if not under_way:
            return told
        evaluations = yield from scheduler.evaluate(under_way.popleft())
        _tell(scheduler.plan, judge, evaluations)
        told += evaluations


def _as_runs_end(scheduler: Scheduler, capacity: Capacity, judge: Judge) -> Steps[list[Evaluation]]:
    """Keeps all workers busy, and tells the strategy whatever has arrived before each batch."""
    batches = Batches(scheduler, capacity)
    pace = Pace(scheduler, capacity)
    # Requests are numbered in the order of asking.
    under_way: dict[int, Request] = {}
    told: dict[int, Evaluation] = {}
    told_since_batch: list[int] = []
    needs_outcomes = False  # it gave no batch, and will give none until it is told more
    while True:
        turn = None
        if not needs_outcomes:
            turn = batches.recorded_turn()
        if turn is None:
            turn = yield from _next_turn(scheduler, pace, under_way, needs_outcomes)

        numbers = [number for number in turn.told if number in under_way]
        evaluations = yield from scheduler.evaluate([under_way.pop(number) for number in numbers])
        _tell(scheduler.plan, judge, evaluations)
        told.update(zip(numbers, evaluations, strict=True))
        told_since_batch += numbers

        asked_at = capacity.clock()
        batch = yield from batches.submit_next(Turn(told_since_batch, turn.runs))
        needs_outcomes = batch is None
        if batch:
            told_since_batch = []
            under_way.update(enumerate(batch.requests, len(under_way) + len(told)))
            pace.note(sum(len(request.blocks) for request in batch.requests), asked_at)
        elif not under_way:
            return [told[number] for number in sorted(told)]


def _next_turn(
    scheduler: Scheduler, pace: Pace, under_way: dict[int, Request], needs_outcomes: bool
) -> Steps[Turn]:
    while True:
        runs = pace.wanted()
        if runs:
            done = [number for number, request in under_way.items() if scheduler.is_done(request)]
            if done or not needs_outcomes:
                is_closing = scheduler.wall is not None and scheduler.wall.is_closing()
                return Turn(done, 0 if is_closing else runs)
        yield PATIENCE
