"""The recommendation beside the defaults, on each instance."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from tuning.report.figures import DARK, GREY, LIGHT, endings, panels, sheet, title
from tuning.space.parameter import Floats

FEW = 5  # runs, which a box would say too much of

_LOOKS = {"recommended": (DARK, "-", "o", "white"), "defaults": (LIGHT, "--", "s", "black")}


def boxes(sides: Mapping[str, pd.DataFrame], instances: Sequence[str], label: str) -> Figure:
    figure = sheet(1.1 + 0.24 * len(sides) * len(instances))
    plot = figure.subplots()
    for k, (side, runs) in enumerate(sides.items()):
        colour, _, marker, ink = _LOOKS[side]
        costs = runs.dropna(subset="cost").groupby("instance")["cost"].apply(list)
        for row, name in enumerate(instances):
            own, at = costs.get(name, []), row + 0.36 * (k - (len(sides) - 1) / 2)
            if len(own) < FEW or not np.ptp(own):
                plot.plot(own, [at] * len(own), marker, color=colour, mec="black", mew=0.5, ms=5)
                continue
            plot.boxplot(
                own,
                positions=[at],
                widths=0.3,
                orientation="horizontal",
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": colour},
                medianprops={"color": ink},
                flierprops={"marker": marker, "ms": 3, "mfc": colour, "mew": 0.5},
            )
    plot.set_yticks(range(len(instances)), endings(instances, 36))
    plot.set(xlabel=f"{label}; less is better", ylim=(len(instances) - 0.5, -0.5))
    between = np.arange(1, len(instances)) - 0.5
    plot.hlines(between, 0, 1, GREY, ":", lw=0.5, transform=plot.get_yaxis_transform())
    keys = [Patch(facecolor=_LOOKS[side][0], edgecolor="black", label=side) for side in sides]
    figure.legend(handles=keys, loc="outside upper center", ncols=2)
    return figure


def convergence(curves: Mapping[str, Mapping[str, tuple[Floats, Floats]]], label: str) -> Figure:
    """By instance and side: the evaluations, and the mean cost after them."""
    figure, axes = panels(len(curves), 2.1, sharey=False)
    for plot, name, sides in zip(axes, endings(list(curves), 52), curves.values(), strict=True):
        for side, (evaluations, costs) in sides.items():
            colour, dashes, marker, _ = _LOOKS[side]
            shown = evaluations >= evaluations[-1] / 1000  # the first few would flatten the rest
            style = {"color": colour, "mec": "black", "mew": 0.4, "ms": 3.5, "label": side}
            plot.plot(evaluations[shown], costs[shown], marker + dashes, **style)  # type: ignore[arg-type]
        plot.set(title=title(name), xscale="log")
        low, high = plot.dataLim.intervaly
        if 0 < 10 * low < high:  # else the end, which matters most, would be flat
            plot.set_yscale("log")
            plot.yaxis.set(major_locator=LogLocator(subs=[1, 3]), minor_locator=NullLocator())
            plot.yaxis.set_major_formatter("{x:g}")
        plot.xaxis.set(major_locator=LogLocator(numticks=5), minor_locator=NullLocator())
        plot.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel("evaluations", fontsize=9)
    figure.supylabel(f"mean {label}", fontsize=9)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
