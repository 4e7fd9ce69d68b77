"""What a search recommends at its end, and what it has learnt besides."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params, show_all
from tuning.judge.judge import Judge
from tuning.model.front_model import FrontModel
from tuning.model.importance import distinct, importance
from tuning.model.model import Model
from tuning.model.observations import Observations
from tuning.model.ranking import ranking
from tuning.model.registry import model_of
from tuning.objectives.front import BestRows
from tuning.objectives.outcomes import Outcomes
from tuning.space.parameter import Floats
from tuning.strategies.findings import Findings
from tuning.strategies.search.ledger import Told
from tuning.strategies.search.region import Region
from tuning.strategies.soundness import fails_alone, has_met_the_pitfalls
from tuning.strategies.strategy import Recommendation

ALTERNATIVES = 9


class Tried(NamedTuple):
    """A configuration with all its runs."""

    number: int
    params: Params
    point: list[float]
    runs: Outcomes


def tried_configurations(told: Sequence[Told], is_deterministic: bool) -> list[Tried]:
    """Gathers each configuration's runs as the record has them, so that the report can make the
    same model.

    Args:
        told: the search's requests that have had runs.
        is_deterministic: if so, a run that was asked for twice was made once.
    """
    by_configuration: dict[int, list[Told]] = {}
    for entry in told:
        by_configuration.setdefault(entry.evaluation.configuration, []).append(entry)
    tried = []
    for number, entries in by_configuration.items():
        runs = Outcomes.joined([entry.evaluation.outcomes for entry in entries])
        if is_deterministic:
            _, firsts = np.unique(runs.instances, return_index=True)
            runs = runs.at(np.sort(firsts))
        last = entries[-1]
        tried.append(Tried(number, last.evaluation.request.params, last.asked.point, runs))
    return tried


class Standings:
    """The configurations that the judge allows, in the order in which the last model trusts them.

    Args:
        tried: all configurations that have had runs.
        observations: their runs, in each objective.
        region: the part of the space that was searched.
        judge: that of the study.
        instances: how many training instances there are.
    """

    def __init__(
        self,
        tried: Sequence[Tried],
        observations: Sequence[Observations],
        region: Region,
        judge: Judge,
        instances: int,
    ) -> None:
        self._region = region
        self._judge = judge
        self._instances = instances
        self._lead = observations[0]
        self._models = FrontModel(region.encoding, observations, judge.objectives.constraints)
        self._model = model = self._models.models[0]
        self._by_row = by_row = dict(zip(model.row_of.tolist(), tried, strict=True))
        self._ranked, self._estimates = ranking(
            model, self._lead, instances, judge.is_deterministic
        )

        runs = Outcomes.joined([configuration.runs for configuration in tried])
        rows = self._lead.rows
        is_usable = judge.usable(runs, rows, len(self._ranked))
        baseline = region.space.baseline()
        is_baseline = np.array([by_row[row].params == baseline for row in sorted(by_row)])
        is_sound = is_usable & ~fails_alone(judge.objectives, runs, rows, is_baseline)
        inside = [row for row in self._ranked if region.may_recommend(by_row[row].params)]
        self._usable = [row for row in inside if is_usable[row]] or inside or list(self._ranked)
        self._eligible = [row for row in self._usable if is_sound[row]] or self._usable
        self._has_met_the_pitfalls = has_met_the_pitfalls(runs, rows, is_sound)

    def contenders(self) -> list[Params]:
        """Gives those that could be recommended, the best first."""
        return [self._by_row[row].params for row in self._in_order()]

    def cost_of(self, params: Params) -> float:
        """Gives the mean cost that the model expects of a configuration, in the first objective."""
        return self._model.costs_at(np.array([self._region.point(params)])).middle.item()

    def cost_of_defaults(self) -> float:
        """Gives that cost for the defaults."""
        return self.cost_of(self._region.space.baseline())

    def luck_of(self, params: Params) -> float:
        """Gives by how much luck typically moves the cost of one of a configuration's runs."""
        return self._model.luck_at(np.array([self._region.point(params)])).item()

    def recommendation(self, leaders: Container[str], proven: Container[str]) -> Recommendation:
        """Recommends the best configuration that has run on enough instances.

        Args:
            leaders: those that have had closing runs, as `show_all` gives them.
            proven: those that have run on all instances that the search has reached.
        """
        by_row = self._by_row
        unproven = self._ahead_of_the_proven(leaders, proven)
        rows = [row for row in self._eligible if row not in unproven]
        rows = [row for row in rows if self._has_met_the_pitfalls[row]] or rows
        if not (leaders or self._judge.is_deterministic):
            rows.sort(key=lambda row: not self._model.is_trusted[row])
        front, eligible = self._best_rows(rows)
        # Those that were passed over may still be alternatives.
        if len(rows) < len(self._eligible):
            eligible = self._in_order()
        if self._usable != self._eligible:
            eligible = [*eligible, *self._best_rows(self._usable).feasible]

        shares = _importance(self._model, self._lead, self._region)
        best, *others = distinct(self._model, front[:1] + eligible, shares, 1 + ALTERNATIVES)
        findings = Findings(
            importance=dict(zip(self._model.encoding.names, shares.tolist(), strict=True)),
            alternatives=[by_row[row].number for row in front[1:] or others],
            estimates=[(by_row[row].number, self._estimates[row]) for row in self._ranked],
        )
        members = [by_row[row].params for row in front[1:]]
        return Recommendation(by_row[best].params, findings, members)

    def _in_order(self) -> list[int]:
        front, feasible = self._best_rows(self._eligible)
        return list(dict.fromkeys([front[0], *feasible]))

    def _best_rows(self, rows: list[int]) -> BestRows:
        if not self._judge.objectives.has_several:
            return BestRows(rows[:1], rows)
        return self._models.choose(np.sort(rows), self._instances, self._judge.is_deterministic)

    def _ahead_of_the_proven(self, leaders: Container[str], proven: Container[str]) -> set[int]:
        """Gives the rows that are passed over for their lack of runs.

        If all leaders have dropped out, none is. Those with enough runs might all be poor.
        """
        order = self._in_order()
        keys = [show_all(self._by_row[row].params) for row in order]
        is_safe = ~self._model.is_risky()
        left = [
            key for key, row in zip(keys, order, strict=True) if key in leaders and is_safe[row]
        ]
        if not left:
            return set()
        first = left[0]
        if any(key in proven for key in left):
            first = next(key for key in keys if key in proven)
        return set(order[: keys.index(first)])


def _importance(model: Model, observations: Observations, region: Region) -> Floats:
    hints = [hint for hint in observations.hints if hint.is_of_this_study]
    if len(hints) < len(observations.hints):  # what mattered is for this study's runs to show
        model = model_of(model.encoding, replace(observations, hints=hints))
    return importance(model, region.allowed)
