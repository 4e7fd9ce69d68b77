"""The commands for what people bring from other tools: analyze, design, import, import-irace."""

from pathlib import Path
from typing import Annotated

import typer

import tuning
from tuning.cli import views
from tuning.cli.terminal import AsJson, argument, option

app = typer.Typer()

Interactions = Annotated[str, option("A:B,A:C", "Pairs of factors that may interact.")]


@app.command()
def analyze(
    table: Annotated[Path, argument("TABLE", "A CSV or xlsx file.")],
    factors: Annotated[str, option("A,B", "The factors' columns.")],
    response: Annotated[str, option("Y1,Y2", "The response's column, or one for each replicate.")],
    goal: Annotated[str, option("NAME", "larger, smaller or nominal.")],
    statistic: Annotated[str | None, option("NAME", "mean, or sn for signal-to-noise.")] = None,
    sheet: Annotated[str | None, option("NAME", "Of a workbook.")] = None,
    plot: Annotated[
        Path | None, option("FILE", "Saves the effects' plot: .png, .pdf, .svg.")
    ] = None,
    interactions: Interactions = "",
    pool: Annotated[
        str, option("C,A:B", "Effects to count as error, or auto for the small ones.")
    ] = "",
    as_json: AsJson = False,
) -> None:
    """Analyze a Taguchi table of experiments that were made elsewhere."""
    analysis = tuning.analyze(
        table,
        factors=views.tables.cells_of(factors),
        response=views.tables.cells_of(response),
        goal=goal,
        statistic=statistic,
        sheet=sheet,
        interactions=views.tables.cells_of(interactions),
        pool=views.tables.cells_of(pool),
    )
    views.tables.show_analysis(analysis, plot, as_json)


@app.command()
def design(
    factors: Annotated[list[str], argument("NAME=A,B,C...", "Each factor with its levels.")],
    array: Annotated[str | None, option("SIZE", "Such as L18; the smallest by default.")] = None,
    response: Annotated[str, option("Y1,Y2", "The columns to fill in.")] = "response",
    interactions: Interactions = "",
    noise: Annotated[
        list[str] | None, option("NAME=A,B", "A noise factor; give it for each.")
    ] = None,
) -> None:
    """Print an orthogonal array as a CSV to fill in."""
    views.tables.design(factors, array, response, interactions, noise or [])


@app.command("import")
def import_any(
    scenario: Annotated[Path, argument("SCENARIO", "A scenario, or a parameter file alone.")],
) -> None:
    """Print a scenario of irace, SMAC, ParamILS or AClib as a study file."""
    views.tables.any_as_study(scenario)


@app.command("import-irace")
def import_irace(
    scenario: Annotated[Path, argument("SCENARIO", "A scenario, or a parameter file alone.")],
) -> None:
    """Print an irace scenario as a study file."""
    views.tables.irace_as_study(scenario)
