"""The report's parts on a table of experiments."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tuning import report
from tuning.analysis.designs import DesignTable
from tuning.analysis.snapshot import Snapshot
from tuning.report import phrases, text_tables
from tuning.report.parts import Heading, Part, Plot


def statistic_label(snapshot: Snapshot, design: DesignTable) -> str:
    """Names what the design's rows are judged by, with its unit."""
    if design.statistic == "sn":
        return "signal-to-noise ratio (dB)"
    return f"mean {snapshot.wording.label}"


def effects(snapshot: Snapshot, design: DesignTable) -> Iterator[Part]:
    """Gives the plots and tables of the main effects, and of the planned interactions."""
    label = statistic_label(snapshot, design)
    margins = design.margins()
    caption = f"The {label} at each level. A star marks the best."
    if margins:
        caption += " Bars are 95% intervals for the luck of the seeds, on these instances."
    draw = partial(report.effect_plots.main_effects, design.response, margins, label)
    yield Heading("What each factor does")
    yield Plot("main-effects", draw, caption + _failures(snapshot))
    yield f"The response table of the {label}. * marks the best level, and delta is the spread."
    yield text_tables.response_text(design.response)
    if design.interactions:
        yield from _interactions(design, label)


def variance(design: DesignTable, anova: pd.DataFrame) -> Iterator[Part]:
    """Gives a design's analysis of variance, with what its error holds."""
    error = "Its error includes whatever the factors do together."
    if design.interactions:
        error = "Its error includes whatever else the factors do together."
    note = text_tables.anova_note(anova) or error
    yield f"The analysis of variance of the {len(design.array):,} rows. {note}"
    yield text_tables.anova_text(anova)


def heat_map(snapshot: Snapshot, design: DesignTable, caveats: list[str]) -> Plot:
    """Gives the plot of the two factors that the solver knows to interact, or else the strongest.

    Args:
        snapshot: the study.
        design: its table, in which two or more factors vary.
        caveats: further sentences for the caption.
    """
    interacting = snapshot.study.target.interacting
    if interacting and set(interacting) <= design.levels.keys():
        first, second = interacting
    else:
        first, second, *_ = design.response.sort_values("rank", kind="stable")["factor"].unique()
    levels = {name: design.levels[name] for name in (first, second)}
    label = f"mean {snapshot.wording.label}"
    draw = partial(report.effect_plots.heat_map, design.cells(first, second), levels, label)
    sentences = [f"The mean {snapshot.wording.name} for each {first} and {second}.", *caveats]
    return Plot("heat-map", draw, " ".join(sentences) + _failures(snapshot))


def _interactions(design: DesignTable, label: str) -> Iterator[Part]:
    tables = design.interaction_tables()
    yield Plot(
        "interactions",
        partial(report.effect_plots.interaction_plot, tables, label),
        "Lines that are not parallel show an interaction. The best levels allow for these.",
    )
    for means in tables:
        yield text_tables.interaction_text(means)
    aliases = design.aliases()
    if aliases:
        yield text_tables.ALIASES
        yield text_tables.alias_text(aliases)


def _failures(snapshot: Snapshot) -> str:
    return phrases.failures_in_caption(snapshot.tuning_runs, phrases.price(snapshot))
