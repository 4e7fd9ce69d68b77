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
    WIDTH,
    legend_above,
    name_levels,
    panels,
    short,
    single,
    title,
)
from tuning.report.rendering import save_as
from tuning.report.text_tables import brief, fixed, places
from tuning.space.parameter import Floats, Ints

WIDEST_MAP = 9  # inches; a heat map whose numbers need more has a scale of shades in their place
LETTER = 0.075  # inches; about the width of one

_MARKERS = "osD^vP*X"
_LINE_STYLES = ("-", "--", ":", "-.")
_COLOURS = (DARK, LIGHT, GREY)
_RING: dict[str, Any] = {"ms": 16, "clip_on": False, "mfc": "none", "mec": "black", "mew": 1.1}


def main_effects(
    response: pd.DataFrame,
    bars: list[Floats] | None,
    label: str,
    interactions: Sequence[pd.DataFrame] = (),
) -> Figure:
    """Draws the mean at each level, in a small plot for each factor.

    Args:
        response: the response table. A ring marks the rows of its column `recommended`, if any.
        bars: for each factor, half the length of each level's error bar.
        label: the name of the statistic.
        interactions: the means at each pair of two factors' levels. Each gets a further plot.
    """
    factors = list(response.groupby("factor", sort=False))[:MAX_PANELS]
    interactions = interactions[:MAX_PANELS]
    figure, plots = panels(len(factors) + len(interactions), 2.3, label)
    for plot, means in zip(plots[len(factors) :], interactions, strict=True):
        _draw_interaction(plot, means)
    for column, (factor, levels) in enumerate(factors):
        plot = plots[column]
        plot.axhline(response["mean"].mean(), color=GREY, **DOTTED)
        _draw_levels(plot, levels, bars[column] if bars else None)
        plot.set_title(title(factor))
    if "recommended" in response:
        legend_above(figure, 2)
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
    figure, plots = panels(min(len(interactions), MAX_PANELS), 3, label)
    for plot, means in zip(plots, interactions, strict=False):
        _draw_interaction(plot, means)
    return figure


def heat_map(
    cells: Floats, failed: Ints, levels: Mapping[str, Sequence[Any]], label: str
) -> Figure:
    """Draws the mean cost at each pair of two factors' levels.

    Args:
        cells: those means, with NaN where there is none.
        failed: how many runs have failed in each cell.
        levels: of the rows' factor, and then of the columns' factor.
        label: the name of the mean.
    """
    (row_factor, rows), (column_factor, columns) = levels.items()
    low, high = _ends_of_the_shades(cells, failed)
    texts = _cell_texts(cells, failed, places(high - low))
    step = math.ceil(len(rows) / 30)
    names = [short(brief(level), 16) for level in rows[::step]]
    longest = max(len(line) for text in texts.values() for line in text.splitlines())
    width = max(WIDTH, 0.7 + LETTER * (max(map(len, names)) + len(columns) * (longest + 1)))
    has_numbers = len(rows) <= 20 and width <= WIDEST_MAP
    if not has_numbers:
        width = WIDTH
    figure, plot = single(min(1.2 + 0.4 * len(rows), 8), width)
    image = plot.imshow(cells, cmap="cividis_r", aspect="auto", vmin=low, vmax=high)
    plot.patch.set(hatch="///", edgecolor=GREY)  # a white cell would look like the best
    name_levels(plot.xaxis, [brief(level) for level in columns], int(7 * width))
    plot.set_yticks(range(0, len(rows), step), names)
    plot.set(xlabel=title(column_factor), ylabel=title(row_factor))
    plot.set_title(f"{short(label, 28)}; lighter is better")
    if has_numbers:
        _write_cells(plot, cells, texts, (low, high))
    else:
        extend = "max" if np.nanmax(cells) > high else "neither"
        figure.colorbar(image, cax=plot.inset_axes((1.03, 0, 0.04, 1)), extend=extend)
    return figure


def _ends_of_the_shades(cells: Floats, failed: Ints) -> tuple[float, float]:
    """Gives the means of the lightest and the darkest shade. Penalties would leave no others."""
    known = cells[~np.isnan(cells)]
    low = known.min()
    ordinary = known[failed[~np.isnan(cells)] == 0].max(initial=low)
    if ordinary > low:
        return low, min(known.max(), low + 1.5 * (ordinary - low))
    if known.max() > low:
        return low, known.max()
    return low, low + max(abs(low), 1)  # all tie for the best


def _draw_levels(plot: Axes, levels: pd.DataFrame, bars: Floats | None) -> None:
    """Draws one factor's rows of the response table."""
    means = levels["mean"].to_numpy()
    positions = np.arange(len(levels))
    line = "o-"
    if any(isinstance(level, str | None) for level in levels["level"]):  # they have no order
        line = "o"
    plot.errorbar(positions, means, bars, fmt=line, color=DARK, ms=4, capsize=2)
    is_best = levels["best"].to_numpy(bool)
    plot.plot(positions[is_best], means[is_best], "*", label="best level", zorder=3, **STAR)
    if "recommended" in levels:
        is_chosen = levels["recommended"].to_numpy(bool)
        plot.plot(positions[is_chosen], means[is_chosen], "o", label="recommended", **_RING)
    plot.margins(y=0.1)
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
            ms=max(7 - 1.5 * number, 3),  # so that a line does not hide one that it ties with
        )
    names = [short(f"{second}={brief(level)}", 16) for level in means.columns]
    plot.legend(lines[: len(_MARKERS)], names[: len(_MARKERS)], fontsize=8, frameon=True)
    plot.set(title=title(f"{first}:{second}"), xlabel=short(first, 22))
    plot.set_xlim(-0.5, len(means) - 0.5)
    name_levels(plot.xaxis, [brief(level) for level in means.index])


def _cell_texts(cells: Floats, failed: Ints, decimals: int) -> dict[tuple[int, ...], str]:
    """Gives the text of each cell that has runs, by its row and its column."""
    texts = {}
    for place, cost in np.ndenumerate(cells):
        if np.isnan(cost):
            continue
        texts[place] = fixed(cost, decimals if abs(cost) < 1e5 else 0)
        if failed[place]:
            texts[place] += f"\n{failed[place]:,} failed"
    return texts


def _write_cells(
    plot: Axes, cells: Floats, texts: Mapping[tuple[int, ...], str], shades: tuple[float, float]
) -> None:
    low, high = shades
    for (row, column), text in texts.items():
        style: dict[str, Any] = {"color": "black", "weight": "normal"}
        if cells[row, column] > (low + high) / 2:
            style["color"] = "white"
        if cells[row, column] == low:
            style["weight"] = "bold"
        plot.text(column, row, text, ha="center", va="center", size=8.5, **style)
