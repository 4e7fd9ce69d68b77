"""The front's members and the defaults, for each pair of objectives."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tuning.judge.front import Front, Member
from tuning.objectives.objective import Objective
from tuning.report import figures
from tuning.report.figures import DARK, GREY, LIGHT, plain_numbers, short
from tuning.report.front import label

WIDE = 20  # the ratio of the largest mean to the least, from which an axis is logarithmic


def pairs(front: Front, objectives: Mapping[str, Objective]) -> Figure:
    keys = list(itertools.combinations(objectives, 2))
    if len(keys) == 1:
        figure = figures.sheet(4.2, 6)
        plots = [figure.subplots()]
    else:
        figure, plots = figures.panels(len(keys), 2.8, sharey=False)
    for plot, (y, x) in zip(plots, keys, strict=True):
        members = front["members"]
        _draw(plot, members[:1], x, y, "recommended", "*", DARK)
        _draw(plot, members[1:], x, y, "other members", "o", DARK)
        _draw(plot, [front["baseline"]], x, y, "defaults", "s", LIGHT)
        for k, member in enumerate(members if members[1:] else [], 1):
            at = member["objectives"][x], member["objectives"][y]
            plot.annotate(str(k), at, xytext=(5, 5), textcoords="offset points")
        for key, axis, line in ((x, plot.xaxis, plot.axvline), (y, plot.yaxis, plot.axhline)):
            settings = objectives[key].settings
            ends = [end for end in (settings.at_least, settings.at_most) if end is not None]
            for end in ends:
                line(end, color="black", linestyle=":", linewidth=1)
            means = [one["objectives"][key] for one in (*members, front["baseline"])]
            if min(means + ends) > 0 and max(means) > WIDE * min(means):
                plot.set(**{"xscale" if key == x else "yscale": "log"})
                plain_numbers(axis)
            axis.set_label_text(short(f"mean {label(objectives[key])}", 40))
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _draw(
    plot: Axes, members: list[Member], x: str, y: str, name: str, mark: str, colour: str
) -> None:
    if not members:
        return
    xs, ys = (np.array([member["objectives"][key] for member in members]) for key in (x, y))
    across, up = (np.array([member["intervals"][key] for member in members]).T for key in (x, y))
    plot.hlines(ys, *across, color=GREY, linewidth=1)
    plot.vlines(xs, *up, color=GREY, linewidth=1)
    size = 11 if mark == "*" else 5
    plot.plot(xs, ys, mark, color=colour, mec="black", mew=0.4, ms=size, label=name)
