"""Plots of a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from solvers.parameters import Params
from tuning.analysis.surrogate import Effect
from tuning.objectives.failures import disasters, far
from tuning.report import figures
from tuning.report.figures import DARK, GREY, LIGHT, MAX_PANELS, PALE
from tuning.report.text_tables import brief
from tuning.space.parameter import Parameter, Range

_STAR: dict[str, Any] = {"ms": 12, "color": LIGHT, "mec": "black", "mew": 0.7, "zorder": 4}


def progress(
    runs: pd.DataFrame, estimates: "pd.Series[float]", baseline: float | None, label: str
) -> Figure:
    """`runs` are those of the stage `tune`."""
    is_penalty = disasters(runs["cost"].to_numpy(), runs["instance_id"].to_numpy())
    by_instance = runs["cost"].mask(is_penalty).groupby(runs["instance"])
    adjusted = runs["cost"] - by_instance.transform("median") + by_instance.median().mean()
    spent = runs["block"].rank().groupby(runs["configuration"]).min().sort_values()
    means = adjusted.groupby(runs["configuration"]).mean()[spent.index]
    best = estimates.reindex(spent.index).cummin().ffill()
    figure = figures.sheet(3.6)
    plot = figure.subplots()
    low = min(means.min(), best.min())
    usual = means.drop(runs["configuration"][is_penalty].unique())
    highs = pd.Series([low, usual.quantile(0.9), best.median(), baseline], dtype=float)
    high = highs[~far(highs.to_numpy(), abs(low))].max()
    top = high + 0.1 * ((high - low) or 1)
    marks: dict[str, Any] = {"color": GREY, "ms": 3}
    plot.plot(spent, means.where(means <= top), ".", label="a configuration's runs", **marks)
    if len(beyond := spent[means > top]):
        plot.plot(beyond, [top] * len(beyond), "^", label="off the scale", **marks)
    steps = [*spent, len(runs)], [*best, best.iloc[-1]]
    plot.step(*steps, where="post", color=DARK, linewidth=2, label="the best estimate so far")
    if baseline is not None:
        plot.axhline(baseline, color="black", linestyle="--", linewidth=1, label="the defaults")
    plot.set(xlabel="runs spent", ylabel=label)
    plot.set_ylim(low - 0.05 * (top - low), top + 0.03 * (top - low))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def importance(shares: "pd.Series[float]") -> Figure:
    shown = shares.iloc[:MAX_PANELS]
    figure = figures.sheet(0.8 + 0.22 * len(shown), 7)
    plot = figure.subplots()
    bars = plot.barh(range(len(shown)), shown, color=DARK)
    labels = [f"{share:.0%}" if share >= 0.005 else "<1%" for share in shown]
    plot.bar_label(bars, labels, padding=3)
    plot.set_yticks(range(len(shown)), [figures.short(name, 44) for name in shown.index])
    plot.set(xlabel="share of the total effects", ylim=(len(shown) - 0.4, -0.6))
    plot.margins(x=0.1)
    plot.xaxis.set_major_formatter("{x:.0%}")
    return figure


def effects(
    found: Mapping[str, Effect], chosen: Params, parameters: Mapping[str, Parameter], label: str
) -> Figure:
    shown = dict(list(found.items())[:MAX_PANELS])
    figure, axes = figures.panels(len(shown), 2.0)
    for plot, (name, effect) in zip(axes, shown.items(), strict=True):
        values, is_range, (low, mean, high), safe = effect
        at = np.array(values if is_range else range(len(values)))
        if isinstance(domain := parameters[name].domain, Range):
            half = 0.4 * domain.whole
            plot.axvspan(safe[0] - half, safe[-1] + half, color=PALE)
            plot.plot(at, mean, color=DARK)
            plot.plot(at, low, at, high, color=DARK, linestyle=":", linewidth=0.9)
            _scale(plot, domain)
        else:
            for place in at[[value in safe for value in values]]:
                plot.axvspan(place - 0.5, place + 0.5, color=PALE, linewidth=0)
            plot.errorbar(at, mean, [mean - low, high - mean], fmt="o", color=DARK, ms=4)
            figures.name_levels(plot.xaxis, list(map(brief, values)))
            plot.set_xlim(-0.5, len(values) - 0.5)
        own = values.index(chosen[name])
        plot.plot(at[own], mean[own], "*", clip_on=False, **_STAR)
        plot.set_title(figures.title(name))
    figure.supylabel(f"predicted {label}", fontsize=9)
    return figure


def _scale(plot: Any, domain: Range) -> None:
    if domain.log:
        plot.set_xscale("log")
        is_wide = domain.high > 200 * domain.low
        plot.xaxis.set_major_locator(ticker.LogLocator(subs=[1] if is_wide else [1, 3], numticks=5))
        plot.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        plot.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=domain.whole))
    plot.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
