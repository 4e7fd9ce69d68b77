"""The plot of a front."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tuning.judge.front import Front, Member
from tuning.objectives.objective import Objective
from tuning.report.figures import (
    DARK,
    DOTTED,
    GREY,
    LIGHT,
    legend_above,
    panels,
    plain_numbers,
    title,
    write_beside,
)
from tuning.report.front import label

LOG_RATIO = 20  # of the largest mean to the least, from which an axis is logarithmic


class _Points(NamedTuple):
    """Configurations that look alike, and have one entry in the legend."""

    members: list[Member]
    label: str
    marker: str
    colour: str
    size: int


def pairs(front: Front, objectives: Mapping[str, Objective]) -> Figure:
    """Draws the members and the defaults, in a plot for each pair of objectives.

    Args:
        front: as it was confirmed.
        objectives: by their figures.
    """
    combinations = list(itertools.combinations(objectives.values(), 2))
    height = 3.6 if len(combinations) == 1 else 2.4
    figure, plots = panels(len(combinations), height, sharey=False)
    for plot, (vertical, horizontal) in zip(plots, combinations, strict=True):
        _draw_members(plot, front, horizontal.figure, vertical.figure)
        _draw_axes(plot, front, horizontal, vertical)
    legend_above(figure, 3)
    return figure


def _draw_members(plot: Axes, front: Front, x: str, y: str) -> None:
    recommended, *others = front["members"]
    # The defaults may lie where a member does, so their mark is the largest, and lies below.
    _draw_points(plot, _Points([front["baseline"]], "defaults", "s", LIGHT, size=9), x, y)
    if others:
        _draw_points(plot, _Points(others, "other members", "o", DARK, size=5), x, y)
    _draw_points(plot, _Points([recommended], "recommended", "*", DARK, size=11), x, y)
    if others:
        _number_members(plot, front, x, y)


def _number_members(plot: Axes, front: Front, x: str, y: str) -> None:
    """Members may differ only in a third objective. Those at one point share a label."""
    numbers: dict[tuple[float, float], list[str]] = {}
    for number, member in enumerate(front["members"], 1):
        means = member["objectives"]
        numbers.setdefault((means[x], means[y]), []).append(str(number))
    for point, at_point in numbers.items():
        write_beside(plot, ", ".join(at_point), point)


def _draw_points(plot: Axes, points: _Points, x: str, y: str) -> None:
    x_means = [member["objectives"][x] for member in points.members]
    y_means = [member["objectives"][y] for member in points.members]
    left, right = np.transpose([member["intervals"][x] for member in points.members])
    bottom, top = np.transpose([member["intervals"][y] for member in points.members])
    plot.hlines(y_means, left, right, color=GREY, linewidth=1)
    plot.vlines(x_means, bottom, top, color=GREY, linewidth=1)
    plot.plot(
        x_means,
        y_means,
        points.marker,
        color=points.colour,
        mec="black",
        mew=0.4,
        ms=points.size,
        label=points.label,
    )


def _draw_axes(plot: Axes, front: Front, horizontal: Objective, vertical: Objective) -> None:
    for bound in _bounds(horizontal):
        plot.axvline(bound, color="black", **DOTTED)
    if _is_logarithmic(front, horizontal):
        plot.set_xscale("log")
        plain_numbers(plot.xaxis)
    plot.set_xlabel(title(f"mean {label(horizontal)}"))

    for bound in _bounds(vertical):
        plot.axhline(bound, color="black", **DOTTED)
    if _is_logarithmic(front, vertical):
        plot.set_yscale("log")
        plain_numbers(plot.yaxis)
    plot.set_ylabel(title(f"mean {label(vertical)}"))


def _bounds(objective: Objective) -> list[float]:
    settings = objective.settings
    return [bound for bound in (settings.at_least, settings.at_most) if bound is not None]


def _is_logarithmic(front: Front, objective: Objective) -> bool:
    shown = [*front["members"], front["baseline"]]
    means = [member["objectives"][objective.figure] for member in shown]
    return min(means + _bounds(objective)) > 0 and max(means) > LOG_RATIO * min(means)
