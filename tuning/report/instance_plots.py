"""Plots of the recommendation beside the defaults, on each instance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from tuning.analysis.curves import MeanCurve
from tuning.objectives.failures import far
from tuning.report.figures import (
    GREY,
    LOOKS,
    Look,
    count_ties,
    endings,
    legend_above,
    panels,
    plain_numbers,
    single,
    title,
)
from tuning.space.parameter import Floats

LEAST_FOR_A_BOX = 5  # runs; a box would say too much of fewer
# Between these ratios of the largest cost to the least, the boxes' axis is logarithmic. Beyond, the
# least is only a rounding error away from 0.
LOG_RATIOS = (100, 1e8)
BOX_HEIGHT = 0.3  # as a share of an instance's row


class _Row(NamedTuple):
    """One side's runs on one instance.

    Attributes:
        position: on the vertical axis.
        costs: of the runs that are drawn.
        note: counts those that are not.
    """

    position: float
    costs: Floats
    note: str


def boxes(sides: Mapping[str, pd.DataFrame], instances: Sequence[str], label: str) -> Figure:
    """Draws a box of each side's costs on each instance.

    Args:
        sides: the runs of `recommended`, and those of `defaults` if that is another.
        instances: the names of those to show.
        label: the name of a cost.
    """
    figure, plot = single(0.9 + (0.2 + 0.15 * len(sides)) * len(instances))
    plot.use_sticky_edges = False  # else the axis would cut a mark at the end of a box
    all_runs = pd.concat(sides.values())
    costs = all_runs["cost"][all_runs["instance"].isin(instances)].to_numpy(float)
    drawn = costs[~np.isnan(costs) & ~far(costs)]  # a penalty would flatten all boxes
    highest = drawn.max(initial=-np.inf)
    keys = []
    for place, (side, runs) in enumerate(sides.items()):
        offset = 0.42 * (place - (len(sides) - 1) / 2)
        rows = []
        for position, name in enumerate(instances):
            on_instance = runs["cost"][runs["instance"] == name].to_numpy(float)
            rows.append(_row(position + offset, on_instance, highest))
        keys.append(_draw_side(plot, rows, LOOKS[side], side))
    least_ratio, most_ratio = LOG_RATIOS
    if len(drawn) and 0 < least_ratio * drawn.min() < highest < most_ratio * drawn.min():
        plot.set_xscale("log")
        plain_numbers(plot.xaxis)
    plot.set_yticks(range(len(instances)), [title(name) for name in endings(instances, 36)])
    plot.set(xlabel=f"{label}; less is better", ylim=(len(instances) - 0.5, -0.5))
    between = np.arange(1, len(instances)) - 0.5
    plot.hlines(between, 0, 1, GREY, ":", lw=0.5, transform=plot.get_yaxis_transform())
    legend_above(figure, 2, keys)
    return figure


def convergence(curves: Mapping[str, Mapping[str, MeanCurve]], label: str, effort: str) -> Figure:
    """Draws how the cost falls during a run, in a small plot for each instance.

    Args:
        curves: by instance, and then by side.
        label: the name of a cost.
        effort: the unit of the curves' efforts.
    """
    figure, plots = panels(len(curves), 2.1, f"mean {label}", sharey=False)
    for plot, name, sides in zip(plots, endings(list(curves), 44), curves.values(), strict=True):
        for side, curve in sides.items():
            # The first few evaluations would flatten the rest.
            is_shown = curve.efforts >= curve.efforts[-1] / 1000
            style = LOOKS[side].line_keywords()
            plot.plot(curve.efforts[is_shown], curve.costs[is_shown], label=side, **style)
        plot.set(title=title(name), xlabel=effort)
        _scale_convergence(plot)
    legend_above(figure, 2, _keys_of_sides(plots))
    return figure


def _keys_of_sides(plots: list[Axes]) -> list[Line2D]:
    """A side has no curve on an instance where all its runs failed, so all plots are asked."""
    by_side = {line.get_label(): line for plot in plots for line in plot.lines}
    return list(by_side.values())


def _row(position: float, costs: Floats, highest: float) -> _Row:
    counts = {"failed": np.isnan(costs).sum(), "off scale": (costs > highest).sum()}
    note = ", ".join(f"{count:,} {fate}" for fate, count in counts.items() if count)
    return _Row(position, costs[costs <= highest], note)


def _draw_side(plot: Axes, rows: list[_Row], look: Look, side: str) -> Line2D:
    """Draws a side's rows, and gives the line of its large marks.

    Each median is such a mark, which shows however narrow its box is.
    """
    points = []
    boxed = []
    for row in rows:
        if len(row.costs) >= LEAST_FOR_A_BOX and np.ptp(row.costs):
            boxed.append(row)
        else:
            points += [(cost, row.position) for cost in row.costs]
        if row.note:
            at_the_right = plot.get_yaxis_transform()
            plot.text(1.02, row.position, row.note, transform=at_the_right, va="center")
    count_ties(plot, points)
    if boxed:
        _draw_boxes(plot, boxed, look)
    points += [(np.median(row.costs), row.position) for row in boxed]
    x, y = np.reshape(points, (-1, 2)).T
    style: dict[str, Any] = {"color": look.colour, "mec": look.contrast, "mew": 0.7}
    [marks] = plot.plot(x, y, look.marker, label=side, ms=4 + 0.75 * look.size, zorder=4, **style)
    return marks


def _draw_boxes(plot: Axes, rows: list[_Row], look: Look) -> None:
    """Draws the quartiles, the whiskers and the runs beyond those, each for all rows at once."""
    positions = np.array([row.position for row in rows])
    summary = pd.DataFrame([boxplot_stats(row.costs)[0] for row in rows])
    plot.hlines(positions, summary["whislo"], summary["whishi"], "black", lw=0.8, zorder=1)
    style: dict[str, Any] = {
        "color": look.colour,
        "edgecolor": "black",
        "linewidth": 0.6,
        "zorder": 2,
    }
    plot.barh(positions, summary["iqr"], BOX_HEIGHT, left=summary["q1"], **style)
    outliers = np.concatenate(summary["fliers"].tolist())
    heights = np.repeat(positions, summary["fliers"].map(len))
    plot.plot(outliers, heights, look.marker, color=look.colour, mec="black", mew=0.4, ms=2.5)


def _scale_convergence(plot: Axes) -> None:
    plot.set_xscale("log")
    low, high = plot.dataLim.intervaly
    if 0 < 10 * low < high:  # else the end, which matters most, would be flat
        plot.set_yscale("log")
        plot.yaxis.set(major_locator=LogLocator(subs=[1, 3]), minor_locator=NullLocator())
        plot.yaxis.set_major_formatter("{x:g}")
    plot.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
    plot.xaxis.set_major_formatter(EngFormatter(sep=""))
