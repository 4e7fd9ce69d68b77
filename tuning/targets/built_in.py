"""One of the solvers of the package `solvers` as a target."""

import copy
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import instances
from solvers import registry
from solvers.parameters import Params, show
from solvers.solver import Limits, Solver
from swarmtune.errors import InputError, excerpt
from tuning.runs.outcome import Outcome, Status
from tuning.space.space import Space
from tuning.targets.evaluator import Evaluator
from tuning.targets.target import Definition, Instance
from tuning.targets.task import Task

EVALUATIONS = 100_000  # for a solver that ends by itself, where the strategy needs a limit


class BuiltIn:
    reads_instances: ClassVar[bool] = True
    obeys_limits: ClassVar[bool] = True
    interacting: ClassVar[tuple[str, ...]] = ("transfer", "discretization")
    starts_processes: ClassVar[bool] = False
    needs_runner: ClassVar[bool] = False

    def __init__(self, definition: Definition) -> None:
        self.solver = registry.get(definition.source)
        self.name = self.solver.name
        self.revision: Any = self.solver.revision
        problems = (instances.Knapsack, instances.Covering)
        self.direction = next(p.direction for p in problems if p.problem == self.solver.problem)
        self.space = Space(self.solver, definition.parameters, definition.forbidden)
        self.takes_cutoff = True
        self.assumed: list[str] = []
        self.files: list[str] | None = None
        self.limits = definition.limits
        if definition.has_cutoff and self.limits.target:  # those two end each run
            return
        self.limits = self.solver.with_default(definition.limits)
        if definition.needs_limit and not (self.limits.evaluations or self.limits.seconds):
            self.limits = replace(self.limits, evaluations=EVALUATIONS)

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        found: Sequence[Any]
        if isinstance(entry, instances.Knapsack | instances.Covering):
            found = [entry]
        elif isinstance(entry, str | os.PathLike):
            found = instances.load_all(entry, layout=layout, folder=folder)
        else:
            raise InputError(f"expected a name or a path in quotes; found {excerpt(entry)}.")
        for problem in found:
            self.solver.require_problem(problem)
        return [_Problem(one.name, one.checksum, one.best_known, one) for one in found]

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        return _Evaluator(replace(self.solver))  # its cached conditions do not pickle

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        return [word for name in params for word in ("--set", f"{name}={show(params[name])}")]

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        keys = [key for key in limits if key not in ("timeout", "cutoff")]
        options = [word for key in keys for word in (f"--{key}", show(limits[key]))]
        return ["solve", name, instance, "--params", export, *options]


@dataclass
class _Problem:
    name: str
    checksum: str
    best_known: float | None
    problem: Any

    def bound(self) -> float | None:
        return float(self.problem.lp_bound)

    def packed(self, ships: bool) -> object:
        packed = copy.copy(self.problem)
        packed.best_known = self.best_known  # a study's own reference is also its runs' target
        return packed


@dataclass(frozen=True)
class _Evaluator(Evaluator):
    solver: Solver

    def prepare(self, instance: Any, task: Task) -> None:
        self.solver.warm_up(instance, task.params)

    def evaluate(self, instance: Any, task: Task) -> Outcome:
        limits = task.limits.given()
        limits.pop("cutoff", None)
        cutoffs = task.reader.as_search_limit(task.limits)
        for name, cutoff in cutoffs.items():
            limits[name] = min(cutoff, limits.get(name, cutoff))
        if "evaluations" in limits:
            limits["evaluations"] = math.ceil(limits["evaluations"])
        run = self.solver.run(instance, task.params, task.seed, Limits(**limits))

        outcome = Outcome(Status.OK, run.value, run.evaluations, run.seconds)
        if task.keeps_curve:
            outcome = outcome._replace(curve=run._curve)
        if cutoffs and task.limits.target:
            outcome = outcome._replace(figures={"solved": _reaches(run.value, instance)})
        return task.reader.with_status(outcome, task.limits)


def _reaches(value: float, problem: Any) -> bool:
    miss = (value - problem.best_known) * (-1 if problem.direction == "maximize" else 1)
    return bool(miss <= 1e-11 * abs(problem.best_known))
