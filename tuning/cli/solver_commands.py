"""The commands `swarmtune solve` and `swarmtune solvers`."""

import dataclasses
import statistics
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import instances
from solvers import presets, registry
from solvers.parameters import COLUMNS, Params, described, show_all, to_number
from solvers.solver import Limits, Run, Solver, whole
from swarmtune.errors import InputError, excerpt, located, plural
from tuning.cli.terminal import (
    AsJson,
    Layout,
    argument,
    echo,
    echo_json,
    echo_table,
    notify,
    option,
)
from tuning.params_file import read_params

if TYPE_CHECKING:  # it needs NumPy, which would slow down `--help`
    from instances.instance import Instance

app = typer.Typer()


@app.command()
def solve(
    solver: Annotated[str, argument("SOLVER", "From `swarmtune solvers`.")],
    instance: Annotated[str, argument("INSTANCE", "A path (path#3: a file's fourth) or a name.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="One parameter; overrides --params."),
    ] = None,
    params: Annotated[Path | None, option("FILE", "An export, or a JSON object of values.")] = None,
    preset: Annotated[
        str | None, option("NAME", "timed, tuned or paper; --params overrides it.")
    ] = None,
    runs: Annotated[int, option("N", "How many runs.")] = 1,
    seed: Annotated[int, option("N", "Of the first run; the rest count up.")] = 1,
    evaluations: Annotated[
        float | None, option("N", "Limit of a run; the paper's by default.")
    ] = None,
    seconds: Annotated[float | None, option("S", "Time limit of a run.")] = None,
    target: Annotated[
        str | None, option("V", "Stop at a value this good, or at best_known.")
    ] = None,
    layout: Layout = None,
    as_json: AsJson = False,
) -> None:
    """Run a solver on one instance."""
    chosen = registry.get(solver)
    from_settings = _params_from_settings(chosen, settings or [])
    from_file = {}
    if params:
        from_file = _params_from_file(chosen, params)
    limits = presets.with_its_time(preset, _limits(evaluations, seconds, target))
    seeds = range(seed, seed + whole("--runs", runs, 1))
    loaded = instances.load(instance, layout=layout)

    from_preset = presets.preset(solver, preset, loaded)
    active = chosen.complete(from_preset | from_file | from_settings)
    for name in from_settings.keys() - active.keys():
        notify(f"Warning: {name} has no effect; it is used when {chosen.declared[name].when}.")

    finished = [chosen.run(loaded, active, run_seed, limits) for run_seed in seeds]
    _warn_if_optimum_is_beaten(loaded, finished)
    if as_json:
        echo_json(_runs_document(solver, loaded, active, finished))
    else:
        _echo_runs(solver, loaded, finished)


def _limits(evaluations: Any, seconds: float | None, target: Any) -> Limits:
    """Makes the limits from the options as they were typed. `Limits` checks them."""
    if target:
        target = to_number(target)
    return Limits(evaluations=evaluations, seconds=seconds, target=target)


def _params_from_settings(solver: Solver, settings: list[str]) -> Params:
    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, such as N=40; found {excerpt(setting)}.")
        parameter = solver.parameter(name.strip())
        values[parameter.name] = parameter.parse(text.strip())
    return values


def _params_from_file(solver: Solver, path: Path) -> Params:
    """Reads an export, or a plain table of values, and checks the values."""
    exported_for, params = read_params(path)
    with located(path):
        if exported_for not in (None, solver.name):
            raise InputError(
                f"these parameters are for {excerpt(exported_for)}, not {solver.name!r}."
            )
        solver.complete(params)
    return params


def _best_run(instance: "Instance", runs: list[Run]) -> Run:
    if instance.direction == "maximize":
        return max(runs, key=lambda run: run.value)
    return min(runs, key=lambda run: run.value)


def _warn_if_optimum_is_beaten(instance: "Instance", runs: list[Run]) -> None:
    optimum = instance.best_known
    if optimum is None:
        return
    best = _best_run(instance, runs).value
    is_beaten = best > optimum if instance.direction == "maximize" else best < optimum
    if is_beaten:
        notify(f"Warning: a run found {best}, which beats the stated optimum of {optimum}.")


def _runs_document(
    solver: str, instance: "Instance", params: Params, runs: list[Run]
) -> dict[str, object]:
    return {
        "solver": solver,
        "instance": instance.name,
        "best_known": instance.best_known,
        "params": params,
        "runs": [_run_document(run) for run in runs],
    }


def _run_document(run: Run) -> dict[str, object]:
    return {
        "seed": run.seed,
        "value": run.value,
        "evaluations": run.evaluations,
        "seconds": run.seconds,
        "selected": run.selected,
    }


def _echo_runs(solver: str, instance: "Instance", runs: list[Run]) -> None:
    echo(f"{solver} on {instance.name} (n = {instance.n}, m = {instance.m})", bold=True)
    echo(show_all(runs[0].params) + "\n")
    rows = [(run.seed, run.value, f"{run.evaluations:,}", f"{run.seconds:.3f}") for run in runs]
    echo_table(["seed", "value", "evaluations", "seconds"], rows, ">")

    best = _best_run(instance, runs)
    summary = f"Best {best.value}"
    if len(runs) > 1:
        values = [run.value for run in runs]
        summary += f", mean {statistics.mean(values):.2f}"
        summary += f", standard deviation {statistics.stdev(values):.2f}"
        summary += f" over {plural(len(runs), 'run')}"
    summary += "."
    if instance.best_known is not None:
        summary += f" The best known is {instance.best_known}."
    echo(f"\n{summary}")
    echo(f"Selected in the best run, counting from 0: {' '.join(map(str, best.selected))}")


@app.command("solvers")
def list_solvers(as_json: AsJson = False) -> None:
    """List the built-in solvers and their parameters."""
    solvers = [registry.get(name) for name in registry.NAMES]
    if as_json:
        echo_json({solver.name: _solver_document(solver) for solver in solvers})
        return
    for solver in solvers:
        _echo_solver(solver)


def _echo_solver(solver: Solver) -> None:
    echo(f"{solver.name}: {solver.title} ({solver.problem})", bold=True)
    echo(f"{solver.paper}\n")
    echo_table(COLUMNS, map(described, solver.parameters), "<")
    for name, params in presets.presets(solver.name).items():
        if params:
            echo(f"\n  --preset {name}: {show_all(params)}")
    echo()


def _solver_document(solver: Solver) -> dict[str, object]:
    parameters = {}
    for parameter in solver.parameters:
        parameters[parameter.name] = {"type": parameter.kind, **dataclasses.asdict(parameter)}
    complete_presets = {}
    for name, params in presets.presets(solver.name).items():
        complete_presets[name] = solver.complete(params)
    return {
        "title": solver.title,
        "problem": solver.problem,
        "parameters": parameters,
        "presets": complete_presets,
    }
