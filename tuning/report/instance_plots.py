"""Plots of the recommendation beside the defaults, on each instance."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from tuning.report.figures import GREY, LOOKS, Look, blank, endings, panels, title
from tuning.space.parameter import Floats

LEAST_FOR_A_BOX = 5  # runs; a box would say too much of fewer


class MeanCurve(NamedTuple):
    """The mean cost of some runs after so many evaluations."""

    evaluations: Floats
    costs: Floats


def boxes(sides: Mapping[str, pd.DataFrame], instances: Sequence[str], label: str) -> Figure:
    """Draws a box of each side's costs on each instance.

    Args:
        sides: the runs of `recommended`, and those of `defaults` if that is another.
        instances: the names of those to show.
        label: the name of a cost.
    """
    figure = blank(1.1 + 0.24 * len(sides) * len(instances))
    plot = figure.subplots()
    for place, (side, runs) in enumerate(sides.items()):
        costs = runs.dropna(subset="cost").groupby("instance")["cost"].apply(list)
        offset = 0.36 * (place - (len(sides) - 1) / 2)
        for row, name in enumerate(instances):
            _draw_box(plot, costs.get(name, []), row + offset, LOOKS[side])
    plot.set_yticks(range(len(instances)), endings(instances, 36))
    plot.set(xlabel=f"{label}; less is better", ylim=(len(instances) - 0.5, -0.5))
    between = np.arange(1, len(instances)) - 0.5
    plot.hlines(between, 0, 1, GREY, ":", lw=0.5, transform=plot.get_yaxis_transform())
    keys = [Patch(facecolor=LOOKS[side].colour, edgecolor="black", label=side) for side in sides]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)
    return figure


def convergence(curves: Mapping[str, Mapping[str, MeanCurve]], label: str) -> Figure:
    """Draws how the cost falls during a run, in a small plot for each instance.

    Args:
        curves: by instance, and then by side.
        label: the name of a cost.
    """
    figure, plots = panels(len(curves), 2.1, sharey=False)
    for plot, name, sides in zip(plots, endings(list(curves), 52), curves.values(), strict=True):
        for side, curve in sides.items():
            # The first few evaluations would flatten the rest.
            is_shown = curve.evaluations >= curve.evaluations[-1] / 1000
            style = LOOKS[side].line_keywords()
            plot.plot(curve.evaluations[is_shown], curve.costs[is_shown], label=side, **style)
        plot.set_title(title(name))
        _scale_convergence(plot)
    figure.supxlabel("evaluations", fontsize=9)
    figure.supylabel(f"mean {label}", fontsize=9)
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _draw_box(plot: Axes, costs: list[float], position: float, look: Look) -> None:
    if len(costs) < LEAST_FOR_A_BOX or not np.ptp(costs):
        positions = [position] * len(costs)
        plot.plot(costs, positions, look.marker, color=look.colour, mec="black", mew=0.5, ms=5)
        return
    plot.boxplot(
        costs,
        positions=[position],
        widths=0.3,
        orientation="horizontal",
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": look.colour},
        medianprops={"color": look.contrast},
        flierprops={"marker": look.marker, "ms": 3, "mfc": look.colour, "mew": 0.5},
    )


def _scale_convergence(plot: Axes) -> None:
    plot.set_xscale("log")
    low, high = plot.dataLim.intervaly
    if 0 < 10 * low < high:  # else the end, which matters most, would be flat
        plot.set_yscale("log")
        plot.yaxis.set(major_locator=LogLocator(subs=[1, 3]), minor_locator=NullLocator())
        plot.yaxis.set_major_formatter("{x:g}")
    plot.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
    plot.xaxis.set_major_formatter(EngFormatter(sep=""))
