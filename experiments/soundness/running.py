"""Writes a scenario as a study, and runs it with a real record: by a `Tuner`, or by the driver."""

import random
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import tuning
from experiments.soundness.drawing import (
    CUTOFF,
    DEPTHS,
    FULL,
    LEVELS_OF_X,
    MODES,
    Scenario,
    bound_of,
)
from experiments.soundness.solver import SECONDS, WORK, Crash, Hang, Solver
from tuning.analysis.snapshot import Snapshot
from tuning.driver import drive
from tuning.execution.queue import RunQueue
from tuning.objectives.reading import hopeless
from tuning.opening import Outputs, open_study
from tuning.progress import Progress, Watcher
from tuning.runs.curve import GrowingCurve, Hopeless
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure, timed_out
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Json
from tuning.stages.scheduler import Capacity
from tuning.stages.whole_study import study_scheduler, whole_study
from tuning.study.plan import Plan
from tuning.study.planning import plan_of
from tuning.targets.task import Task

NAME = "simulated"
EARLIER = "earlier"
TIMEOUT = 3  # seconds; the longest sound run takes about 1.8
WORKERS = 4


class _Killed(Exception):
    """Interrupts a study."""


def run(scenario: Scenario, out: Path) -> Snapshot:
    """Runs a scenario in an empty folder, and gives the finished study."""
    out.mkdir(exist_ok=True)
    if scenario.has_earlier_study:
        earlier = replace(scenario, strategy="grid", test=(), train=scenario.train[:1])
        _by_a_tuner(replace(earlier, has_features=False), out, EARLIER, kill_after=None)
    finish = _by_a_tuner if scenario.is_told else _by_the_driver
    if scenario.kill_after:
        with suppress(_Killed):
            finish(scenario, out, NAME, scenario.kill_after)
    finish(scenario, out, NAME, None)
    return Snapshot(out / NAME)


def time_budget(scenario: Scenario) -> float | None:
    """Gives `strategy.time`, in the unit that the study's runs are charged in."""
    if scenario.time_budget is None:
        return None
    return scenario.time_budget * WORK * (scenario.unit if scenario.has_time else SECONDS)


def study_of(scenario: Scenario, out: Path, name: str) -> tuning.Study:
    """Gives the study that a user would write for the scenario."""
    limits: Json = {"timeout": TIMEOUT}
    if scenario.has_time:
        limits["cutoff"] = CUTOFF * scenario.unit
    if scenario.short:
        limits["fidelity"] = {"low": 1, "high": FULL}
    return tuning.Study(
        name=name,
        folder=out,
        seed=scenario.seed,
        solver={
            "external": NAME,
            "direction": scenario.direction,
            "deterministic": scenario.says_deterministic,
            "exact": scenario.is_exact,
        },
        instances=_instances(scenario, out),
        parameters=_parameters(scenario),
        objectives=_objectives(scenario),
        limits=limits,
        strategy=_strategy(scenario),
        confirmation={"stop_early": scenario.stops_early},
    )


def _instances(scenario: Scenario, out: Path) -> Json:
    solver = Solver(scenario)
    table: Json = {"train": scenario.ordered(scenario.train)}
    if scenario.test:
        table["test"] = scenario.ordered(scenario.test)
    if scenario.has_references:
        table["references"] = {
            name: solver.value(0, name) if "value" in scenario.figures else solver.answer(name)
            for name in scenario.train + scenario.test
        }
    if scenario.has_features:
        rows = [f"{name},{solver.size(name)}" for name in scenario.train]
        (out / "features.csv").write_text("\n".join(["instance,size", *rows]))
        table["features"] = "features.csv"
    return table


def _parameters(scenario: Scenario) -> Json:
    x: Json = {"levels": scenario.ordered(LEVELS_OF_X), "default": 0.0}
    if scenario.strategy == "search":
        x = {"low": 0.0, "high": 1.0, "default": 0.0}
    parameters = {"x": x, "mode": {"levels": scenario.ordered(MODES), "default": "plain"}}
    if scenario.has_condition:
        parameters["depth"] = {"levels": scenario.ordered(DEPTHS), "when": "mode == 'tuned'"}
    return parameters


def _objectives(scenario: Scenario) -> Json:
    kinds = {"value": scenario.value_kind, "work": "time", "size": "mean"}
    entries: Json = {}
    for figure in scenario.figures:
        entries[figure] = {"kind": kinds[figure]}
        if scenario.price:
            entries[figure]["failure"] = Solver(scenario).price(figure)
    if scenario.ranks_unsolved:
        entries["work"]["remaining"] = "gap"
    if scenario.bound:
        entries[scenario.bound] = {"kind": "mean"} | bound_of(scenario)
    return dict(scenario.ordered(entries.items()))


def _strategy(scenario: Scenario) -> Json:
    if scenario.strategy == "list":
        named = {f"{mode} {x}": {"mode": mode, "x": x} for mode in MODES for x in LEVELS_OF_X[1:]}
        return {"kind": "list", "configurations": dict(scenario.ordered(named.items()))}
    if scenario.strategy != "search":
        return {"kind": scenario.strategy, "replicates": 2}
    strategy: Json = {"runs": scenario.runs, "batch": scenario.batch}
    if scenario.few_changes:
        strategy["few_changes"] = True
    if scenario.tolerance:
        strategy["tolerance"] = scenario.tolerance
    if scenario.time_budget:
        strategy["time"] = time_budget(scenario)
    if scenario.has_earlier_study:
        strategy["start_from"] = [EARLIER]
    return strategy


def _by_a_tuner(scenario: Scenario, out: Path, name: str, kill_after: int | None) -> None:
    """Tells each batch in a random order. A kill leaves some of its runs untold."""
    solver = Solver(scenario)
    rng = random.Random(scenario.seed)
    told = 0
    study = study_of(scenario, out, name)
    with tuning.Tuner(study, out=out, tracking=False, report=False) as tuner:
        while runs := tuner.ask(16):
            for asked in rng.sample(runs, len(runs)):
                if told == kill_after:
                    raise _Killed
                outcome: object
                try:
                    cutoff = asked.limits.get("cutoff")
                    fidelity = asked.limits.get("fidelity", FULL)
                    outcome = solver.run(asked.params, asked.instance, asked.seed, cutoff, fidelity)
                except (Crash, Hang) as error:
                    outcome = error
                tuner.tell(asked, outcome)
                told += 1


def _by_the_driver(scenario: Scenario, out: Path, name: str, kill_after: int | None) -> None:
    def should_end(progress: Progress) -> bool:
        return scenario.end_after is not None and progress.runs >= scenario.end_after

    outputs = Outputs(out, tracking=False, report=False)
    with open_study(plan_of(study_of(scenario, out, name)), outputs, time.monotonic()) as opened:
        if not opened.is_finished:
            executor = _Workers(Solver(scenario), opened.plan, kill_after)
            scheduler = study_scheduler(opened.plan, opened.record)
            capacity = Capacity(executor.workers, clock=lambda: 0)  # so that a study repeats
            watcher = Watcher(should_end, scheduler, started=0)
            steps = whole_study(scheduler, capacity, checks_seed=True)
            drive(steps, scheduler, executor, [watcher.note])


class _Workers:
    """An executor that makes a few runs at a time, and returns them in a random order."""

    in_background: ClassVar[bool] = False

    def __init__(self, solver: Solver, plan: Plan, kill_after: int | None) -> None:
        self._solver = solver
        self._plan = plan
        self._kill_after = kill_after
        self._rng = random.Random(plan.seed)
        self._made = 0

    def workers(self) -> int:
        return WORKERS

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        tasks = [queue.take() for _ in range(min(len(queue), WORKERS))]
        self._made += len(tasks)
        if self._kill_after and self._made > self._kill_after:
            raise _Killed
        self._rng.shuffle(tasks)
        return [task.finished(self._outcome(task), NAME) for task in tasks]

    def close(self) -> None:
        pass

    def _outcome(self, task: Task) -> Outcome:
        instance = self._plan.instances[task.instance].name
        limits = task.limits
        curve = GrowingCurve(limits.envelope)
        try:
            fidelity = limits.fidelity or FULL
            given = self._solver.run(task.params, instance, task.seed, limits.cutoff, fidelity)
            for point in given.get("curve", ()):
                curve.add(*point)
            return task.reader.read(given, limits, seconds=None)
        except Hopeless:
            return hopeless(curve.points, given["seconds"])
        except Hang:
            return timed_out(TIMEOUT)
        except (Crash, Unreadable) as error:
            return failure(str(error))
