"""The plot of an ablation."""

import numpy as np
from matplotlib.figure import Figure

from tuning.report.ablation import label
from tuning.report.figures import DARK, DOTTED, GREY, MAX_PANELS, PALE, single, title
from tuning.storage.ablation import Step


def shares(path: list[Step]) -> Figure:
    """Draws each step's share of the gain, as a bar that starts where the one above it ends."""
    path = path[:MAX_PANELS]
    figure, plot = single(0.7 + 0.32 * len(path))
    plot.use_sticky_edges = False  # else the axis would hide a first step that gains nothing
    sizes = 100 * np.array([step["share"] for step in path], float)
    starts = np.cumsum(sizes) - sizes
    hatches = np.where(sizes < 0, "////", "").tolist()
    plot.barh(range(len(path)), sizes, left=starts, color=PALE, edgecolor=DARK, hatch=hatches)
    for row, step in enumerate(path):
        if step["interval"]:
            ends = starts[row] + 100 * np.array(step["interval"])
            plot.plot(ends, [row, row], "|-", color=DARK, ms=4)
    plot.axvline(100, color=GREY, **DOTTED)
    changes = [label(step).replace("=", " = ", 1) for step in path]  # a long one wraps there
    plot.set_yticks(range(len(path)), [title(change) for change in changes])
    plot.set(xlabel="share of the gain so far (%)", ylim=(len(path) - 0.4, -0.6))
    return figure
