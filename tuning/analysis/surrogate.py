"""A search's model, made again from its recorded runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import Params
from solvers.syntax import names_in
from tuning.analysis.tables import outcomes_of
from tuning.model.importance import importance
from tuning.model.model import CostBand
from tuning.model.observations import Hint, Observations, observed
from tuning.model.ranking import ranking
from tuning.model.registry import model_of
from tuning.model.short_runs import as_hints, fitted
from tuning.objectives.objectives import Objectives
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Levels
from tuning.study.description import Description
from tuning.targets.registry import conditions_in_record

VALUES_PER_RANGE = 61  # at which an effect is predicted
SAFE_LOSS = 0.1  # as a share of the way from the leader's cost to the median configuration's
GOOD_SHARE = 0.25  # of the space; at least its best part of this size counts as good
RANDOM_POINTS = 400  # from which that part is estimated


class ParameterEffect(NamedTuple):
    """The predicted cost as one parameter moves, and the others keep the leader's values.

    Attributes:
        values: those that the parameter moves through.
        is_range: whether they are from a range, and not levels.
        costs: a column for each value. Its three rows are those of a `CostBand`.
        safe: the values around the leader's that lose little.
    """

    values: list[Any]
    is_range: bool
    costs: Floats
    safe: list[Any]

    def mean_change(self, value: Any, ceiling: float) -> float:
        """Gives by how much the cost changes on average, over the values that keep it good.

        Args:
            value: the leader's.
            ceiling: the highest cost of a good configuration.
        """
        lows, means, _ = self.costs
        place = self.values.index(value)
        is_counted = lows <= ceiling
        is_counted[place] = False
        if not is_counted.any():
            return 0
        return float(abs(means[is_counted] - means[place]).mean())


class Surrogate:
    """Predicts the cost of any configuration in a study's first objective.

    Args:
        study: the study's description.
        objectives: those of the study, ready to give costs.
        runs: those of the stage `tune`, on all instances or some.
        params: each configuration's, by its number.
        features: a row for each training instance, if they have features.
        short_runs: those at lower fidelities, if it is to learn from any.

    Attributes:
        estimates: the mean cost of each configuration that has succeeded, the best first.
    """

    def __init__(
        self,
        study: Description,
        objectives: Objectives,
        runs: pd.DataFrame,
        params: Mapping[int, Params],
        features: Floats | None,
        short_runs: pd.DataFrame | None = None,
    ) -> None:
        self._parameters = study.parameters
        self._params = params
        self._baseline = study.baseline
        with_failures = runs["configuration"][runs["cost"].isna()].unique()
        self._baseline_fails = any(params[number] == study.baseline for number in with_failures)
        self._conditions = conditions_in_record(study.target, study.solver, study.parameters)
        self._encoding = Encoding(study.parameters.values())
        if study.strategy.favours_defaults:
            self._encoding.favour(study.baseline)

        self._objectives = objectives
        self._features = features
        hints: Sequence[Hint] = ()
        if short_runs is not None:
            for _, on_rung in short_runs.groupby("fidelity"):
                rung = fitted(self._encoding, self._observations(on_rung, hints))
                hints = as_hints(rung) or hints
        observations = self._observations(runs, hints)
        model = model_of(self._encoding, observations)
        self._model = model

        ranked, estimates = ranking(model, observations, len(study.train), study.reuses_runs)
        tried = np.unique(runs["configuration"]).tolist()
        numbers = dict(zip(model.row_of.tolist(), tried, strict=True))
        by_number = {numbers[row]: estimates[row] for row in ranked if model.succeeded[row]}
        self.estimates = pd.Series(by_number, dtype=float)

    def predict(self, configurations: Sequence[int]) -> "pd.Series[float]":
        """Gives cautious estimates by configuration, the best first.

        Args:
            configurations: their numbers. They need not be among the model's runs.
        """
        costs = self._costs_of(self._params[number] for number in configurations)
        return pd.Series(costs.high, list(configurations)).sort_values(kind="stable")

    def costs(self, configurations: Sequence[Params]) -> Floats:
        """Gives the predicted mean cost of each configuration."""
        return self._costs_of(configurations).middle

    def importance(self) -> "pd.Series[float]":
        """Gives each parameter's share of the effects, the largest first."""
        shares = pd.Series(importance(self._model, self._model.points), self._encoding.names)
        return shares.sort_values(ascending=False, kind="stable")

    def highest_good_cost(self) -> float:
        """Gives the cost of the defaults, or of the best quarter of the space if that is higher.

        So the range of an ablation counts as good, unless the defaults have failed in a run.
        """
        points = self._encoding.random(np.random.default_rng(0), RANDOM_POINTS)
        of_the_space = np.quantile(self._model.costs_at(points).middle, GOOD_SHARE)
        if self._baseline_fails:
            return float(of_the_space)
        return float(max(of_the_space, self.costs([self._baseline]).item()))

    def effects(self, leader: int) -> dict[str, ParameterEffect]:
        """Gives the effect of each tuned parameter that is active in a configuration.

        Args:
            leader: the number of that configuration.
        """
        params = self._params[leader]
        tuned = self._tuned(params)
        highest_safe_cost = self._highest_safe_cost(params)
        return {
            name: self._effect(params, name, highest_safe_cost)
            for name, domain in self._encoding.domains.items()
            if name in tuned and params[name] in domain
        }

    def _observations(self, runs: pd.DataFrame, hints: Sequence[Hint]) -> Observations:
        runs_of: Any = runs.groupby("configuration").indices
        points = [self._point(self._params[number]) for number in runs_of]
        all_outcomes = outcomes_of(runs)
        outcomes = [all_outcomes.at(places) for places in runs_of.values()]
        objectives = self._objectives
        plain = observed(objectives, objectives.lead, points, outcomes, self._features)
        return replace(plain, hints=list(hints))

    def _tuned(self, params: Params) -> Params:
        """Leaves out the values that the search did not choose, as the search's own model does."""
        conditions = self._conditions
        return {
            name: value
            for name, value in params.items()
            if name not in conditions or conditions[name].holds(params)
        }

    def _point(self, params: Params) -> list[float]:
        return self._encoding.encode(self._tuned(params))

    def _costs_of(self, configurations: Iterable[Params]) -> CostBand:
        points = np.array([self._point(params) for params in configurations])
        return self._model.costs_at(points)

    def _highest_safe_cost(self, leader: Params) -> float:
        """Gives the leader's cautious cost, plus a small loss or else the model's own error."""
        costs = self._costs_of([leader])
        cautious = costs.high.item()
        small_loss = SAFE_LOSS * (self.estimates.median() - cautious)
        error = (cautious - costs.low.item()) / 2
        return cautious + max(small_loss, error)

    def _effect(self, leader: Params, name: str, highest_safe_cost: float) -> ParameterEffect:
        domain = self._encoding.domains[name]
        if isinstance(domain, Levels):
            values = domain.by_place
        else:
            grid = [domain.value(place) for place in np.linspace(0, 1, VALUES_PER_RANGE)]
            values = sorted({leader[name], *grid})
        costs = self._costs_of(self._changed(leader, name, value) for value in values)

        is_safe = costs.high <= highest_safe_cost
        if domain.is_ordered:  # only the unbroken stretch that the leader is in counts
            stretches = np.cumsum(~is_safe)
            is_safe &= stretches == stretches[values.index(leader[name])]
        return ParameterEffect(
            values=values,
            is_range=not isinstance(domain, Levels),
            costs=np.array(costs),
            safe=[values[place] for place in np.flatnonzero(is_safe)],
        )

    def _changed(self, leader: Params, name: str, value: Any) -> Params:
        """Gives the leader with one other value.

        What the value switches on or off is as in the best configuration that has it.
        """
        changed = leader | {name: value}
        dependents = self._dependents(name)
        if not dependents:
            return changed
        example = self._best_with(name, value) or leader
        for dependent in dependents:
            if dependent in example:
                changed.setdefault(dependent, example[dependent])
            else:
                changed.pop(dependent, None)
        return changed

    def _best_with(self, name: str, value: Any) -> Params | None:
        for number in self.estimates.index:
            params = self._params[number]
            if name in params and params[name] == value:
                return params
        return None

    def _dependents(self, name: str) -> set[str]:
        """Gives the parameters whose conditions depend on this one, directly or through others."""
        dependents: set[str] = set()
        waiting = [name]
        while waiting:
            parent = waiting.pop()
            for child, parents in self._parents.items():
                if parent in parents and child not in dependents:
                    dependents.add(child)
                    waiting.append(child)
        return dependents

    @cached_property
    def _parents(self) -> dict[str, set[str]]:
        """The names in the condition of each parameter that has one."""
        return {
            name: names_in(parameter.when, self._parameters)
            for name, parameter in self._parameters.items()
            if parameter.when
        }
