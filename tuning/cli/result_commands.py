"""status, results, export, report, compare and published: what a study's folder says."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tuning
from instances.errors import unknown
from tuning.cli.terminal import AsJson, Folder, say, say_json, say_table, tell

if TYPE_CHECKING:
    from tuning.analysis.comparison import Comparison

app = typer.Typer()


@app.command()
def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show a study's progress and its leaders, also while it runs."""
    from tuning.cli.status import say_status, status_document

    if as_json:
        say_json(status_document(folder))
    else:
        say_status(folder)


@app.command()
def results(folder: Folder) -> None:
    """Print every run as CSV."""
    from tuning.analysis.tables import write_csv

    write_csv(tuning.Result(folder).runs, sys.stdout)


@app.command()
def export(
    folder: Folder,
    form: Annotated[
        str, typer.Option("--format", metavar="FORMAT", help="json, toml, args, csv or latex.")
    ] = "json",
    top: Annotated[
        int | None,
        typer.Option(metavar="K", help="How many parameter sets; 4 for json and toml, else 1."),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="GROUP", help="instance, or a group such as 'small=5.100-*'."),
    ] = None,
) -> None:
    """Print the recommended parameters, with their confirmation."""
    from tuning.report.exports import FORMATS

    if form not in FORMATS:
        raise unknown("format", form, FORMATS)
    result = tuning.Result(folder)
    sys.stdout.buffer.write(result.export_as(form, top=top, by=by or ()).encode(errors="replace"))
    if not result.finished:
        tell("The study has not finished: these are its leaders so far, and none is confirmed.")
    elif by:
        tell("A group's choice is not confirmed. To confirm it, run a study on that group.")


@app.command()
def report(
    folder: Folder,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write it; FOLDER by default.")
    ] = None,
) -> None:
    """Write report.html and its plots, also for an unfinished study."""
    say(str(tuning.Result(folder).report(out)))


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="Finished studies.")],
    defaults: Annotated[
        bool, typer.Option("--defaults", help="Also compare each study's defaults.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Set the studies' recommendations side by side, on their common instances."""
    found = tuning.compare(*folders, defaults=defaults)
    for warning in found.warnings:
        tell(f"Warning: {warning}")
    if as_json:
        tables = {"contenders": found.contenders.to_dict("index"), "gaps": found.gaps.to_dict()}
        tests = {"pairs": found.pairs.to_dict("records"), "friedman_p": found.friedman_p}
        say_json(tables | tests | {"warnings": found.warnings})
    else:
        _say_comparison(found)


def _say_comparison(found: "Comparison") -> None:
    from tuning.report.grids import fixed, p_value

    say("Mean gap (%) on each instance", bold=True)
    rows = [[name, *(fixed(gap, 4) for gap in gaps)] for name, *gaps in found.gaps.itertuples()]
    say_table(["instance", *found.gaps], rows, "<>")
    say("\nFriedman ranks", bold=True)
    rows = [[n, fixed(g, 4), fixed(r, 2), best] for n, g, r, best in found.contenders.itertuples()]
    say_table(["", "mean gap (%)", "mean rank", "best on"], rows, "<>")
    if found.friedman_p is not None:
        say(f"  Friedman's p: {p_value(found.friedman_p)}")
    say("\nWilcoxon's signed ranks over the instances", bold=True)
    rows = [[*row[:5], *map(p_value, row[5:])] for row in found.pairs.itertuples(index=False)]
    say_table(
        ["", "against", "wins", "ties", "losses", "p", "p with Holm's correction"], rows, "<<>"
    )


@app.command()
def published(
    place: Annotated[
        Path, typer.Argument(metavar="DIR", help="A study's folder, or a folder of studies.")
    ] = Path("results"),
) -> None:
    """Print the studies' figures beside those of their papers."""
    from tuning.cli.published_table import say_published

    say_published(place)
