"""A search's model, made again from its recorded runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import Params
from tuning.analysis.gaps import Floats
from tuning.strategies.search import findings
from tuning.strategies.search.cube import Cube, Levels
from tuning.strategies.search.model import Model
from tuning.strategies.search.scores import Outcome
from tuning.studies.distributions import distributions

STEPS = 61  # along a range
TOLERANCE = 0.1  # of the way from the recommendation's gap to the median configuration's


class Effect(NamedTuple):
    """The predicted gap as one parameter moves, and the others keep the leader's values."""

    values: list[Any]
    is_range: bool
    gaps: Floats  # three rows: the mean, less and plus one standard deviation
    safe: list[Any]  # the values around the leader's that lose little


class Surrogate:
    def __init__(
        self, study: Mapping[str, Any], runs: pd.DataFrame, params: Mapping[int, Params]
    ) -> None:
        """`runs` are those of the stage `tune`, on all instances or some."""
        self._described, self._params = study["parameters"], params
        self._cube = Cube(distributions(self._described), described=self._described)
        instances, gaps = runs["instance"].factorize()[0], runs["gap"].to_numpy()
        rows: Any = runs.groupby("configuration").indices
        outcomes = [
            Outcome(self._cube.encode(params[k]), instances[r], gaps[r]) for k, r in rows.items()
        ]
        self._model = Model(self._cube, outcomes)
        estimates = pd.Series(self._model.estimates()[self._model.row_of], list(rows))
        succeeded = self._model.succeeded[self._model.row_of]
        self.estimates = estimates[succeeded].sort_values(kind="stable")  # by configuration

    def predict(self, configurations: Sequence[int]) -> "pd.Series[float]":
        """Their estimates, the best first, whether or not they were among the runs."""
        points = np.array([self._cube.encode(self._params[k]) for k in configurations])
        return pd.Series(self._model.gaps_at(points)[2], list(configurations)).sort_values(
            kind="stable"
        )

    def importance(self) -> "pd.Series[float]":
        shares = pd.Series(findings.importance(self._model, self._model.points), self._cube.names)
        return shares.sort_values(ascending=False, kind="stable")

    def effects(self, leader: int) -> dict[str, Effect]:
        """Of each tuned parameter that is active in it."""
        chosen, found = self._params[leader], {}
        own = self._model.gaps_at(np.array([self._cube.encode(chosen)]))[:, 0]
        worst = own[2] + max(TOLERANCE * (self.estimates.median() - own[2]), (own[2] - own[0]) / 2)
        for name, axis in zip(self._cube.names, self._cube.axes, strict=True):
            if name not in chosen or np.isnan(axis.place(chosen[name])):
                continue
            if isinstance(axis, Levels):
                values = axis.levels
            else:
                values = sorted({chosen[name], *map(axis.value, np.linspace(0, 1, STEPS))})
            points = [self._cube.encode(self._with(chosen, name, value)) for value in values]
            gaps = self._model.gaps_at(np.array(points))
            fine = gaps[2] <= worst
            if axis.ordered:  # only the stretch that the leader is in
                stretches = np.cumsum(~fine)
                fine &= stretches == stretches[values.index(chosen[name])]
            safe = [value for value, is_fine in zip(values, fine, strict=True) if is_fine]
            found[name] = Effect(values, not isinstance(axis, Levels), gaps, safe)
        return found

    def _with(self, chosen: Params, name: str, value: Any) -> Params:
        """What the value switches on or off is as in the best configuration that has it."""
        changed = chosen | {name: value}
        if switched := [n for n, entry in self._described.items() if name in entry.get("when", "")]:
            others = (self._params[k] for k in self.estimates.index)
            like = next((other for other in others if other.get(name) == value), chosen)
            for one in switched:
                if one not in like:
                    changed.pop(one, None)
                elif one not in changed:
                    changed[one] = like[one]
        return changed
