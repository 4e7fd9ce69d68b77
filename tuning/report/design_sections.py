"""The report's parts on a table of experiments."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from solvers.parameters import show, show_all
from tuning import report
from tuning.analysis.designs import INACTIVE, DesignTable
from tuning.analysis.snapshot import Snapshot
from tuning.report import phrases, text_tables
from tuning.report.parts import Heading, Part, Plot


def statistic_label(snapshot: Snapshot, design: DesignTable) -> str:
    """Names what the design's rows are judged by, with its unit."""
    if design.statistic == "sn":
        return "signal-to-noise ratio (dB)"
    return f"mean {snapshot.wording.label}"


def effects(snapshot: Snapshot, design: DesignTable, reason: str) -> Iterator[Part]:
    """Gives the plots and tables of the main effects, and of the planned interactions.

    Args:
        snapshot: the study.
        design: its table.
        reason: a sentence that says why a recommendation may lack a best level.
    """
    label = statistic_label(snapshot, design)
    margins = design.margins()
    response = _with_ties(design)
    table = text_tables.response_text(response)
    caption = f"The {label} at each level. A star marks the best."
    departure = ""
    if snapshot.finished:
        chosen = {name: snapshot.recommended.get(name, INACTIVE) for name in design.levels}
        pairs = zip(response["factor"], response["level"], strict=True)
        response["recommended"] = [level == chosen[factor] for factor, level in pairs]
        table = table.with_column("recommended", [show(level) for level in chosen.values()])
        caption = f"The {label} at each level. A star marks the best, and a ring the recommended."
        departure = _departure(snapshot, response, reason)
    if design.interactions:
        caption += " Factors that interact have their stars where they are best together."
    if margins:
        caption += " Bars are 95% intervals for the luck of the seeds, on these instances."
    draw = partial(report.effect_plots.main_effects, response, margins, label)
    yield Heading("What each factor does")
    yield Plot("main-effects", draw, caption + _failures(snapshot))
    if departure:
        yield departure
    yield f"The response table of the {label}. * marks the best level, and delta is the spread."
    yield table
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
    cells = design.cells(first, second)
    failed = design.failed_in_cells(first, second)
    draw = partial(report.effect_plots.heat_map, cells, failed, levels, label)
    sentences = [f"The mean {snapshot.wording.name} for each {first} and {second}.", *caveats]
    if np.isnan(cells).any():
        sentences.append("A hatched cell has no runs.")
    return Plot("heat-map", draw, " ".join(sentences) + _failures(snapshot))


def _with_ties(design: DesignTable) -> pd.DataFrame:
    """Gives the response table, in which a level that ties with the best is a best level too."""
    response = design.response
    factors = list(design.levels)
    interacting = [factors[place] for pair in design.interactions for place in pair]
    best_means = response["factor"].map(response[response["best"]].set_index("factor")["mean"])
    is_tied = np.isclose(response["mean"], best_means, rtol=1e-12, atol=0)
    is_alone = ~response["factor"].isin(interacting)  # the others are best only together
    return response.assign(best=response["best"] | (is_tied & is_alone))


def _departure(snapshot: Snapshot, response: pd.DataFrame, reason: str) -> str:
    """Says where the recommendation lacks a best level, and why. Else the text is empty."""
    others = response[response["recommended"] & ~response["best"] & (response["level"] != INACTIVE)]
    if others.empty:
        return ""
    ours = dict(zip(others["factor"], others["level"], strict=True))
    best = response[response["best"]].drop_duplicates("factor").set_index("factor")["level"]
    starred = {name: best[name] for name in ours}
    said = [f"The recommendation has {show_all(ours)}, and the stars are at {show_all(starred)}."]
    said.append(reason)
    if len(snapshot.objectives) > 1:
        quantity = snapshot.wording.quantity
        said.append(f"The stars go by the {quantity} alone, and the choice by all objectives.")
    return " ".join(said)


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
