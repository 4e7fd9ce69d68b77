"""Plots of the times to solve, of the recommendation and of the defaults."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tuning.report.figures import (
    DARK,
    DOTTED,
    GREY,
    LOOKS,
    count_ties,
    legend_above,
    plain_numbers,
    single,
)
from tuning.space.parameter import Floats


def scatter(ours: Floats, baseline: Floats, cutoff: float, label: str) -> Figure:
    """Draws a point for each block. Unsolved runs lie on the cutoff.

    Args:
        ours: the recommendation's time on each block.
        baseline: the defaults' times on the same blocks.
        cutoff: that of the study.
        label: the name of a time.
    """
    least = _least_positive([ours, baseline], cutoff)
    figure, plot = single(4.2)
    ends = (least / 1.5, cutoff * 1.5)
    plot.plot(ends, ends, color=GREY, linewidth=1)
    plot.axhline(cutoff, color="black", **DOTTED)
    plot.axvline(cutoff, color="black", **DOTTED)
    x = np.maximum(np.fmin(baseline, cutoff), least)
    y = np.maximum(np.fmin(ours, cutoff), least)
    plot.plot(x, y, "o", color=DARK, mec="white", mew=0.4, ms=5, alpha=0.8)
    count_ties(plot, zip(x, y, strict=True))
    plot.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    plain_numbers(plot.xaxis, plot.yaxis)
    plot.set(xlabel=f"defaults: {label}", ylabel=f"recommended: {label}")
    return figure


def cactus(sides: Mapping[str, Floats], cutoff: float, label: str) -> Figure:
    """Draws how many runs were solved within each time.

    Args:
        sides: the times of `recommended`, and those of `defaults` if that is another.
        cutoff: that of the study.
        label: the name of a time.
    """
    least = _least_positive(list(sides.values()), cutoff)
    figure, plot = single(3.2)
    for side, times in sides.items():
        solved = np.maximum(np.sort(times[times < cutoff]), least)
        key = f"{side}: {len(solved):,} of {len(times):,}"  # a side that solved none has no line
        plot.plot(np.arange(1, len(solved) + 1), solved, label=key, **LOOKS[side].line_keywords())
    plot.axhline(cutoff, color="black", label="cutoff", **DOTTED)
    runs = max(map(len, sides.values()))
    plot.set(xlabel="runs solved", ylabel=label, yscale="log", xlim=(0, runs + 1))
    plot.set_ylim(least / 1.5, cutoff * 1.5)
    plot.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    plain_numbers(plot.yaxis)
    legend_above(figure, 2)
    return figure


def _least_positive(sides: list[Floats], cutoff: float) -> float:
    """Gives the time at which a time of 0 is drawn, since a logarithmic axis has no 0."""
    times = np.concatenate(sides)
    return float(times[times > 0].min(initial=cutoff))
