"""A `taguchi` or `grid` study as a table of experiments, as far as its runs go."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from tuning.analysis.snapshot import Snapshot
from tuning.designs.aliases import Aliases, aliases
from tuning.designs.anova import Prediction, anova, predict
from tuning.designs.effects import Effect, cell_means, effects_of, interactions_of
from tuning.designs.linear_graphs import array_with
from tuning.designs.response import interaction_table, losses_of, response_table
from tuning.objectives.failures import penalized
from tuning.space.parameter import Floats, Ints, Levels
from tuning.strategies.settings import Layout

INACTIVE = "(inactive)"  # the level of a factor that a configuration does not have
MAX_ANOVA_LEVELS = 500  # of all factors together


@dataclass(frozen=True)
class DesignTable:
    """The configurations of a fixed design, with their costs on the same blocks.

    Attributes:
        levels: each factor's levels.
        array: a row for each configuration, with the number of each factor's level.
        costs: a row for each of the array's, and a column for each block.
        instances: how many training instances there are.
        statistic: what a row is judged by: `mean`, or `sn` for the signal-to-noise ratio.
        response: the response table.
        failed: how many runs have failed in each of the array's rows.
        interactions: the pairs of factors that the array keeps clear.
    """

    levels: dict[str, list[Any]]
    array: Ints
    costs: Floats
    instances: int
    statistic: str
    response: pd.DataFrame
    failed: Ints
    interactions: list[Effect] = field(default_factory=list)

    def anova(self) -> pd.DataFrame | None:
        """Gives the analysis of variance, or None if there are too many levels for one."""
        if sum(len(levels) for levels in self.levels.values()) > MAX_ANOVA_LEVELS:
            return None
        responses = _responses(self.costs, self.statistic)
        return anova(list(self.levels), self.array, responses, self.interactions)

    def prediction(self) -> Prediction:
        """Predicts the response at the best level of each factor."""
        by_factor = self.response.groupby("factor", sort=False)
        best_levels = [int(levels["best"].argmax()) for _, levels in by_factor]
        responses = _responses(self.costs, self.statistic)
        effects = effects_of(self.array, self.interactions)
        return predict(self.array, responses, best_levels, effects)

    def interaction_tables(self) -> list[pd.DataFrame]:
        """Gives for each interaction the mean response at each pair of levels."""
        responses = _responses(self.costs, self.statistic)
        return [
            interaction_table(self.levels, self.array, responses, pair)
            for pair in self.interactions
        ]

    def aliases(self) -> Aliases:
        """Gives what else could account for each effect."""
        return aliases(list(self.levels), self.array, self.interactions)

    def margins(self) -> list[Floats] | None:
        """Gives half the 95% interval of each level's distance from the mean of all.

        The intervals allow for the seeds' luck. With one seed for each instance, the differences
        between instances count as luck too. There are none for a signal-to-noise ratio, or for a
        single block.
        """
        _, blocks = self.costs.shape
        if self.statistic != "mean" or blocks < 2:
            return None
        strata = self.instances if blocks > self.instances else 1
        quantile = scipy.special.stdtrit(blocks - strata, 0.975)
        distances = pd.DataFrame(self.costs - self.costs.mean(axis=0))
        margins = []
        for column in self.array.T:
            by_level = distances.groupby(column).mean().to_numpy()
            by_stratum = by_level.reshape(len(by_level), -1, strata)
            noise = by_stratum.var(axis=1, ddof=1).mean(axis=1)
            margins.append(quantile * np.sqrt(noise / blocks))
        return margins

    def cells(self, first: str, second: str) -> Floats:
        """Gives the mean cost at each pair of two factors' levels, or NaN where no row has it.

        Args:
            first: the factor whose levels are the rows.
            second: the factor whose levels are the columns.
        """
        factors = list(self.levels)
        pair = (factors.index(first), factors.index(second))
        return cell_means(self.array, self.costs.mean(axis=1), pair)

    def failed_in_cells(self, first: str, second: str) -> Ints:
        """Gives how many runs have failed in each of the `cells`."""
        factors = list(self.levels)
        rows = self.array[:, factors.index(first)]
        columns = self.array[:, factors.index(second)]
        counts = np.zeros((len(self.levels[first]), len(self.levels[second])), int)
        np.add.at(counts, (rows, columns), self.failed)
        return counts


class _CompleteRows(NamedTuple):
    """The configurations that have all their runs, each with a row of costs."""

    configurations: list[int]
    costs: Floats
    failed: Ints  # how many runs of each


def design_of(snapshot: Snapshot) -> DesignTable | None:
    """Gives the table of the configurations that have all their runs.

    It gives None if no factor varies among them.

    Args:
        snapshot: a study whose strategy is a fixed design.
    """
    layout = snapshot.study.strategy.layout
    assert layout
    complete = _complete_rows(snapshot, layout.replicates * len(snapshot.study.train))
    if complete is None:
        return None
    if snapshot.finished:
        response = snapshot.response()
        if response is not None:
            return _stored_design(snapshot, layout, complete, response)
    return _observed_design(snapshot, layout, complete)


def _complete_rows(snapshot: Snapshot, blocks: int) -> _CompleteRows | None:
    runs = snapshot.tuning_runs[["configuration", "cost"]]
    runs = runs[runs.groupby("configuration")["cost"].transform("size") == blocks]
    if runs.empty:
        return None
    configurations = runs["configuration"].unique().tolist()
    costs = penalized(runs["cost"].to_numpy(), snapshot.objectives.lead.price)
    failed = runs["cost"].isna().to_numpy().reshape(-1, blocks).sum(axis=1)
    return _CompleteRows(configurations, costs.reshape(-1, blocks), failed)


def _stored_design(
    snapshot: Snapshot, layout: Layout, complete: _CompleteRows, response: pd.DataFrame
) -> DesignTable:
    """Gives the orthogonal array that the strategy analysed, without the rows that did not run."""
    levels: dict[str, list[Any]] = {}
    for entry in snapshot.findings.response or ():
        levels.setdefault(entry["factor"], []).append(entry["level"])
    interactions = interactions_of(list(levels), layout.interactions)

    configurations = snapshot.findings.rows or []  # of each row of the array
    level_counts = [len(values) for values in levels.values()]
    array = array_with(level_counts, interactions, len(configurations))
    has_run = [number is not None for number in configurations]
    cost_rows = [
        complete.configurations.index(number) for number in configurations if number is not None
    ]
    return DesignTable(
        levels=levels,
        array=array[has_run],
        costs=complete.costs[cost_rows],
        instances=len(snapshot.study.train),
        statistic=layout.statistic,
        response=response,
        failed=complete.failed[cost_rows],
        interactions=interactions,
    )


def _observed_design(
    snapshot: Snapshot, layout: Layout, complete: _CompleteRows
) -> DesignTable | None:
    """Reads the factors and their levels off the configurations themselves."""
    levels = {}
    columns = []
    for name in snapshot.study.tuned:
        values = [snapshot.params[number].get(name, INACTIVE) for number in complete.configurations]
        seen = dict.fromkeys(values)
        if len(seen) < 2:
            continue
        domain = snapshot.study.parameters[name].domain
        declared = domain.values if isinstance(domain, Levels) else []
        levels[name] = [value for value in dict.fromkeys([*declared, *seen]) if value in seen]
        places = {level: place for place, level in enumerate(levels[name])}
        columns.append([places[value] for value in values])
    if not levels:
        return None

    array = np.array(columns).T
    responses = _responses(complete.costs, layout.statistic)
    return DesignTable(
        levels=levels,
        array=array,
        costs=complete.costs,
        failed=complete.failed,
        instances=len(snapshot.study.train),
        statistic=layout.statistic,
        response=response_table(
            levels, array, responses, larger_is_better=layout.statistic == "sn"
        ),
    )


def _responses(costs: Floats, statistic: str) -> Floats:
    """Gives each row's mean cost, or its signal-to-noise ratio, of which more is better."""
    losses = losses_of(costs, statistic)
    if statistic == "sn":
        return -losses
    return losses
