"""A search at one of several fidelities. It takes hints from below, and gives them upwards."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params
from tuning.model.model import Model
from tuning.model.observations import Hint
from tuning.model.short_runs import ShortRuns, as_hints, fitted
from tuning.strategies.search import rungs
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Context


class _Fit(NamedTuple):
    """A model, with the numbers of requests that it is from: on its rung, and on those below."""

    sizes: tuple[int, ...]
    model: Model | None
    hints: Sequence[ShortRuns]


class SearchOnARung(Search):
    """What the search at the full limit shares with those of short runs.

    Attributes:
        share: what one of its runs costs, in full runs.
    """

    share = 1.0
    _below: Sequence["SearchOnARung"] = ()  # the searches at lower fidelities, the lowest first

    def start(self, context: Context) -> None:
        super().start(context)
        self._fits: dict[tuple[str, float], _Fit] = {}

    @property
    def runs_under_way(self) -> int:
        """How many runs it has asked for, and not been told."""
        return self._ledger.runs_under_way

    def mean_spent(self) -> float:
        """Gives the mean time of its runs so far, or 0 if that is not known."""
        spent = [self._spent(entry.evaluation.outcomes) for entry in self._ledger.told]
        times = np.concatenate([np.empty(0), *spent])
        return float(np.nansum(times) / max(np.count_nonzero(~np.isnan(times)), 1))

    def leader(self) -> Params:
        """Gives the best configuration so far."""
        return self._standings(copy.deepcopy(self._objectives)).contenders()[0]

    def as_hints(self, figure: str, share: float = 1) -> Sequence[ShortRuns]:
        """Gives the model of the first share of its runs, unless that says nothing."""
        return self._fit(figure, share).hints

    def trust_in_the_rung_below(self) -> float:
        """Gives the share of its usual spending that the search just below it deserves."""
        below = self._below[-1]
        if not below.as_hints(self._objectives.lead.figure):
            return rungs.trust_in_silence(below.told_runs, below.share)
        weight = self.weight_of_the_rung_below()
        return 1 if weight is None else rungs.trust_by_weight(weight)

    def weight_of_the_rung_below(self) -> float | None:
        """Gives the weight that its model gives to that one's, or None if it has no model yet."""
        figure = self._objectives.lead.figure
        model = self._fit(figure, 1).model
        if model is None:
            return None
        hints = self._below[-1].as_hints(figure)
        return hints[0].weight_in(model) if hints else 0

    def _hints_for(self, figure: str, share: float) -> list[Hint]:
        """Adds the hint of the highest rung below it that has one."""
        by_rung = (search.as_hints(figure, share) for search in reversed(self._below))
        return [*super()._hints_for(figure, share), *next(filter(None, by_rung), ())]

    def _fit(self, figure: str, share: float) -> _Fit:
        """Gives the model of the first share of its runs. It is kept until there are more."""
        told = self._first(share)
        sizes = (len(told), *(len(search.told) for search in self._below))
        if (figure, share) not in self._fits or self._fits[figure, share].sizes != sizes:
            place = list(self._objectives.by_figure).index(figure)
            observations = self._observed(self._objectives, told, share)[place]
            model = fitted(self._region.encoding, observations)
            self._fits[figure, share] = _Fit(sizes, model, as_hints(model))
        return self._fits[figure, share]
