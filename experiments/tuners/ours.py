"""swarmtune's strategies on a benchmark's task, with the record in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from experiments.tuners.in_memory import (
    FormulaExecutor,
    run_choosing,
    scheduler_in_memory,
    with_given_gaps,
)
from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params
from tuning import Study
from tuning.stages.choosing import Chosen
from tuning.strategies.earlier import Earlier
from tuning.strategies.registry import DEFAULT_KIND, create_strategy, stored_settings
from tuning.strategies.strategy import TuningProblem
from tuning.study.features import balanced
from tuning.study.plan import Plan
from tuning.study.planning import plan_of
from tuning.targets.task import Task


class _ShuffledPlan(Plan):
    """Every stage takes the training instances in the order that the manual's figures had."""

    @cached_property
    def tuning_order(self) -> list[int]:
        order: list[int] = np.random.default_rng(self.seed).permutation(len(self.train)).tolist()
        if self.features is None:
            return order
        return balanced(order, self.features)

    def instance_of(self, stage: str, block: int) -> int:
        return self.tuning_order[block % len(self.train)]


def as_benchmark(plan: Plan, seed: int) -> Plan:
    """Gives the plan with this seed, the benchmarks' order of instances, and values as gaps."""
    parts = {field.name: getattr(plan, field.name) for field in fields(plan)}
    parts["seed"] = seed
    return with_given_gaps(_ShuffledPlan(**parts))


def plan_for(
    task: TuningTask,
    seed: int,
    strategy: Mapping[str, Any],
    objectives: Mapping[str, Any] | None = None,
) -> Plan:
    """Gives a plan for choosing on a task. Its confirmation is not sized for that strategy.

    Args:
        task: what is tuned.
        seed: that of the study.
        strategy: the table `[strategy]`.
        objectives: the table `[objectives]`. Without it, the objective is the task's gap or time.
    """
    limits: dict[str, Any] = {}
    if task.cutoff:
        objectives = {"work": {"kind": "time"}}
        limits = {"cutoff": task.cutoff}
    if task.fidelities:
        limits[task.fidelities.limit] = {"low": task.fidelities.low, "high": task.fidelities.high}
    # A study cannot be given a ready space. So it gets a stand-in, which the task's then replaces.
    study = Study(
        name="benchmark",
        solver={"external": "formula", "deterministic": task.is_deterministic},
        instances=[f"instance {number}" for number in range(len(task.train))],
        parameters={"stand_in": ["a", "b"]},
        strategy={"kind": "grid"},
        objectives=objectives or {},
        limits=limits,
    )
    plan = plan_of(study)
    plan.target.space = task.space
    problem = TuningProblem(
        task.space, len(task.train), plan.objectives, task.is_deterministic, plan.limits
    )
    problem = problem._replace(fidelities=task.fidelities)
    settings = stored_settings({"kind": DEFAULT_KIND, **strategy})
    plan = replace(plan, strategy=create_strategy(settings, problem), features=task.features)
    return as_benchmark(plan, seed)


def answer(task: TuningTask, run: Task) -> Any:
    """Makes one run of a task, and gives its figures as a user's function would."""
    instance = task.train[run.instance]
    if run.fidelity:
        return task.value(run.params, instance, run.seed, run.fidelity)
    limit = run.limits.cutoff
    if limit is None:
        return task.value(run.params, instance, run.seed)
    time = task.value(run.params, instance, run.seed, limit)
    return {"work": min(time, limit), "solved": time < limit}


def choose_on(
    task: TuningTask, seed: int, strategy: Mapping[str, Any], earlier: Sequence[Earlier] = ()
) -> Chosen:
    """Runs a strategy on a task.

    Args:
        task: what is tuned.
        seed: that of the study.
        strategy: the table `[strategy]`.
        earlier: the studies that it starts from.
    """
    with scheduler_in_memory(plan_for(task, seed, strategy), earlier) as scheduler:
        return run_choosing(scheduler, FormulaExecutor(partial(answer, task)))


def budget_table(task: TuningTask, budget: int) -> dict[str, Any]:
    """Gives the table `[strategy]` of a search with this budget, in time or in runs."""
    if task.cutoff:
        return {"time": budget}
    return {"runs": budget}


def search(task: TuningTask, budget: int, seed: int, **settings: Any) -> Params:
    """Gives what the search recommends. `settings` are further keys of `[strategy]`."""
    return choose_on(task, seed, budget_table(task, budget) | settings).recommendation.params
