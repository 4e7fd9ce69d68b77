"""A `taguchi` or `grid` study as a table of experiments, as far as its runs go."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tuning.analysis import effects
from tuning.analysis.gaps import Floats, with_penalties
from tuning.analysis.response import response_table
from tuning.record import tuned_names
from tuning.strategies.arrays import orthogonal_array

if TYPE_CHECKING:
    from tuning.analysis.result import Result

INACTIVE = "(inactive)"
MAX_LEVELS = 500  # of all factors together, for an ANOVA


@dataclass(frozen=True)
class Design:
    levels: dict[str, list[Any]]
    array: effects.Array
    gaps: Floats  # a row for each of the array's, and a column for each block
    instances: int
    statistic: str
    response: pd.DataFrame

    def anova(self) -> pd.DataFrame | None:
        if sum(map(len, self.levels.values())) > MAX_LEVELS:
            return None
        losses = effects.losses_of(self.gaps, self.statistic)
        return effects.anova(list(self.levels), self.array, losses)

    def margins(self) -> list[Floats] | None:
        """Half the 95% interval of each level's distance from the mean of all, for the seeds' luck.

        With one seed for each instance, the differences between instances count as luck too.
        """
        blocks = self.gaps.shape[1]
        strata = self.instances if blocks > self.instances else 1
        if self.statistic != "mean" or blocks < 2:
            return None
        paired, found = self.gaps - self.gaps.mean(axis=0), []
        for column in self.array.T:
            by_level = pd.DataFrame(paired).groupby(column).mean().to_numpy()
            noise = by_level.reshape(len(by_level), -1, strata).var(axis=1, ddof=1).mean(axis=1)
            found.append(stdtrit(blocks - strata, 0.975) * np.sqrt(noise / blocks))
        return found

    def cells(self, one: str, other: str) -> Floats:
        """The mean gap at each pair of two factors' levels; NaN where no row has it."""
        shape = len(self.levels[one]), len(self.levels[other])
        where = tuple(self.array[:, list(self.levels).index(name)] for name in (one, other))
        sums, counts = np.zeros(shape), np.zeros(shape)
        np.add.at(sums, where, self.gaps.mean(axis=1))
        np.add.at(counts, where, 1)
        return sums / np.where(counts, counts, np.nan)


def design_of(result: "Result") -> Design | None:
    """Of the configurations that have all their runs. None if no factor varies among them."""
    strategy, instances = result._study["strategy"], len(result._study["instances"]["train"])
    runs, blocks = result._runs.query("stage == 'tune'"), strategy["replicates"] * instances
    runs = runs[runs.groupby("configuration")["block"].transform("size") == blocks]
    if runs.empty:
        return None
    numbers, statistic = runs["configuration"].unique().tolist(), strategy.get("statistic", "mean")
    gaps = with_penalties(runs["gap"].to_numpy(), runs["block"].to_numpy() % instances)
    gaps = gaps.reshape(len(numbers), blocks)
    if result.finished and (response := result.response) is not None:
        stored = result._conclusion["findings"]
        levels: dict[str, list[Any]] = {}
        for entry in stored["response"]:
            levels.setdefault(entry["factor"], []).append(entry["level"])
        array = orthogonal_array(list(map(len, levels.values())), len(stored["rows"]))
        made = [numbers.index(number) for number in stored["rows"] if number is not None]
        array = array[[number is not None for number in stored["rows"]]]
        return Design(levels, array, gaps[made], instances, statistic, response)

    levels, columns = {}, []
    for name in tuned_names(result._study):
        values = [result._params[number].get(name, INACTIVE) for number in numbers]
        listed, seen = result._study["parameters"][name].get("levels", []), dict.fromkeys(values)
        if len(seen) > 1:
            levels[name] = [value for value in dict.fromkeys([*listed, *seen]) if value in seen]
            columns.append(list(map({v: k for k, v in enumerate(levels[name])}.get, values)))
    if not levels:
        return None
    array, is_ratio = np.array(columns).T, statistic == "sn"
    responses = effects.losses_of(gaps, statistic) * (-1 if is_ratio else 1)
    response = response_table(levels, array, responses, larger_is_better=is_ratio)
    return Design(levels, array, gaps, instances, statistic, response)
