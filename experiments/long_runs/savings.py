"""What `tolerance`, capping by curves and `small_budget` save, and what they lose.

python -m experiments.long_runs.savings tolerance|curves|small [--cells A,B] [--log FILE]
"""

import itertools
import math
import time
from typing import Any

import pandas as pd

from experiments.tuners import ours
from experiments.tuners.in_memory import FormulaExecutor, run_choosing, scheduler_in_memory
from experiments.tuners.results import fill, parser_with_log, test_cost, with_error, words
from experiments.tuners.simulated import Simulated
from experiments.tuners.tasks import SETS, task
from experiments.tuners.variants import TOLERANCE
from solvers import registry
from solvers.solver import Limits
from tuning.cli.terminal import echo, echo_table
from tuning.objectives.reading import hopeless
from tuning.runs.curve import Curve, GrowingCurve, Hopeless
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun
from tuning.targets.task import Task

GENEROUS = [
    *(f"{name}:2000" for name in (*SETS, "function", "pyvrp")),
    *("cadical:1600000", "cp-sat:1000000", "scip:240000"),
]
EVALUATIONS = 10_000
WIDE = ["200:15", "200:60", "30:15"]  # the parameters of a simulated solver, and the runs


def tolerance(options: Any) -> None:
    """Prints what a search spends with a tolerance, and what share of its gain it loses."""
    cells = options.cells or GENEROUS
    log = fill(options, itertools.product(cells, ["defaults", "swarmtune", "tolerance"]))
    rows = []
    for cell in cells:
        runs = log[log["cell"] == cell].pivot(index="repetition", columns="tuner")
        costs = runs["cost"]
        gain = costs["defaults"].mean() - costs["swarmtune"].mean()
        losses = 100 * (costs["tolerance"] - costs["swarmtune"]) / gain
        saved = 1 - runs["spent"]["tolerance"].mean() / runs["spent"]["swarmtune"].mean()
        means = [f"{costs[tuner].mean():.4g}" for tuner in ("defaults", "swarmtune", "tolerance")]
        rows.append([cell, *means, f"{saved:.0%}", with_error(losses.dropna())])
    echo(f"tolerance = {TOLERANCE}")
    echo_table(["task", "defaults", "without", "with", "saved", "lost (% of the gain)"], rows, "<>")


class _WithCurves(FormulaExecutor):
    """Makes a task's runs, and ends each where its envelope would."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._instances = task(name).train
        self.evaluations = 0

    def make(self, run: Task) -> FinishedRun:
        curve = GrowingCurve(run.limits.envelope)
        try:
            for effort, gap in self._gaps(run):
                curve.add(effort, gap)
            outcome = Outcome(Status.OK, curve.points[-1][1], curve=curve.points)
        except Hopeless:
            outcome = hopeless(curve.points, seconds=None)
        self.evaluations += int(curve.points[-1][0])
        return run.finished(outcome, "formula")

    def _gaps(self, run: Task) -> Curve:
        instance = self._instances[run.instance]
        if self._name not in SETS:  # a formula, whose curves never cross
            gap = task(self._name).value(run.params, instance, run.seed)
            return [(EVALUATIONS * step / 32, gap * (32 / step) ** 0.3) for step in range(1, 33)]
        arguments = (instance, run.params, run.seed, Limits(EVALUATIONS))
        _, values = registry.get(self._name).watched_run(*arguments, watch=lambda *_: False)
        return [(effort, 100 * abs(value / instance.best_known - 1)) for effort, value in values]


def _search_with_curves(tuner: str, cell: str, repetition: int) -> dict[str, Any]:
    name, runs = cell.split(":")
    started = time.monotonic()
    plan = ours.plan_for(task(name), repetition, {"runs": int(runs), "capping": tuner == "capped"})
    executor = _WithCurves(name)
    with scheduler_in_memory(plan) as scheduler:
        params = run_choosing(scheduler, executor).recommendation.params
    cost = test_cost(task(name), name, params, repetition)
    return {"cost": cost, "spent": executor.evaluations, "seconds": time.monotonic() - started}


def curves(options: Any) -> None:
    """Prints the share of the evaluations that capping saves, beside the results."""
    cells = options.cells or [f"{name}:500" for name in ("bffsa", "bafsa", "function")]
    log = fill(options, itertools.product(cells, ["whole", "capped"]), _search_with_curves)
    groups = dict(iter(log.groupby(["cell", "tuner"])))
    rows = []
    for cell in cells:
        whole = groups[cell, "whole"]
        capped = groups[cell, "capped"]
        saved = 1 - capped["spent"].mean() / whole["spent"].mean()
        rows.append([cell, with_error(whole["cost"]), with_error(capped["cost"]), f"{saved:.0%}"])
    echo_table(["task", "whole runs", "with capping", "evaluations saved"], rows, "<>")


def _search_of_a_wide_space(tuner: str, cell: str, repetition: int) -> dict[str, Any]:
    parameters, runs = map(int, cell.split(":"))
    started = time.monotonic()
    solver = Simulated(parameters, is_mixed=False, seed=repetition, luck=0.1)
    is_small = tuner == "small_budget"
    params = ours.search(solver.task(is_timed=False), runs, repetition, small_budget=is_small)
    return {"cost": math.log(solver.slowdown(params)), "seconds": time.monotonic() - started}


def small(options: Any) -> None:
    """Prints the true cost of a recommendation from very few runs, over that of the defaults."""
    cells = options.cells or WIDE
    jobs = list(itertools.product(cells, ["small_budget", "usual"]))
    log = fill(options, jobs, _search_of_a_wide_space)
    logs: dict[Any, pd.Series[float]] = dict(iter(log.groupby(["cell", "tuner"])["cost"]))
    rows = []
    for job in jobs:
        ratios = logs[job].map(math.exp)
        rows.append([*job, with_error(ratios), f"{ratios.max():.2f}", (ratios > 1.05).sum()])
    echo_table(["parameters:runs", "search", "mean", "worst", "5% worse"], rows, "<<>")


def main() -> None:
    benchmarks = {"tolerance": tolerance, "curves": curves, "small": small}
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--cells", type=words)
    options = parser.parse_args()
    benchmarks[options.benchmark](options)


if __name__ == "__main__":
    main()
