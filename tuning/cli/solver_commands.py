"""solve and solvers."""

import dataclasses
import json
import statistics
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import instances
from solvers import presets, registry
from solvers.parameters import COLUMNS, Params, described, show_all, to_number
from solvers.solver import Limits, Run, Solver, whole
from swarmtune.errors import InputError, excerpt, located, plural
from swarmtune.text import read_text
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

app = typer.Typer()

_OF_A_RUN = ("seed", "value", "evaluations", "seconds", "selected")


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
    given = _from_settings(chosen, settings or [])
    stored = _from_file(chosen, params) if params else {}
    stated: Any = (evaluations, seconds, target and to_number(target))
    limits = presets.with_its_time(preset, Limits(*stated))
    seeds = range(seed, seed + whole("--runs", runs, 1))
    loaded = instances.load(instance, layout=layout)
    active = chosen.complete(presets.preset(solver, preset, loaded) | stored | given)
    for name in given.keys() - active.keys():
        notify(f"Warning: {name} has no effect; it is used when {chosen.declared[name].when}.")
    made = [chosen.run(loaded, active, each, limits) for each in seeds]
    sign, claim = (1 if loaded.direction == "maximize" else -1), loaded.best_known
    if claim is not None and (best := max(sign * run.value for run in made)) > sign * claim:
        notify(f"Warning: a run found {sign * best}, which beats the stated optimum of {claim}.")
    if as_json:
        listed = [{key: getattr(run, key) for key in _OF_A_RUN} for run in made]
        about = {"solver": solver, "instance": loaded.name, "best_known": loaded.best_known}
        echo_json({**about, "params": active, "runs": listed})
    else:
        _echo_runs(solver, loaded, made)


def _from_settings(solver: Solver, settings: list[str]) -> Params:
    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, such as N=40; found {excerpt(setting)}.")
        parameter = solver.parameter(name.strip())
        values[parameter.name] = parameter.parse(text.strip())
    return values


def _from_file(solver: Solver, path: Path) -> Params:
    text = read_text(path)
    form = "TOML" if path.suffix == ".toml" or "\n[params]\n" in text else "JSON"
    with located(path):
        try:
            document = tomllib.loads(text) if form == "TOML" else json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not {form} ({error}). Use `swarmtune export`.") from None
        if isinstance(document, dict) and "params" in document:
            if (other := document.get("solver", solver.name)) != solver.name:
                raise InputError(f"these parameters are for {excerpt(other)}, not {solver.name!r}.")
            document = document["params"]
        if not isinstance(document, dict):
            raise InputError('expected an export, or an object such as {"N": 40}.')
        solver.complete(document)
        return document


def _echo_runs(solver: str, instance: Any, runs: list[Run]) -> None:
    echo(f"{solver} on {instance.name} (n = {instance.n}, m = {instance.m})", bold=True)
    echo(show_all(runs[0].params) + "\n")
    rows = [(run.seed, run.value, f"{run.evaluations:,}", f"{run.seconds:.3f}") for run in runs]
    echo_table(["seed", "value", "evaluations", "seconds"], rows, ">")
    values = [run.value for run in runs]
    best = (max if instance.direction == "maximize" else min)(runs, key=lambda run: run.value)
    parts = [f"Best {best.value}"]
    if len(runs) > 1:
        parts += [f"mean {statistics.mean(values):.2f}"]
        parts += [
            f"standard deviation {statistics.stdev(values):.2f} over {plural(len(runs), 'run')}"
        ]
    known = "" if instance.best_known is None else f" The best known is {instance.best_known}."
    echo(f"\n{', '.join(parts)}.{known}")
    echo(f"Selected in the best run, counting from 0: {' '.join(map(str, best.selected))}")


@app.command("solvers")
def list_solvers(as_json: AsJson = False) -> None:
    """List the built-in solvers and their parameters."""
    found = [registry.get(name) for name in registry.NAMES]
    if as_json:
        echo_json({solver.name: _document(solver) for solver in found})
        return
    for solver in found:
        echo(f"{solver.name}: {solver.title} ({solver.problem})", bold=True)
        echo(f"{solver.paper}\n")
        echo_table(COLUMNS, map(described, solver.parameters), "<")
        for name, params in presets.presets(solver.name).items():
            if params:
                echo(f"\n  --preset {name}: {show_all(params)}")
        echo()


def _document(solver: Solver) -> dict[str, object]:
    named = {name: solver.complete(params) for name, params in presets.presets(solver.name).items()}
    parameters = {p.name: {"type": p.kind, **dataclasses.asdict(p)} for p in solver.parameters}
    return {
        "title": solver.title,
        "problem": solver.problem,
        "parameters": parameters,
        "presets": named,
    }
