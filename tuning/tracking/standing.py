"""Each configuration's estimate and rank, as `swarmtune status` has them."""

import math
import time
from typing import NamedTuple

import pandas as pd

from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import Surrogate

LEADERS = 10  # whose estimates and ranks are kept up to date while a study runs
FIT_FACTOR = 20  # a model is kept for so many times as long as it took to fit


class Standing(NamedTuple):
    """The estimates and the ranks, by the configurations' numbers.

    Attributes:
        ranks: 1 for the best. A configuration that the judge would not list has none.
    """

    estimates: dict[int, float]
    ranks: dict[int, int]

    @property
    def leaders(self) -> list[int]:
        """The first few of the ranking."""
        return list(self.ranks)[:LEADERS]

    @property
    def last_leaders_estimate(self) -> float:
        """An estimate up to this would put a configuration among the leaders."""
        return max((self.estimates[number] for number in self.leaders), default=math.inf)


class Standings:
    """Works out the standing again and again. A search's model is fitted only now and then."""

    def __init__(self) -> None:
        self._model: Surrogate | None = None
        self._next_fit = 0.0

    def of(self, snapshot: Snapshot, *, is_last: bool) -> Standing:
        """Gives the standing in a study. The last time, it is from all of its runs."""
        estimates = snapshot.configurations["estimate"]
        if snapshot.finished:
            ranked = [*snapshot.front_members, *snapshot.ranking(every=True).index]
        elif snapshot.ranks_by_model:
            model = self._model_of(snapshot, is_last)
            ranked = list(snapshot.of_usable(model.estimates).index)
            estimates = _modelled(snapshot, model).combine_first(estimates)
        else:
            ranked = list(snapshot.ranking().index)
        by_number = dict(zip(estimates.index.tolist(), estimates.tolist(), strict=True))
        numbers = [number for number in dict.fromkeys(map(int, ranked)) if number in by_number]
        return Standing(by_number, {number: rank for rank, number in enumerate(numbers, 1)})

    def _model_of(self, snapshot: Snapshot, must_be_new: bool) -> Surrogate:
        if self._model is None or must_be_new or time.monotonic() >= self._next_fit:
            started = time.process_time()
            self._model = snapshot.surrogate
            self._next_fit = time.monotonic() + FIT_FACTOR * (time.process_time() - started)
        return self._model


def _modelled(snapshot: Snapshot, model: Surrogate) -> "pd.Series[float]":
    """Gives the model's estimates, and its predictions for what has succeeded since its fit."""
    table = snapshot.configurations
    newer = table.index[table["failed"] == 0].difference(model.estimates.index)
    if newer.empty or model.estimates.empty:
        return model.estimates
    predicted = model.costs([snapshot.params[number] for number in newer])
    return model.estimates.combine_first(pd.Series(predicted, newer))
