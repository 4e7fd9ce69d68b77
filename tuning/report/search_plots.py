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
    LIGHT,
    MAX_PANELS,
    PALE,
    STAR,
    legend_above,
    name_levels,
    panels,
    single,
    title,
)
from tuning.report.importances import NEAR, WHOLE, Importances, share_text
from tuning.report.text_tables import brief
from tuning.space.parameter import Parameter, Range

HEADROOM = 3  # a scale reaches at most so many times as far as what it has to show


def progress(
    runs: pd.DataFrame, estimates: "pd.Series[float]", baseline: int | None, label: str
) -> Figure:
    """Draws each configuration where it was first tried, and the best estimate until then.

    Args:
        runs: those of the stage `tune`.
        estimates: by configuration.
        baseline: the number of the defaults, if they have an estimate.
        label: the name of a cost.
    """
    is_disaster = disasters(runs["cost"].to_numpy(), runs["instance_id"].to_numpy())
    by_instance = runs["cost"].mask(is_disaster).groupby(runs["instance"])
    adjusted = runs["cost"] - by_instance.transform("median") + by_instance.median().mean()
    spent = runs["block"].rank().groupby(runs["configuration"]).min().sort_values()
    means = adjusted.groupby(runs["configuration"]).mean()[spent.index]
    best = estimates.reindex(spent.index).cummin().ffill()

    # The scale leaves out disasters and the poorest configurations, which would flatten the rest.
    low = min(means.min(), best.min())
    ordinary = means.drop(runs["configuration"][is_disaster].unique())
    needed = [low, ordinary.median(), best.median()]
    if baseline is not None and baseline in ordinary.index:
        needed.append(estimates[baseline])
    top = _top([cost for cost in needed if not np.isnan(cost)], ordinary.quantile(0.9))

    figure, plot = single(3.2)
    on_the_scale = means.where(means <= top)
    plot.plot(spent, on_the_scale, ".", label="a configuration's runs", color=GREY, ms=3)
    has_failed = runs["cost"].isna().groupby(runs["configuration"]).any()[spent.index]
    above = {"off the scale": ("^", means > top), "a run failed": ("x", has_failed)}
    for key, (marker, is_above) in above.items():
        if is_above.any():
            heights = np.full(is_above.sum(), top)
            plot.plot(spent[is_above], heights, marker, label=key, color=GREY, ms=3.5)
    plot.step(
        [*spent, len(runs)],
        [*best, best.iloc[-1]],
        where="post",
        color=DARK,
        linewidth=2,
        label="the best estimate so far",
    )
    if baseline is not None:
        key = "the defaults" if estimates[baseline] <= top else "the defaults (off the scale)"
        plot.axhline(estimates[baseline], color="black", linestyle="--", linewidth=1, label=key)
    plot.set(xlabel="runs spent", ylabel=label)
    plot.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    plot.set_ylim(low - 0.05 * (top - low), top + 0.03 * (top - low))
    legend_above(figure, 2)
    return figure


def importance(shares: Importances) -> Figure:
    """Draws two bars for each parameter: its share near the leader, and over the whole space."""
    names = shares.names[:MAX_PANELS]
    figure, plot = single(0.8 + 0.36 * len(names))
    kinds = [(NEAR, shares.near, DARK, -0.2), (WHOLE, shares.whole, LIGHT, 0.2)]
    for key, by_name, colour, offset in kinds:
        shown = by_name.reindex(names)
        positions = np.arange(len(names)) + offset
        bars = plot.barh(positions, shown.fillna(0), 0.38, color=colour, label=key)
        plot.bar_label(bars, [share_text(share) for share in shown], padding=3)
    plot.set_yticks(range(len(names)), [title(name) for name in names])
    plot.set(xlabel="share of the effects", ylim=(len(names) - 0.4, -0.6), xticks=[])
    plot.spines["bottom"].set_visible(False)  # each bar has its number
    plot.margins(x=0.15)
    legend_above(figure, 2)
    return figure


def effects(
    by_name: Mapping[str, ParameterEffect],
    leader: Params,
    parameters: Mapping[str, Parameter],
    ceiling: float,
    label: str,
) -> Figure:
    """Draws the predicted cost as one parameter moves, in a small plot for each.

    Args:
        by_name: each parameter's effect, the most important first.
        leader: the configuration whose values get a star.
        parameters: those of the study.
        ceiling: the highest cost of a good configuration. The scale ends a little above it.
        label: the name of a cost.
    """
    shown = dict(itertools.islice(by_name.items(), MAX_PANELS))
    figure, plots = panels(len(shown), 2.0, f"predicted {label}")
    bands = np.hstack([effect.costs for effect in shown.values()])
    low = bands.min()
    top = min(bands.max(), low + HEADROOM * (ceiling - low))
    if ceiling <= low:
        top = bands.max()
    for plot, (name, effect) in zip(plots, shown.items(), strict=True):
        domain = parameters[name].domain
        place = effect.values.index(leader[name])
        if isinstance(domain, Range):
            _draw_range(plot, effect, domain)
            positions = np.array(effect.values)
        else:
            _draw_levels(plot, effect)
            positions = np.arange(len(effect.values))
        _, means, _ = effect.costs
        plot.plot(positions[place], means[place], "*", clip_on=False, zorder=4, **STAR)
        beyond = positions[means > top]
        if len(beyond):
            plot.plot(beyond, np.full(len(beyond), top), "^", color=GREY, ms=3.5)
        plot.set_title(title(name))
    if top < bands.max():
        plots[0].set_ylim(low - 0.05 * (top - low), top + 0.03 * (top - low))
    return figure


def _top(needed: list[float], wanted: float) -> float:
    """Gives the end of the scale of `progress`.

    Args:
        needed: the costs that it has to show, the least first.
        wanted: a cost that it shows too, if that does not flatten the others. It may be NaN.
    """
    costs = np.array(needed)
    low = costs[0]
    high = costs[~far(costs, abs(low))].max()
    if high > low:
        wanted = np.minimum(wanted, low + HEADROOM * (high - low))
    high = np.fmax(high, wanted)
    return float(high + 0.1 * ((high - low) or 1))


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
        if domain.high > 60 * domain.low:
            multiples = [1]
        plot.xaxis.set_major_locator(LogLocator(subs=multiples, numticks=4))
    else:
        plot.xaxis.set_major_locator(MaxNLocator(3, integer=domain.whole))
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
