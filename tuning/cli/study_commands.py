"""The commands that run or track a study: run, tune, ablate, check, sync, ui and studies."""

import dataclasses
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Literal

import typer

import tuning
from tuning.cli import views
from tuning.cli.terminal import AsJson, Folder, argument, echo, notify, option
from tuning.tracking.ui import serving

app = typer.Typer()

StudyName = Annotated[
    str, argument("STUDY", "A study file, a scenario, or a bundled study's name.")
]
Only = Annotated[
    list[str] | None, option("PATTERN", "Scale down: keep the instances whose names match.")
]
Replicates = Annotated[int | None, option("N", "Scale down: seeds for each instance.")]
Runs = Annotated[int | None, option("N", "Replaces a search's runs. More continue it.")]
Workers = Annotated[int | None, option("N", "How many workers; one for each CPU by default.")]
Address = Annotated[str | None, option("RAY", "A Ray cluster (or RAY_ADDRESS); else this machine.")]
Local = Annotated[bool, typer.Option("--local", help="Make the runs in this process, without Ray.")]
TrackingUri = Annotated[
    str | None, option("URI", "An MLflow store (or MLFLOW_TRACKING_URI); else DIR's.")
]
Experiment = Annotated[
    str | None, option("NAME", "The MLflow experiment to use or make; else the study's own.")
]
NoTracking = Annotated[
    bool, typer.Option("--no-tracking", help="Leave out MLflow. `sync` can make up for it later.")
]
Out = Annotated[Path, option("DIR", "Holds the study's folder and the MLflow store.")]
Require = Annotated[
    Literal["better"] | None, option("VERDICT", "With `better`, exit with 3 on any other verdict.")
]

OTHER_VERDICT = 3  # an exit status


def _load(
    study: str, only: list[str] | None, replicates: int | None, runs: int | None
) -> "tuning.Study":
    """Loads a study, and scales it as the options say."""
    loaded = tuning.Study.load(study).scaled(only=only or (), replicates=replicates)
    if runs is None:
        return loaded
    return dataclasses.replace(loaded, strategy={**loaded.strategy, "runs": runs})


def _hold_to(required: str | None, verdict: str) -> None:
    if required and verdict != required:
        notify(f"The verdict is `{verdict}`, and --require asks for `{required}`.")
        raise typer.Exit(OTHER_VERDICT)


@contextmanager
def _resumable() -> Iterator[None]:
    """Ends the command after Ctrl-C, and says how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        notify("Interrupted. Finished runs are kept: run the same command again to resume.")
        raise typer.Exit(130) from None


@app.command()
def run(
    study: StudyName = "quickstart",
    out: Out = Path("results"),
    seed: Annotated[int | None, option("N", "Replaces the study's seed.")] = None,
    workers: Workers = None,
    address: Address = None,
    local: Local = False,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    no_tracking: NoTracking = False,
    only: Only = None,
    replicates: Replicates = None,
    runs: Runs = None,
    require: Require = None,
) -> None:
    """Run a study, or resume it."""
    with _resumable():
        loaded = _load(study, only, replicates, runs)
        if seed is not None:
            loaded = dataclasses.replace(loaded, seed=seed)
        outputs = views.summary.Outputs(
            out, tracking_uri, tracking=not no_tracking, experiment=experiment
        )
        options = views.summary.Options.of(local=local, workers=workers, address=address)
        _hold_to(require, views.summary.run(loaded, outputs, options))


@app.command()
def tune(
    solver: Annotated[
        str, argument("SOLVER", "highs, scip, cp-sat, cadical, a built-in one, or FILE.py:PROFILE.")
    ],
    instances: Annotated[list[str], argument("INSTANCE...", "Models, or folders of them.")],
    wall: Annotated[float, option("S", "The seconds that all of it may take.")] = 600,
    test: Annotated[
        list[str] | None, option("INSTANCE", "Only for the verdict; else some are held out.")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix an option.")
    ] = None,
    name: Annotated[str | None, option("NAME", "That of the study; else the solver's.")] = None,
    prints: Annotated[
        bool, typer.Option("--print", help="Print the study, and make only the first runs.")
    ] = False,
    out: Out = Path("results"),
    seed: Annotated[int, option("N", "The study's seed.")] = 1,
    workers: Workers = None,
    address: Address = None,
    local: Local = False,
    tracking_uri: TrackingUri = None,
    experiment: Experiment = None,
    no_tracking: NoTracking = False,
    require: Require = None,
) -> None:
    """Tune a solver on some instances, with no study file."""
    with _resumable():
        started = time.monotonic()
        order = views.tune.Order(solver, instances, test or [], settings or [], wall, name, seed)
        options = views.summary.Options.of(local=local, workers=workers, address=address)
        study = views.tune.study_of(order, out, options)
        if prints:
            views.tune.echo_study(study)
            return
        outputs = views.summary.Outputs(
            out, tracking_uri, tracking=not no_tracking, experiment=experiment
        )
        _hold_to(require, views.summary.run(study, outputs, options, started))


@app.command()
def ablate(
    folder: Folder,
    replicates: Annotated[int | None, option("N", "Seeds for each instance and step.")] = None,
    study: Annotated[str | None, option("STUDY", "Its file, if that has moved.")] = None,
    workers: Workers = None,
    address: Address = None,
    local: Local = False,
    tracking_uri: Annotated[
        str | None, option("URI", "An MLflow store; else those that have the study.")
    ] = None,
    no_tracking: NoTracking = False,
    as_json: AsJson = False,
) -> None:
    """Find out which of the recommended changes matter, with more runs."""
    with _resumable():
        loaded = None
        if study:
            loaded = tuning.Study.load(study)
        options = views.ablation.Options.of(local=local, workers=workers, address=address)
        views.ablation.ablate(
            folder,
            loaded,
            replicates,
            options,
            tracking=not no_tracking,
            tracking_uri=tracking_uri,
            as_json=as_json,
        )


@app.command()
def check(
    study: StudyName,
    only: Only = None,
    replicates: Replicates = None,
    runs: Runs = None,
    tries: Annotated[
        bool, typer.Option("--try", help="Also make one real run, and show all of it.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Validate a study and print its plan. Starts nothing, unless with --try."""
    views.plan.check(_load(study, only, replicates, runs), tries=tries, as_json=as_json)


@app.command()
def sync(folder: Folder, tracking_uri: TrackingUri = None, experiment: Experiment = None) -> None:
    """Copy a study into an MLflow store. What the store already has is not added again."""
    views.results.sync(folder, tracking_uri, experiment)


@app.command()
def ui(
    out: Annotated[Path, argument("DIR", "As given to run --out.")] = Path("results"),
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="By default the first free from 5000."),
    ] = None,
) -> None:
    """Browse the studies in DIR in the MLflow UI, on 127.0.0.1."""
    with serving(out, port) as server, suppress(KeyboardInterrupt):
        echo(f"MLflow UI: {server.address}")
        for name, pages in server.studies.items():
            echo(f"  {name}: {server.address}/{pages.ranking}")
            echo(f"    its plots, report and exports: {server.address}/{pages.files}")
            echo(f"    its progress and verdict: {server.address}/{pages.parent}")
        notify("Press Ctrl-C to stop it.")
        raise RuntimeError(f"the MLflow UI ended by itself, with status {server.process.wait()}.")
    raise typer.Exit(130)


@app.command()
def studies() -> None:
    """List the bundled studies."""
    views.plan.list_studies()
