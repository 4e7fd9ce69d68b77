"""A search's model, made again from its recorded runs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import Params
from solvers.syntax import names_in
from tuning.analysis.tables import outcomes_of
from tuning.model.importance import importance
from tuning.model.observations import observed
from tuning.model.ranking import ranking
from tuning.model.registry import model_of
from tuning.objectives.objectives import Objectives
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Levels
from tuning.study.description import Description

STEPS = 61  # along a range
TOLERANCE = 0.1  # of the way from the recommendation's cost to the median configuration's


class Effect(NamedTuple):
    """The predicted cost as one parameter moves, and the others keep the leader's values."""

    values: list[Any]
    is_range: bool
    costs: Floats  # three rows: the mean, less and plus one standard deviation
    safe: list[Any]  # the values around the leader's that lose little


class Surrogate:
    def __init__(
        self,
        study: Description,
        objectives: Objectives,
        runs: pd.DataFrame,
        params: Mapping[int, Params],
        features: Floats | None,
    ) -> None:
        """`runs` are those of the stage `tune`, on all instances or some."""
        self._parameters = study.parameters
        self._params = params
        self._encoding = Encoding(study.parameters.values())
        rows: Any = runs.groupby("configuration").indices
        points = [self._encoding.encode(params[k]) for k in rows]
        outcomes = list(map(outcomes_of(runs).at, rows.values()))
        observations = observed(objectives, objectives.lead, points, outcomes, features)
        self._model = model_of(self._encoding, observations)
        ranked, estimates = ranking(
            self._model, observations, len(study.train), study.is_deterministic
        )
        numbers = dict(zip(self._model.row_of.tolist(), rows, strict=True))
        self.estimates = pd.Series(  # by configuration, the best first
            {numbers[row]: estimates[row] for row in ranked if self._model.succeeded[row]},
            dtype=float,
        )

    def predict(self, configurations: Sequence[int]) -> "pd.Series[float]":
        """Their estimates, the best first, whether or not they were among the runs."""
        points = np.array([self._encoding.encode(self._params[k]) for k in configurations])
        cautious = self._model.costs_at(points)[2]
        return pd.Series(cautious, list(configurations)).sort_values(kind="stable")

    def costs(self, configurations: Sequence[Params]) -> Floats:
        points = np.array(list(map(self._encoding.encode, configurations)))
        return np.asarray(self._model.costs_at(points)[1])

    def importance(self) -> "pd.Series[float]":
        shares = pd.Series(importance(self._model, self._model.points), self._encoding.names)
        return shares.sort_values(ascending=False, kind="stable")

    def effects(self, leader: int) -> dict[str, Effect]:
        """Of each tuned parameter that is active in it."""
        chosen, found = self._params[leader], {}
        own = self._model.costs_at(np.array([self._encoding.encode(chosen)]))[:, 0]
        worst = own[2] + max(TOLERANCE * (self.estimates.median() - own[2]), (own[2] - own[0]) / 2)
        for name, domain in self._encoding.domains.items():
            if name not in chosen or chosen[name] not in domain:
                continue
            if isinstance(domain, Levels):
                values = domain.by_place
            else:
                values = sorted({chosen[name], *map(domain.value, np.linspace(0, 1, STEPS))})
            points = [self._encoding.encode(self._with(chosen, name, value)) for value in values]
            costs = self._model.costs_at(np.array(points))
            fine = costs[2] <= worst
            if domain.is_ordered:  # only the stretch that the leader is in
                stretches = np.cumsum(~fine)
                fine &= stretches == stretches[values.index(chosen[name])]
            safe = [value for value, is_fine in zip(values, fine, strict=True) if is_fine]
            found[name] = Effect(values, not isinstance(domain, Levels), costs, safe)
        return found

    def _with(self, chosen: Params, name: str, value: Any) -> Params:
        """What the value switches on or off is as in the best configuration that has it."""
        changed = chosen | {name: value}
        if switched := self._depending_on(name):
            others = (self._params[k] for k in self.estimates.index)
            like = next((other for other in others if (name, value) in other.items()), chosen)
            for one in switched:
                if one not in like:
                    changed.pop(one, None)
                elif one not in changed:
                    changed[one] = like[one]
        return changed

    def _depending_on(self, name: str) -> set[str]:
        found, waiting = set[str](), [name]
        while waiting:
            parent = waiting.pop()
            waiting += (new := {k for k, names in self._parents.items() if parent in names} - found)
            found |= new
        return found

    @cached_property
    def _parents(self) -> dict[str, set[str]]:
        known = self._parameters
        return {name: names_in(one.when, known) for name, one in known.items() if one.when}
