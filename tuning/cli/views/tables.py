"""`swarmtune analyze`, `design`, `import` and `import-irace`."""

import csv
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from instances.errors import InputError, excerpt
from solvers.parameters import show, show_all, to_number
from tuning.api import Analysis
from tuning.cli.terminal import echo, echo_json, echo_table, notify
from tuning.importers.imported import Imported
from tuning.importers.irace.study import import_irace
from tuning.importers.scenarios import import_any
from tuning.report.text_tables import anova_note, anova_text, response_text, write_csv
from tuning.space.parameter import Json
from tuning.strategies.samplers import TaguchiSampler

_TITLES = {"mean": "means", "sn": "signal-to-noise ratios (dB)"}


def show_analysis(found: Analysis, plot: Path | None, as_json: bool) -> None:
    for warning in found.warnings:
        notify(f"Warning: {warning}")
    if plot:
        found.plot(plot)
    if as_json:
        echo_json(_document(found))
    else:
        _echo_analysis(found)
        notify(
            f"The main effects are in {plot}." if plot else "For a plot, add --plot effects.png."
        )


def design(factors: list[str], array: str | None, response: str) -> None:
    levels: dict[str, list[Any]] = {}
    for factor in factors:
        name, _, text = (part.strip() for part in factor.partition("="))
        listed = cells_of(text)
        is_new = name and name not in [*levels, *cells_of(response)]
        if not is_new or not 1 < len(set(listed)) == len(listed):
            raise InputError(
                f"expected a new name and different levels, as in N=20,30; found {excerpt(factor)}."
            )
        levels[name] = [n if show(n := to_number(level)) == level else level for level in listed]
    rows = pd.DataFrame(TaguchiSampler(levels, array=array).rows, dtype=object)
    write_csv(rows.assign(**dict.fromkeys(cells_of(response), "")), sys.stdout)


def any_as_study(scenario: Path) -> None:
    _show_import(import_any(scenario))


def irace_as_study(scenario: Path) -> None:
    _show_import(import_irace(scenario))


def _show_import(imported: Imported) -> None:
    sys.stdout.buffer.write(imported.text.encode(errors="replace"))
    for note in imported.notes:
        notify(f"Note: {note}")


def cells_of(text: str) -> list[str]:
    line = text.replace("\n", " ").replace("\r", " ")
    cells = next(csv.reader([line], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def _document(found: Analysis) -> Json:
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


def _echo_analysis(found: Analysis) -> None:
    for name, table in found.responses.items():
        echo(f"Response table for {_TITLES[name]}", bold=True)
        echo_table(*response_text(table), "<>")
        echo("  * the best level\n" if found.best else "")
    echo(f"Analysis of variance for {_TITLES[found.statistic]}", bold=True)
    echo_table(*anova_text(found.anova), "<>")
    if note := anova_note(found.anova):
        echo(f"  {note}")
    if found.best:
        echo(f"\nBest levels: {show_all(found.best)}", bold=True)
        words = {"mean": "a mean of {:.6g}", "sn": "a signal-to-noise ratio of {:.6g} dB"}
        values = " and ".join(words[key].format(value) for key, value in found.predicted.items())
        echo(f"The main effects predict {values} there.\nConfirm it with new runs.")
