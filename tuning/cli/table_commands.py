"""analyze, design and import-irace: for what people bring from other tools."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import tuning
from instances.errors import InputError, excerpt
from tuning.cli.terminal import AsJson, say, say_json, say_table, tell

if TYPE_CHECKING:
    from tuning.spreadsheets.analysis import Analysis

app = typer.Typer()

_TITLES = {"mean": "means", "sn": "signal-to-noise ratios (dB)"}


@app.command()
def analyze(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV or xlsx file.")],
    factors: Annotated[str, typer.Option(metavar="A,B", help="The factors' columns.")],
    response: Annotated[
        str, typer.Option(metavar="Y1,Y2", help="The response's column, or one for each replicate.")
    ],
    goal: Annotated[str, typer.Option(metavar="NAME", help="larger, smaller or nominal.")],
    statistic: Annotated[
        str | None, typer.Option(metavar="NAME", help="mean, or sn for signal-to-noise.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Saves the main effects: .png, .pdf, .svg.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Analyze a Taguchi table of experiments that were made elsewhere."""
    found = tuning.analyze(
        table,
        factors=_listed(factors),
        response=_listed(response),
        goal=goal,
        statistic=statistic,
        sheet=sheet,
    )
    for warning in found.warnings:
        tell(f"Warning: {warning}")
    if plot:
        found.plot(plot)
    if as_json:
        say_json(_document(found))
    else:
        _say_analysis(found)
        tell(f"The main effects are in {plot}." if plot else "For a plot, add --plot effects.png.")


def _listed(text: str) -> list[str]:
    import csv

    cells = next(
        csv.reader([text.replace("\n", " ").replace("\r", " ")], skipinitialspace=True), []
    )
    return [cell.strip() for cell in cells if cell.strip()]


def _document(found: "Analysis") -> dict[str, Any]:
    anova = found.anova.astype(object).where(found.anova.notna(), None).drop(columns="source")
    *rows, error, total = anova.to_dict("records")
    factors = {}
    tables = found.responses[found.statistic].groupby("factor", sort=False)
    for (name, own), row in zip(tables, rows, strict=True):
        factors[name] = {
            "levels": own["level"].tolist(),
            "response": own["mean"].tolist(),
            "delta": own["delta"].tolist()[0],
            "rank": own["rank"].tolist()[0],
            "best": found.best.get(str(name)),
            **row,
        }
    about = {"goal": found.goal, "statistic": found.statistic}
    ends = {"error": error, "total": total, "predicted": found.predicted}
    return {**about, "factors": factors, **ends, "warnings": found.warnings}


def _say_analysis(found: "Analysis") -> None:
    from solvers.parameters import show_all
    from tuning.report.grids import anova_grid, anova_note, response_grid

    for name, table in found.responses.items():
        say(f"Response table for {_TITLES[name]}", bold=True)
        say_table(*response_grid(table), "<>")
        say("  * the best level\n" if found.best else "")
    say(f"Analysis of variance for {_TITLES[found.statistic]}", bold=True)
    say_table(*anova_grid(found.anova), "<>")
    if note := anova_note(found.anova):
        say(f"  {note}")
    if found.best:
        say(f"\nBest levels: {show_all(found.best)}", bold=True)
        words = {"mean": "a mean of {:.6g}", "sn": "a signal-to-noise ratio of {:.6g} dB"}
        values = " and ".join(words[key].format(value) for key, value in found.predicted.items())
        say(f"The main effects predict {values} there.\nConfirm it with new runs.")


@app.command()
def design(
    factors: Annotated[
        list[str], typer.Argument(metavar="NAME=A,B,C...", help="Each factor with its levels.")
    ],
    array: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Such as L18; the smallest by default.")
    ] = None,
    response: Annotated[
        str, typer.Option(metavar="Y1,Y2", help="The columns to fill in.")
    ] = "response",
) -> None:
    """Print an orthogonal array as a CSV to fill in."""
    import pandas as pd

    from solvers.parameters import show, to_number
    from tuning.analysis.tables import write_csv

    levels: dict[str, list[Any]] = {}
    for factor in factors:
        name, _, text = (part.strip() for part in factor.partition("="))
        listed = _listed(text)
        if (
            not name
            or name in [*levels, *_listed(response)]
            or not 1 < len(set(listed)) == len(listed)
        ):
            raise InputError(
                f"expected a new name and different levels, as in N=20,30; found {excerpt(factor)}."
            )
        levels[name] = [n if show(n := to_number(level)) == level else level for level in listed]
    rows = pd.DataFrame(tuning.TaguchiSampler(levels, array=array).rows, dtype=object)
    write_csv(rows.assign(**dict.fromkeys(_listed(response), "")), sys.stdout)


@app.command("import-irace")
def import_irace(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO", help="A scenario, or a parameter file alone.")
    ],
) -> None:
    """Print an irace scenario as a study file."""
    from tuning.irace.study import import_irace

    imported = import_irace(scenario)
    sys.stdout.buffer.write(imported.text.encode(errors="replace"))
    for note in imported.notes:
        tell(f"Note: {note}")
