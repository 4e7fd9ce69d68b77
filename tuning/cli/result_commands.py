"""The commands that read a study's folder: status, results, export, report, compare, published."""

from pathlib import Path
from typing import Annotated

import typer

from tuning.cli import views
from tuning.cli.terminal import AsJson, Folder, argument, option

app = typer.Typer()


@app.command()
def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show a study's progress and its leaders, also while it runs."""
    views.status.show_status(folder, as_json=as_json)


@app.command()
def results(
    folder: Folder,
    curves: Annotated[
        bool, typer.Option("--curves", help="A row for each point of the runs' curves.")
    ] = False,
) -> None:
    """Print every run as CSV."""
    views.results.results(folder, curves=curves)


@app.command()
def export(
    folder: Folder,
    form: Annotated[
        str,
        typer.Option("--format", metavar="FORMAT", help="json, toml, args, csv, latex or native."),
    ] = "json",
    top: Annotated[
        int | None, option("K", "How many parameter sets; 4 for json and toml, else 1.")
    ] = None,
    by: Annotated[
        list[str] | None, option("GROUP", "instance, or a group such as 'small=5.100-*'.")
    ] = None,
    fewest: Annotated[
        bool, typer.Option("--fewest", help="The fewest changes that `ablate` has found.")
    ] = False,
    at_most: Annotated[
        list[str] | None, option("NAME=X", "The front's best member within this bound.")
    ] = None,
    at_least: Annotated[list[str] | None, option("NAME=X", "The same, for a lower bound.")] = None,
) -> None:
    """Print the recommended parameters, with their confirmation."""
    views.results.export(
        folder,
        form,
        top=top,
        by=by or (),
        fewest=fewest,
        at_least=at_least or (),
        at_most=at_most or (),
    )


@app.command()
def report(
    folder: Folder,
    out: Annotated[Path | None, option("DIR", "Where to write it; FOLDER by default.")] = None,
) -> None:
    """Write report.html and its plots, also for an unfinished study."""
    views.results.write_report(folder, out)


@app.command()
def compare(
    folders: Annotated[list[Path], argument("FOLDER...", "Finished studies.")],
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Also compare each study's defaults.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Set the studies' recommendations side by side, on their common instances."""
    views.results.compare(folders, defaults=defaults, as_json=as_json)


@app.command()
def published(
    place: Annotated[Path, argument("DIR", "A study's folder, or a folder of studies.")] = Path(
        "results"
    ),
) -> None:
    """Print the studies' figures beside those of their papers."""
    views.results.published(place)
