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
from tuning.objectives.declaring import check_for_built_in
from tuning.objectives.objectives import Objectives
from tuning.objectives.reading import hopeless
from tuning.runs.curve import Curve
from tuning.runs.limits import RunLimits
from tuning.runs.outcome import Outcome, Status
from tuning.space.space import Space
from tuning.targets.evaluator import Evaluator
from tuning.targets.target import Advice, Definition, Instance, OptionsFile
from tuning.targets.task import Task

DEFAULT_EVALUATIONS = 100_000  # for a solver that ends by itself, where the strategy needs a limit
RELATIVE_TOLERANCE = 1e-11  # a value this close to the best known one has reached it

_DIRECTION_OF_PROBLEM = {
    instances.Knapsack.problem: instances.Knapsack.direction,
    instances.Covering.problem: instances.Covering.direction,
}


class BuiltIn:
    """A built-in solver, which a study gives by its name.

    Args:
        definition: what the study says of it.
    """

    reads_instances: ClassVar[bool] = True
    obeys_limits: ClassVar[bool] = True
    interacting: ClassVar[tuple[str, ...]] = ("transfer", "discretization")
    starts_processes: ClassVar[bool] = False
    needs_runner: ClassVar[bool] = False

    def __init__(self, definition: Definition) -> None:
        self.solver = registry.get(definition.source)
        self.name = self.solver.name
        self.revision: Any = self.solver.revision
        self.direction = _DIRECTION_OF_PROBLEM[self.solver.problem]
        self.space = Space(self.solver, definition.parameters, definition.forbidden)
        self.takes_cutoff = True
        self.assumed: list[str] = []
        self.files: list[str] | None = None
        self.limits = _limits_of_study(self.solver, definition)
        self.advice = Advice(named=definition.named)

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        """Gives the instances that an entry of `train` or `test` stands for.

        Args:
            entry: a name from the catalogue, a path, or an instance that is already loaded.
            folder: the folder from which paths count.
            layout: the layout of the files, if the study gives it.
        """
        problems: Sequence[Any]
        if isinstance(entry, instances.Knapsack | instances.Covering):
            problems = [entry]
        elif isinstance(entry, str | os.PathLike):
            problems = instances.load_all(entry, layout=layout, folder=folder)
        else:
            raise InputError(f"expected a name or a path in quotes; found {excerpt(entry)}.")
        for problem in problems:
            self.solver.require_problem(problem)
        return [
            _LoadedInstance(problem.name, problem.checksum, problem.best_known, problem)
            for problem in problems
        ]

    def check(self, instances: Sequence[Instance], objectives: Objectives) -> None:
        """Refuses what it cannot measure."""
        unknowns = [instance.name for instance in instances if instance.best_known is None]
        check_for_built_in(objectives, bool(self.limits.target), unknowns)

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        """Gives what makes this solver's runs. It needs no files, and has nothing to print."""
        return _BuiltInEvaluator(replace(self.solver))  # its cached conditions do not pickle

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """Gives a configuration as the `--set` options of `swarmtune solve`."""
        words = []
        for name, value in params.items():
            words += ["--set", f"{name}={show(value)}"]
        return words

    @staticmethod
    def on_seeds(revision: Any) -> str:
        """Says nothing, since a seed only starts its random numbers."""
        return ""

    @staticmethod
    def options_file(revision: Any) -> OptionsFile | None:
        """Gives None, since it takes an export as it is."""
        return None

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        """Gives the words after `swarmtune` that run an exported configuration.

        Args:
            name: the solver's name.
            instance: the instance to solve.
            export: the file that holds the configuration.
            limits: the study's limits, by their keys.
        """
        words = ["solve", name, instance, "--params", export]
        for key, limit in limits.items():
            if key not in ("timeout", "cutoff", "memory"):
                words += [f"--{key}", show(limit)]
        return words


@dataclass
class _LoadedInstance:
    """An instance of a study, with the `Knapsack` or `Covering` that the solver takes."""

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
class _BuiltInEvaluator(Evaluator):
    solver: Solver

    def prepare(self, instance: Any, task: Task) -> None:
        self.solver.warm_up(instance, task.params)

    def evaluate(self, instance: Any, task: Task) -> Outcome:
        cutoffs = task.reader.as_search_limit(task.limits)
        limits = _limits_of_run(task, cutoffs)
        watch = _Watch(task.limits) if task.keeps_curve else None
        run, curve = self.solver.watched_run(instance, task.params, task.seed, limits, watch)
        outcome = Outcome(Status.OK, run.value, run.evaluations, run.seconds)
        if watch:
            points = watch.in_its_unit(curve, run.evaluations, run.seconds)
            # It ends at its first hopeless point, however late the watch has seen that.
            reached = watch.points_until_hopeless(points)
            if reached:
                evaluations, _ = curve[reached - 1]
                return hopeless(points[:reached], run.seconds)._replace(evaluations=evaluations)
            outcome = outcome._replace(curve=points)
        if cutoffs and task.limits.target:
            outcome = outcome._replace(figures={"solved": _reaches_best_known(run.value, instance)})
        return task.reader.with_status(outcome, task.limits)


@dataclass(frozen=True)
class _Watch:
    """Follows a kernel's curve, and ends its run once that has left the envelope."""

    limits: RunLimits

    def __call__(self, curve: Curve, evaluations: int, seconds: float) -> bool:
        return bool(self.points_until_hopeless(self.in_its_unit(curve, evaluations, seconds)))

    def in_its_unit(self, curve: Curve, evaluations: int, seconds: float) -> Curve:
        """Gives the efforts in seconds if only those limit the run, at its mean pace."""
        if self.limits.evaluations or not self.limits.seconds:
            return curve
        return [(seconds * effort / evaluations, value) for effort, value in curve]

    def points_until_hopeless(self, curve: Curve) -> int:
        """Counts the points up to the first outside the envelope. It gives 0 if there is none."""
        envelope = self.limits.envelope
        if envelope is None:
            return 0
        counts = (count for count, point in enumerate(curve, 1) if envelope.is_left_at(point))
        return next(counts, 0)


def _limits_of_study(solver: Solver, definition: Definition) -> Limits:
    """Gives the study's limits, with a default where its runs need one."""
    if definition.fidelity:
        raise InputError(
            "limits.fidelity is for a solver of your own. Use evaluations or seconds here."
        )
    if definition.has_cutoff and definition.limits.target:  # those two end each run
        return definition.limits
    limits = solver.with_default(definition.limits)
    if definition.needs_limit and not (limits.evaluations or limits.seconds):
        return replace(limits, evaluations=DEFAULT_EVALUATIONS)
    return limits


def _limits_of_run(task: Task, cutoffs: dict[str, float]) -> Limits:
    """Gives a run's limits as the solver takes them. A cutoff lowers the limit of its name."""
    limits = task.limits.given()
    limits.pop("cutoff", None)
    for name, cutoff in cutoffs.items():
        limits[name] = min(cutoff, limits.get(name, cutoff))
    if "evaluations" in limits:
        limits["evaluations"] = math.ceil(limits["evaluations"])
    return Limits(**limits)


def _reaches_best_known(value: float, problem: Any) -> bool:
    shortfall = value - problem.best_known
    if problem.direction == "maximize":
        shortfall = -shortfall
    return bool(shortfall <= RELATIVE_TOLERANCE * abs(problem.best_known))
