"""A `taguchi` or `grid` study as a table of experiments, as far as its runs go."""

from dataclasses import dataclass, field
from typing import Any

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

INACTIVE = "(inactive)"
MAX_LEVELS = 500  # of all factors together, for an ANOVA


@dataclass(frozen=True)
class DesignTable:
    levels: dict[str, list[Any]]
    array: Ints
    costs: Floats  # a row for each of the array's, and a column for each block
    instances: int
    statistic: str
    response: pd.DataFrame
    interactions: list[Effect] = field(default_factory=list)

    def anova(self) -> pd.DataFrame | None:
        if sum(map(len, self.levels.values())) > MAX_LEVELS:
            return None
        return anova(list(self.levels), self.array, self._responses(), self.interactions)

    def prediction(self) -> Prediction:
        """At the best levels."""
        at = [int(own["best"].argmax()) for _, own in self.response.groupby("factor", sort=False)]
        return predict(self.array, self._responses(), at, effects_of(self.array, self.interactions))

    def interaction_tables(self) -> list[pd.DataFrame]:
        about = self.levels, self.array, self._responses()
        return [interaction_table(*about, pair) for pair in self.interactions]

    def aliases(self) -> Aliases:
        return aliases(list(self.levels), self.array, self.interactions)

    def margins(self) -> list[Floats] | None:
        """Half the 95% interval of each level's distance from the mean of all, for the seeds' luck.

        With one seed for each instance, the differences between instances count as luck too.
        """
        blocks = self.costs.shape[1]
        strata = self.instances if blocks > self.instances else 1
        if self.statistic != "mean" or blocks < 2:
            return None
        paired, found = self.costs - self.costs.mean(axis=0), []
        for column in self.array.T:
            by_level = pd.DataFrame(paired).groupby(column).mean().to_numpy()
            noise = by_level.reshape(len(by_level), -1, strata).var(axis=1, ddof=1).mean(axis=1)
            found.append(scipy.special.stdtrit(blocks - strata, 0.975) * np.sqrt(noise / blocks))
        return found

    def cells(self, one: str, other: str) -> Floats:
        """The mean cost at each pair of two factors' levels; NaN where no row has it."""
        pair = tuple(map(list(self.levels).index, (one, other)))
        return cell_means(self.array, self.costs.mean(axis=1), pair)

    def _responses(self) -> Floats:
        return losses_of(self.costs, self.statistic) * (-1 if self.statistic == "sn" else 1)


def design_of(snapshot: Snapshot) -> DesignTable | None:
    """Of the configurations that have all their runs. None if no factor varies among them."""
    study, runs = snapshot.study, snapshot.tuning_runs
    layout = study.strategy.layout
    assert layout
    instances = len(study.train)
    statistic = layout.statistic
    blocks = layout.replicates * instances
    runs = runs[["configuration", "instance_id", "cost"]]
    runs = runs[runs.groupby("configuration")["cost"].transform("size") == blocks]
    if runs.empty:
        return None
    numbers = runs["configuration"].unique().tolist()
    costs = penalized(runs["cost"].to_numpy(), snapshot.objectives.lead.price)
    costs = costs.reshape(len(numbers), blocks)
    if snapshot.finished and (response := snapshot.response()) is not None:
        stored = snapshot.findings
        rows = stored.rows or []
        levels: dict[str, list[Any]] = {}
        for entry in stored.response or ():
            levels.setdefault(entry["factor"], []).append(entry["level"])
        pairs = interactions_of(list(levels), layout.interactions)
        array = array_with(list(map(len, levels.values())), pairs, len(rows))
        made = [numbers.index(number) for number in rows if number is not None]
        array = array[[number is not None for number in rows]]
        return DesignTable(levels, array, costs[made], instances, statistic, response, pairs)

    levels, columns = {}, []
    for name in study.tuned:
        values = [snapshot.params[number].get(name, INACTIVE) for number in numbers]
        domain = study.parameters[name].domain
        listed = domain.values if isinstance(domain, Levels) else []
        if len(seen := dict.fromkeys(values)) > 1:
            levels[name] = [value for value in dict.fromkeys([*listed, *seen]) if value in seen]
            columns.append(list(map({v: k for k, v in enumerate(levels[name])}.get, values)))
    if not levels:
        return None
    array, is_ratio = np.array(columns).T, statistic == "sn"
    responses = losses_of(costs, statistic) * (-1 if is_ratio else 1)
    response = response_table(levels, array, responses, larger_is_better=is_ratio)
    return DesignTable(levels, array, costs, instances, statistic, response)
