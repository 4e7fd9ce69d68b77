"""run, check, sync, ui and studies."""

import dataclasses
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

import typer

import tuning
from tuning.cli.terminal import AsJson, Folder, say, say_json, say_table, tell

app = typer.Typer()

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="PATTERN", help="Scale down: keep the instances whose names match."),
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Scale down: seeds for each instance.")
]
Runs = Annotated[
    int | None, typer.Option(metavar="N", help="Replaces a search's runs. More continue it.")
]
TrackingUri = Annotated[
    str | None,
    typer.Option(metavar="URI", help="An MLflow store (or MLFLOW_TRACKING_URI); else DIR's."),
]


def _load(
    study: str, only: list[str] | None, replicates: int | None, runs: int | None
) -> "tuning.Study":
    loaded = tuning.Study.load(study).scaled(only=only or (), replicates=replicates)
    if runs is None:
        return loaded
    return dataclasses.replace(loaded, strategy={**loaded.strategy, "runs": runs})


@app.command()
def run(
    study: StudyName = "quickstart",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Holds the study's folder and the MLflow store.")
    ] = Path("results"),
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Replaces the study's seed.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="How many workers; one for each CPU by default.")
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(metavar="RAY", help="A Ray cluster (or RAY_ADDRESS); else this machine."),
    ] = None,
    tracking_uri: TrackingUri = None,
    only: Only = None,
    replicates: Replicates = None,
    runs: Runs = None,
) -> None:
    """Run a study, or resume it."""
    try:
        from tuning.cli.summary import say_next_steps, say_summary
        from tuning.tracking.store import choose_store

        chosen = _load(study, only, replicates, runs)
        if seed is not None:
            chosen = dataclasses.replace(chosen, seed=seed)
        with redirect_stdout(sys.stderr):  # where Ray prints its warnings
            result = tuning.run(
                chosen, out=out, workers=workers, address=address, tracking_uri=tracking_uri
            )
    except KeyboardInterrupt:
        tell("Interrupted. Finished runs are kept: run the same command again to resume.")
        raise typer.Exit(130) from None
    say_summary(result)
    say_next_steps(result, Path(chosen.folder), choose_store(tracking_uri, out))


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
    from tuning.cli.plans import plan_document, say_plan
    from tuning.jobs import try_one
    from tuning.studies.plan import resolve

    plan = resolve(_load(study, only, replicates, runs))
    if not as_json:
        say_plan(plan)
    if tries and not as_json:
        say(f"\nOne run of the baseline on {plan.train[0].name}", bold=True)
    run, output = try_one(plan) if tries else (None, "")
    if as_json:
        keys = ("seed", "status", "value", "seconds", "message")
        tried = run and {"try": {key: getattr(run, key) for key in keys} | {"output": output}}
        say_json(plan_document(plan) | (tried or {}))
    elif run:
        say(
            output.expandtabs()
            + ("" if run.message else f"Value: {run.value} ({run.seconds:.3g} s)")
        )
    if run and run.message:
        raise RuntimeError(f"the run failed: {run.message}")


@app.command()
def sync(folder: Folder, tracking_uri: TrackingUri = None) -> None:
    """Copy a study into an MLflow store. What the store already has is not added again."""
    from tuning.tracking.store import choose_store
    from tuning.tracking.tracker import synchronize

    synchronize(folder, choose_store(tracking_uri, folder.resolve().parent))
    tell(f"MLflow has all that {folder} holds.")


@app.command()
def ui(
    out: Annotated[Path, typer.Argument(metavar="DIR", help="As given to run --out.")] = Path(
        "results"
    ),
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="By default the first free from 5000."),
    ] = None,
) -> None:
    """Browse the studies in DIR in the MLflow UI, on 127.0.0.1."""
    from tuning.tracking.ui import serving

    with serving(out, port) as server, suppress(KeyboardInterrupt):
        say(f"MLflow UI: {server.address}")
        for name, (ranking, files) in server.studies.items():
            say(f"  {name}: {server.address}/{ranking}")
            say(f"    its plots, report and exports: {server.address}/{files}")
        tell("Press Ctrl-C to stop it.")
        raise RuntimeError(f"the MLflow UI ended by itself, with status {server.process.wait()}.")
    raise typer.Exit(130)


@app.command()
def studies() -> None:
    """List the bundled studies."""
    from tuning.studies.study import BUNDLED, bundled

    loaded = {name: tuning.Study.load(path) for name, path in bundled().items()}
    rows = [(name, study.solver, study.description) for name, study in loaded.items()]
    say_table(["study", "solver", "what it does"], rows, "<")
    say(f"\nRun one with `swarmtune run NAME`, or copy its file from {BUNDLED}")
