"""A study's real stages, with the record in memory and with runs that a formula answers.

The benchmarks and the tests of strategies both use this.
"""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from tuning.driver import drive
from tuning.execution.queue import RunQueue
from tuning.judge.judge import Judge
from tuning.objectives.gap import Gap
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.objectives.references import BEST_FOUND, InstanceRow, References
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import failure
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Floats
from tuning.stages.choosing import Chosen, choose
from tuning.stages.scheduler import Capacity, Returned, Scheduler, Steps
from tuning.stages.whole_study import study_scheduler, whole_study
from tuning.storage.beginning import stored_identity
from tuning.storage.conclusion import Conclusion
from tuning.storage.record import EARLIER, Record
from tuning.strategies.earlier import Earlier
from tuning.study.plan import Plan
from tuning.targets.task import Task

# Gives what a user's function would return for a task: a number, or a dict of figures.
Answer = Callable[[Task], Any]


class FormulaExecutor:
    """An executor that answers all waiting tasks at once, in their order.

    Each run counts as one second, unless its answer has `seconds`. NaN is a failed run.

    Args:
        answer: it gives each task's result.
    """

    in_background: ClassVar[bool] = False

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    def workers(self) -> int:
        return 1

    def clock(self) -> float:
        """Gives the simulated time. Here it stands still, so that no result depends on it."""
        return 0

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        return [self.make(queue.take()) for _ in range(len(queue))]

    def close(self) -> None:
        pass

    def make(self, task: Task) -> FinishedRun:
        """Answers one task."""
        try:
            outcome = task.reader.read(self._answer(task), task.limits, seconds=1.0)
        except Unreadable as error:
            outcome = failure(f"the formula {error}", seconds=1.0)
        return task.finished(outcome, "formula")


@contextmanager
def scheduler_in_memory(plan: Plan, earlier: Sequence[Earlier] = ()) -> Iterator[Scheduler]:
    """Begins a study in a record that is never written to a file, and gives its scheduler.

    Args:
        plan: that of the study.
        earlier: the studies that it starts from.
    """
    # What is known of an instance's optimum says nothing about a formula's values.
    rows = []
    for number, instance in enumerate(plan.instances):
        role = "train" if number < len(plan.train) else "test"
        rows.append(InstanceRow(number, instance.name, role, instance.checksum, 0, BEST_FOUND))
    facts = {"study": stored_identity(plan), "direction": plan.target.direction, EARLIER: earlier}
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        record = Record(Path(plan.study.name), connection)
        record.begin(facts, rows)
        yield study_scheduler(plan, record, probes=False)


def run_steps(steps: Steps[Returned], scheduler: Scheduler, executor: FormulaExecutor) -> Returned:
    """Has the driver go through some steps, and gives what they return."""
    returned = []

    def keeping_the_result() -> Steps[None]:
        returned.append((yield from steps))

    drive(keeping_the_result(), scheduler, executor)
    return returned.pop()


def run_choosing(scheduler: Scheduler, executor: FormulaExecutor) -> Chosen:
    """Runs the plan's strategy until it recommends, without a confirmation."""
    plan = scheduler.plan
    judge = Judge(plan.objectives.against(scheduler.record.references()), plan.is_deterministic)
    return run_steps(choose(scheduler, _capacity(executor), judge), scheduler, executor)


def run_whole_study(scheduler: Scheduler, executor: FormulaExecutor) -> Conclusion:
    """Chooses and confirms, and gives the conclusion."""
    drive(whole_study(scheduler, _capacity(executor)), scheduler, executor)
    conclusion = scheduler.record.conclusion()
    assert conclusion
    return conclusion


def with_given_gaps(plan: Plan) -> Plan:
    """Gives the plan for runs whose values are gaps already, so that no reference applies."""
    objectives = plan.objectives
    given = _GivenGaps(objectives.entries, objectives.cutoff, objectives.references)
    return replace(plan, objectives=given)


def _capacity(executor: FormulaExecutor) -> Capacity:
    return Capacity(executor.workers, executor.in_background, executor.clock)


class _GivenGap(Gap):
    def calibrate(self, outcomes: Outcomes) -> None:
        pass

    def costs(self, outcomes: Outcomes) -> Floats:
        return outcomes.figure(self.figure)


class _GivenGaps(Objectives):
    def against(self, references: References) -> Objectives:
        objectives = super().against(references)
        lead = objectives.lead
        if isinstance(lead, Gap):
            objectives.lead = _GivenGap(lead.figure, lead.settings, references)
            objectives.by_figure[lead.figure] = objectives.lead
        return objectives
