"""`swarmtune analyze`, `design`, `import` and `import-irace`."""

import csv
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from solvers.parameters import show, show_all, to_number
from swarmtune.errors import InputError, excerpt
from tuning.api import Analysis
from tuning.cli.terminal import echo, echo_json, echo_table, notify
from tuning.cli.views.effects import echo_aliases, echo_anova, echo_interactions
from tuning.designs.aliases import aliases
from tuning.designs.anova import Prediction
from tuning.designs.effects import interactions_of
from tuning.importers.imported import Imported
from tuning.importers.irace.study import import_irace
from tuning.importers.scenarios import import_any
from tuning.report.text_tables import between, prediction_text, response_text, write_csv
from tuning.space.parameter import Json
from tuning.strategies.samplers import smallest_sampler
from tuning.tables.spreadsheet import noise_heading

_TITLES = {"mean": "means", "sn": "signal-to-noise ratios (dB)"}
_LABELS = {"mean": "mean", "sn": "signal-to-noise ratio (dB)"}


def show_analysis(found: Analysis, plot: Path | None, as_json: bool) -> None:
    for warning in found.warnings:
        notify(f"Warning: {warning}")
    if plot:
        found.plot(plot)
    if as_json:
        echo_json(_document(found))
    else:
        _echo_analysis(found)
        notify(f"The effects are in {plot}." if plot else "For a plot, add --plot effects.png.")


def design(
    factors: list[str], array: str | None, response: str, interactions: str, noise: list[str]
) -> None:
    responses = cells_of(response)
    levels = _levels(factors, responses)
    rows = smallest_sampler(levels, array, cells_of(interactions)).rows
    if noise:
        outer = smallest_sampler(_levels(noise, [*levels, *responses]), None, ()).rows
        conditions = _numbered([show_all(dict(row)) for row in outer])
        responses = [noise_heading(name, one) for name in responses for one in conditions]
    table = pd.DataFrame(rows, dtype=object)
    write_csv(
        table.reindex(columns=[*levels, *dict.fromkeys(responses)], fill_value=""), sys.stdout
    )
    if pairs := interactions_of(list(levels), cells_of(interactions)):
        numbers = [[levels[name].index(level) for name, level in row.items()] for row in rows]
        with redirect_stdout(sys.stderr):
            echo_aliases(aliases(list(levels), np.array(numbers), pairs))


def _levels(factors: list[str], taken: list[str]) -> dict[str, list[Any]]:
    levels: dict[str, list[Any]] = {}
    for factor in factors:
        name, _, text = (part.strip() for part in factor.partition("="))
        listed = cells_of(text)
        is_new = name and name not in [*levels, *taken]
        if not is_new or not 1 < len(set(listed)) == len(listed):
            raise InputError(
                f"expected a new name and different levels, as in N=20,30; found {excerpt(factor)}."
            )
        levels[name] = [n if show(n := to_number(level)) == level else level for level in listed]
    return levels


def _numbered(texts: list[str]) -> list[str]:
    """Dummy levels can make two rows of an outer array alike."""
    counts = [texts[: k + 1].count(text) for k, text in enumerate(texts)]
    return [text + f" #{n}" * (n > 1) for text, n in zip(texts, counts, strict=True)]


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
    anova = _plain(found.anova).drop(columns="source")
    *rows, error, total = anova.to_dict("records")
    factors = {}
    tables = found.responses[found.statistic].groupby("factor", sort=False)
    for (name, own), row in zip(tables, rows, strict=False):
        factors[name] = {
            "levels": own["level"].tolist(),
            "response": own["mean"].tolist(),
            "delta": own["delta"].tolist()[0],
            "rank": own["rank"].tolist()[0],
            "best": found.best.get(str(name)),
            **row,
        }
    pairs = zip(found.interactions.items(), rows[len(factors) :], strict=True)
    interactions = {
        name: {"response": _plain(means).values.tolist(), **row} for (name, means), row in pairs
    }
    about = {"goal": found.goal, "statistic": found.statistic}
    ends: Json = {"error": error, "total": total, "predicted": found.predicted}
    ends |= {"interval": found.interval, "confirmation_interval": found.confirmation_interval}
    effects: Json = {"factors": factors, "interactions": interactions}
    effects |= {"aliases": found.aliases, "pooled": found.pooled}
    return {**about, **effects, **ends, "warnings": found.warnings}


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).where(table.notna(), None)


def _echo_analysis(found: Analysis) -> None:
    for name, table in found.responses.items():
        echo(f"Response table for {_TITLES[name]}", bold=True)
        echo_table(*response_text(table), "<>")
        echo("  * the best level\n" if found.best else "")
    echo_interactions(found.interactions.values(), _TITLES[found.statistic])
    echo_anova(found.anova, _TITLES[found.statistic], found.pooled)
    echo_aliases(found.aliases)
    if found.best:
        echo(f"\nBest levels: {show_all(found.best)}", bold=True)
        for name, value in found.predicted.items():
            echo(prediction_text(Prediction(value, found.interval[name]), _LABELS[name]))
        expected = found.confirmation_interval[found.statistic]
        label = _LABELS[found.statistic]
        hope = f" One more row should have a {label} from {between(expected)}." if expected else ""
        echo(f"Confirm it with new runs.{hope}")
