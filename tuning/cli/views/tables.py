"""What `swarmtune analyze`, `design`, `import` and `import-irace` print."""

import csv
import sys
from collections import Counter
from collections.abc import Mapping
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


def cells_of(text: str) -> list[str]:
    """Splits an option's value at its commas. As in a CSV file, a part in quotes may hold one."""
    line = text.replace("\n", " ").replace("\r", " ")
    cells = next(csv.reader([line], skipinitialspace=True), [])
    return [cell.strip() for cell in cells if cell.strip()]


def show_analysis(analysis: Analysis, plot: Path | None, as_json: bool) -> None:
    """Prints the analysis of a table, with its warnings.

    Args:
        analysis: what to print.
        plot: the file in which to save the effects' plot, if any.
        as_json: prints JSON in place of tables.
    """
    for warning in analysis.warnings:
        notify(f"Warning: {warning}")
    if plot:
        analysis.plot(plot)
    if as_json:
        echo_json(_analysis_as_json(analysis))
        return
    _echo_analysis(analysis)
    if plot:
        notify(f"The effects are in {plot}.")
    else:
        notify("For a plot, add --plot effects.png.")


def _analysis_as_json(analysis: Analysis) -> Json:
    anova = _with_none_for_nan(analysis.anova).drop(columns="source")
    *effect_rows, error_row, total_row = anova.to_dict("records")
    anova_rows = iter(effect_rows)  # the factors' come first, and then the interactions'

    factors = {}
    for name, table in analysis.responses[analysis.statistic].groupby("factor", sort=False):
        factors[name] = {
            "levels": table["level"].tolist(),
            "response": table["mean"].tolist(),
            "delta": float(table["delta"].iloc[0]),
            "rank": int(table["rank"].iloc[0]),
            "best": analysis.best.get(str(name)),
            **next(anova_rows),
        }
    interactions = {}
    for name, means in analysis.interactions.items():
        response = _with_none_for_nan(means).values.tolist()
        interactions[name] = {"response": response, **next(anova_rows)}

    return {
        "goal": analysis.goal,
        "statistic": analysis.statistic,
        "factors": factors,
        "interactions": interactions,
        "aliases": analysis.aliases,
        "pooled": analysis.pooled,
        "error": error_row,
        "total": total_row,
        "predicted": analysis.predicted,
        "interval": analysis.interval,
        "confirmation_interval": analysis.confirmation_interval,
        "warnings": analysis.warnings,
    }


def _with_none_for_nan(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).where(table.notna(), None)


def _echo_analysis(analysis: Analysis) -> None:
    for statistic, table in analysis.responses.items():
        echo(f"Response table for {_TITLES[statistic]}", bold=True)
        echo_table(*response_text(table), "<>")
        if analysis.best:
            echo("  * the best level")
        echo()
    title = _TITLES[analysis.statistic]
    echo_interactions(analysis.interactions.values(), title)
    echo_anova(analysis.anova, title, analysis.pooled)
    echo_aliases(analysis.aliases)
    if analysis.best:
        _echo_best_levels(analysis)


def _echo_best_levels(analysis: Analysis) -> None:
    echo(f"\nBest levels: {show_all(analysis.best)}", bold=True)
    for statistic, value in analysis.predicted.items():
        prediction = Prediction(value, analysis.interval[statistic])
        echo(prediction_text(prediction, _LABELS[statistic]))
    advice = "Confirm it with new runs."
    interval = analysis.confirmation_interval[analysis.statistic]
    if interval:
        label = _LABELS[analysis.statistic]
        advice += f" One more row should have a {label} from {between(interval)}."
    echo(advice)


def design(
    factors: list[str], array: str | None, response: str, interactions: str, noise: list[str]
) -> None:
    """Prints an orthogonal array as a CSV to fill in. Its aliases go to standard error.

    Args:
        factors: each factor with its levels, as in `N=20,30`.
        array: a certain size, such as `L18`, or None for the smallest.
        response: the headings of the columns to fill in, with commas between them.
        interactions: pairs of factors, as in `A:B,A:C`.
        noise: the factors of an outer array, written like `factors`.
    """
    responses = cells_of(response)
    levels = _parse_factors(factors, taken_names=responses)
    rows = smallest_sampler(levels, array, cells_of(interactions)).rows
    if noise:
        noise_levels = _parse_factors(noise, taken_names=[*levels, *responses])
        responses = _headings_under_noise(responses, noise_levels)

    headings = [*levels, *dict.fromkeys(responses)]
    table = pd.DataFrame(rows, dtype=object).reindex(columns=headings, fill_value="")
    write_csv(table, sys.stdout)

    pairs = interactions_of(list(levels), cells_of(interactions))
    if pairs:
        level_numbers = np.array([_level_numbers(row, levels) for row in rows])
        with redirect_stdout(sys.stderr):
            echo_aliases(aliases(list(levels), level_numbers, pairs))


def _parse_factors(factors: list[str], taken_names: list[str]) -> dict[str, list[Any]]:
    """Reads each factor's name and levels from a text such as `N=20,30`."""
    levels: dict[str, list[Any]] = {}
    for factor in factors:
        name, _, listed = factor.partition("=")
        name = name.strip()
        texts = cells_of(listed.strip())
        has_new_name = name and name not in levels and name not in taken_names
        has_different_levels = len(texts) > 1 and len(set(texts)) == len(texts)
        if not (has_new_name and has_different_levels):
            raise InputError(
                f"expected a new name and different levels, as in N=20,30; found {excerpt(factor)}."
            )
        levels[name] = [_parse_level(text) for text in texts]
    return levels


def _parse_level(text: str) -> Any:
    """Gives a number only if it would be printed as it was typed, which `007` would not."""
    number = to_number(text)
    if show(number) == text:
        return number
    return text


def _level_numbers(row: Mapping[str, Any], levels: dict[str, list[Any]]) -> list[int]:
    return [levels[name].index(level) for name, level in row.items()]


def _headings_under_noise(responses: list[str], noise_levels: dict[str, list[Any]]) -> list[str]:
    """Gives a heading for each response under each row of the outer array."""
    conditions = []
    counts: Counter[str] = Counter()
    for row in smallest_sampler(noise_levels, None, ()).rows:
        condition = show_all(dict(row))
        counts[condition] += 1
        if counts[condition] > 1:  # dummy levels can make two rows alike
            condition += f" #{counts[condition]}"
        conditions.append(condition)

    headings = []
    for response in responses:
        headings += [noise_heading(response, condition) for condition in conditions]
    return headings


def any_as_study(scenario: Path) -> None:
    """Prints the scenario of any tuner that can be imported, as a study file."""
    _show_import(import_any(scenario))


def irace_as_study(scenario: Path) -> None:
    """Prints an irace scenario as a study file."""
    _show_import(import_irace(scenario))


def _show_import(imported: Imported) -> None:
    sys.stdout.buffer.write(imported.text.encode(errors="replace"))
    for note in imported.notes:
        notify(f"Note: {note}")
