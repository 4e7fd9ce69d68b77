"""Plots of a search."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from solvers.parameters import Params
from tuning.analysis.surrogate import ParameterEffect
from tuning.objectives.failures import disasters, far
from tuning.report.figures import (
    DARK,
    GREY,
    MAX_PANELS,
    PALE,
    STAR,
    blank,
    name_levels,
    panels,
    short,
    title,
)
from tuning.report.text_tables import brief
from tuning.space.parameter import Parameter, Range


def progress(
    runs: pd.DataFrame, estimates: "pd.Series[float]", baseline: float | None, label: str
) -> Figure:
    """Draws each configuration where it was first tried, and the best estimate until then.

    Args:
        runs: those of the stage `tune`.
        estimates: by configuration.
        baseline: the estimate of the defaults, if they have one.
        label: the name of a cost.
    """
    is_disaster = disasters(runs["cost"].to_numpy(), runs["instance_id"].to_numpy())
    by_instance = runs["cost"].mask(is_disaster).groupby(runs["instance"])
    adjusted = runs["cost"] - by_instance.transform("median") + by_instance.median().mean()
    spent = runs["block"].rank().groupby(runs["configuration"]).min().sort_values()
    means = adjusted.groupby(runs["configuration"]).mean()[spent.index]
    best = estimates.reindex(spent.index).cummin().ffill()

    # The scale leaves out disasters, which would flatten the rest.
    low = min(means.min(), best.min())
    ordinary = means.drop(runs["configuration"][is_disaster].unique())
    highs = pd.Series([low, ordinary.quantile(0.9), best.median(), baseline], dtype=float)
    high = highs[~far(highs.to_numpy(), abs(low))].max()
    top = high + 0.1 * ((high - low) or 1)

    figure = blank(3.6)
    plot = figure.subplots()
    on_the_scale = means.where(means <= top)
    plot.plot(spent, on_the_scale, ".", label="a configuration's runs", color=GREY, ms=3)
    beyond = spent[means > top]
    if len(beyond):
        plot.plot(beyond, [top] * len(beyond), "^", label="off the scale", color=GREY, ms=3)
    plot.step(
        [*spent, len(runs)],
        [*best, best.iloc[-1]],
        where="post",
        color=DARK,
        linewidth=2,
        label="the best estimate so far",
    )
    if baseline is not None:
        plot.axhline(baseline, color="black", linestyle="--", linewidth=1, label="the defaults")
    plot.set(xlabel="runs spent", ylabel=label)
    plot.set_ylim(low - 0.05 * (top - low), top + 0.03 * (top - low))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def importance(shares: "pd.Series[float]") -> Figure:
    """Draws a bar for each parameter's share of the effects."""
    shown = shares.iloc[:MAX_PANELS]
    figure = blank(0.8 + 0.22 * len(shown), 7)
    plot = figure.subplots()
    bars = plot.barh(range(len(shown)), shown, color=DARK)
    plot.bar_label(bars, [_share_text(share) for share in shown], padding=3)
    plot.set_yticks(range(len(shown)), [short(name, 44) for name in shown.index])
    plot.set(xlabel="share of the total effects", ylim=(len(shown) - 0.4, -0.6))
    plot.margins(x=0.1)
    plot.xaxis.set_major_formatter("{x:.0%}")
    return figure


def effects(
    by_name: Mapping[str, ParameterEffect],
    leader: Params,
    parameters: Mapping[str, Parameter],
    label: str,
) -> Figure:
    """Draws the predicted cost as one parameter moves, in a small plot for each.

    Args:
        by_name: each parameter's effect, the most important first.
        leader: the configuration whose values get a star.
        parameters: those of the study.
        label: the name of a cost.
    """
    shown = dict(itertools.islice(by_name.items(), MAX_PANELS))
    figure, plots = panels(len(shown), 2.0)
    for plot, (name, effect) in zip(plots, shown.items(), strict=True):
        domain = parameters[name].domain
        place = effect.values.index(leader[name])
        if isinstance(domain, Range):
            _draw_range(plot, effect, domain)
            position = effect.values[place]
        else:
            _draw_levels(plot, effect)
            position = place
        _, means, _ = effect.costs
        plot.plot(position, means[place], "*", clip_on=False, zorder=4, **STAR)
        plot.set_title(title(name))
    figure.supylabel(f"predicted {label}", fontsize=9)
    return figure


def _share_text(share: float) -> str:
    if share >= 0.005:
        return f"{share:.0%}"
    return "<1%"


def _draw_range(plot: Axes, effect: ParameterEffect, domain: Range) -> None:
    lows, means, highs = effect.costs
    margin = 0.4 if domain.whole else 0
    plot.axvspan(effect.safe[0] - margin, effect.safe[-1] + margin, color=PALE)
    plot.plot(effect.values, means, color=DARK)
    for ends in (lows, highs):
        plot.plot(effect.values, ends, color=DARK, linestyle=":", linewidth=0.9)
    if domain.log:
        plot.set_xscale("log")
        multiples = [1, 3]
        if domain.high > 200 * domain.low:
            multiples = [1]
        plot.xaxis.set_major_locator(LogLocator(subs=multiples, numticks=5))
    else:
        plot.xaxis.set_major_locator(MaxNLocator(4, integer=domain.whole))
    plot.xaxis.set_minor_formatter(NullFormatter())
    plot.xaxis.set_major_formatter(lambda value, _: f"{value:g}")


def _draw_levels(plot: Axes, effect: ParameterEffect) -> None:
    lows, means, highs = effect.costs
    for place, value in enumerate(effect.values):
        if value in effect.safe:
            plot.axvspan(place - 0.5, place + 0.5, color=PALE, linewidth=0)
    positions = np.arange(len(effect.values))
    plot.errorbar(positions, means, [means - lows, highs - means], fmt="o", color=DARK, ms=4)
    name_levels(plot.xaxis, [brief(value) for value in effect.values])
    plot.set_xlim(-0.5, len(effect.values) - 0.5)
