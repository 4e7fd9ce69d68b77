"""Plots of a table of experiments."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tuning.report.figures import (
    DARK,
    DOTTED,
    GREY,
    LIGHT,
    MAX_PANELS,
    STAR,
    blank,
    name_levels,
    panels,
    save_as,
    short,
    title,
)
from tuning.report.text_tables import brief, fixed, places
from tuning.space.parameter import Floats

_MARKERS = "osD^vP*X"
_LINE_STYLES = ("-", "--", ":", "-.")
_COLOURS = (DARK, LIGHT, GREY)


def main_effects(
    response: pd.DataFrame,
    bars: list[Floats] | None,
    label: str,
    interactions: Sequence[pd.DataFrame] = (),
) -> Figure:
    """Draws the mean at each level, in a small plot for each factor.

    Args:
        response: the response table.
        bars: for each factor, half the length of each level's error bar.
        label: the name of the statistic.
        interactions: the means at each pair of two factors' levels. Each gets a further plot.
    """
    factors = list(response.groupby("factor", sort=False))[:MAX_PANELS]
    interactions = interactions[:MAX_PANELS]
    figure, plots = panels(len(factors) + len(interactions))
    for plot, means in zip(plots[len(factors) :], interactions, strict=True):
        _draw_interaction(plot, means)
    for column, (factor, levels) in enumerate(factors):
        plot = plots[column]
        plot.axhline(response["mean"].mean(), color=GREY, **DOTTED)
        _draw_levels(plot, levels, bars[column] if bars else None)
        plot.set_title(title(factor))
    figure.supylabel(label, fontsize=9)
    return figure


def save_main_effects(
    response: pd.DataFrame,
    bars: list[Floats] | None,
    label: str,
    interactions: Sequence[pd.DataFrame],
    file: Path,
) -> None:
    """Writes the figure of `main_effects`, in the format that the file's suffix names."""
    save_as(lambda: main_effects(response, bars, label, interactions), file)


def interaction_plot(interactions: Sequence[pd.DataFrame], label: str) -> Figure:
    """Draws a small plot for each interaction.

    Args:
        interactions: the means at each pair of two factors' levels.
        label: the name of the statistic.
    """
    figure, plots = panels(min(len(interactions), MAX_PANELS), height=3)
    for plot, means in zip(plots, interactions, strict=False):
        _draw_interaction(plot, means)
    figure.supylabel(label, fontsize=9)
    return figure


def heat_map(cells: Floats, levels: Mapping[str, Sequence[Any]], label: str) -> Figure:
    """Draws the mean cost at each pair of two factors' levels.

    Args:
        cells: those means, with NaN where there is none.
        levels: of the rows' factor, and then of the columns' factor.
        label: the name of the mean.
    """
    (row_factor, rows), (column_factor, columns) = levels.items()
    figure = blank(min(2 + 0.4 * len(rows), 8), min(4 + 0.7 * len(columns), 9))
    plot = figure.subplots()
    image = plot.imshow(cells, cmap="cividis_r", aspect="auto")
    figure.colorbar(image, label=f"{label}; lighter is better")
    name_levels(plot.xaxis, [brief(level) for level in columns], 60)
    step = math.ceil(len(rows) / 30)
    plot.set_yticks(range(0, len(rows), step), [short(brief(level)) for level in rows[::step]])
    plot.set(xlabel=short(column_factor, 50), ylabel=short(row_factor, 30))
    if len(rows) <= 20 and len(columns) <= 12:
        _write_cells(plot, cells)
    return figure


def _draw_levels(plot: Axes, levels: pd.DataFrame, bars: Floats | None) -> None:
    """Draws one factor's rows of the response table."""
    means = levels["mean"].to_numpy()
    positions = np.arange(len(levels))
    line = "o-"
    if any(isinstance(level, str | None) for level in levels["level"]):  # they have no order
        line = "o"
    plot.errorbar(positions, means, bars, fmt=line, color=DARK, ms=4, capsize=2)
    is_best = levels["best"].to_numpy(bool)
    plot.plot(positions[is_best], means[is_best], "*", zorder=3, **STAR)
    plot.set_xlim(-0.5, len(levels) - 0.5)
    name_levels(plot.xaxis, [brief(level) for level in levels["level"]])


def _draw_interaction(plot: Axes, means: pd.DataFrame) -> None:
    """Draws a line for each level of the second factor. Parallel lines mean no interaction."""
    first = means.index.name
    second = means.columns.name
    lines = []
    for number, column in enumerate(means.to_numpy().T):
        lines += plot.plot(
            column,
            color=_COLOURS[number % len(_COLOURS)],
            marker=_MARKERS[number % len(_MARKERS)],
            linestyle=_LINE_STYLES[number % len(_LINE_STYLES)],
            ms=4,
        )
    names = [short(f"{second}={brief(level)}") for level in means.columns]
    plot.legend(lines[: len(_MARKERS)], names[: len(_MARKERS)], fontsize=7, frameon=True)
    plot.set(title=title(f"{first}:{second}"), xlabel=short(first))
    plot.set_xlim(-0.5, len(means) - 0.5)
    name_levels(plot.xaxis, [brief(level) for level in means.index])


def _write_cells(plot: Axes, cells: Floats) -> None:
    low = np.nanmin(cells)
    high = np.nanmax(cells)
    for (row, column), cost in np.ndenumerate(cells):
        style: dict[str, Any] = {"color": "black", "weight": "normal", "size": 8}
        if cost > (low + high) / 2:
            style["color"] = "white"
        if cost == low:
            style["weight"] = "bold"
        plot.text(column, row, fixed(cost, places(high - low)), ha="center", va="center", **style)
