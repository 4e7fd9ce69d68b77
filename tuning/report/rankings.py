"""Tables of configurations that ran on the same blocks, with their means."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import show
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.objectives.failures import far, penalized
from tuning.report.text_tables import TextTable, fixed, places

MOST_ROWS = 10  # of the best configurations


class Listing(NamedTuple):
    """A table of configurations, with the words above it and the sentences below it."""

    title: str
    table: TextTable
    notes: list[str]


def best_configurations(snapshot: Snapshot) -> Listing:
    """Lists the configurations with the least mean costs, in which failed runs have their price.

    Those that the judge does not let be recommended come last, however low that price is.
    """
    runs = snapshot.tuning_runs
    runs = runs[~runs["configuration"].isin(snapshot.partly_run)]
    priced = runs.assign(cost=penalized(runs["cost"].to_numpy(), snapshot.objectives.lead.price))
    means = priced.groupby("configuration")["cost"].mean().sort_values(kind="stable")
    best = sorted(means.index, key=lambda number: not snapshot.may_lead[number])[:MOST_ROWS]
    title = f"The best {len(best)} of {plural(len(means), 'configuration')}"
    if snapshot.partly_run:
        title += " with all runs made"
    return listing(snapshot, title, best)


def listing(snapshot: Snapshot, title: str, numbers: Sequence[int | None]) -> Listing:
    """Lists some configurations with their tuned parameters and their means.

    Args:
        snapshot: the study.
        title: what they are.
        numbers: the configuration in each row, or None for a row that is forbidden.
    """
    configurations = snapshot.configurations
    tuned = snapshot.study.tuned
    headings = {}  # by the column of `configurations`
    if len(snapshot.study.train) == 1 and configurations["value_mean"].notna().any():
        headings["value_mean"] = "mean value"
    headings["cost_mean"] = f"mean {snapshot.wording.label}"
    decimals = {column: places(spread(configurations[column])) for column in headings}

    rows = []
    for line, number in enumerate(numbers, 1):
        if number is None:
            values = ["-"] * len(tuned)
            means = ["forbidden"] * len(headings)
        else:
            values = [show(snapshot.params[number].get(name, "-")) for name in tuned]
            means = [mean_text(configurations[key][number], decimals[key]) for key in headings]
        rows.append([line, *values, *means])
    table = TextTable(["", *tuned, *headings.values()], rows)

    notes = []
    if configurations["failed"].any():
        table = table.with_column("failed runs", failure_counts(snapshot, numbers))
        notes.append("These means leave out the failed runs. The choice does not.")
    return Listing(title, table, notes)


def failure_counts(snapshot: Snapshot, numbers: Sequence[int | None]) -> list[str]:
    """Gives a cell such as "2 of 30" for each configuration, in a study that has failed runs."""
    cells = []
    for number in numbers:
        if number is None:
            cells.append("-")
        else:
            cells.append(str(snapshot.failures(snapshot.params[number])))
    return cells


def mean_text(mean: float, decimals: int) -> str:
    """Writes the mean of a configuration's successful runs, of which there may be none."""
    if pd.isna(mean):
        return "failed"
    return fixed(mean, decimals)


def spread(figures: "pd.Series[float]") -> float:
    """Gives the range of some figures, without those that a penalty has put far off."""
    known = np.array(figures.dropna(), float)
    if not len(known):
        return 0
    return float(np.ptp(known[~far(known)]))
