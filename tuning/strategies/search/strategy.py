"""The search: each batch is proposed from all the batches that it has been told of."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from solvers.parameters import Params, show_all
from swarmtune.errors import InputError, located
from tuning.model.front_model import FrontModel, Several
from tuning.model.importance import distinct, importance
from tuning.model.observations import Observations, observed
from tuning.model.ranking import ranking
from tuning.model.registry import model_of
from tuning.objectives.front import Constraints
from tuning.objectives.objective import Objective, Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.space.space import Space
from tuning.storage.conclusion import Findings
from tuning.strategies.budget import Budget, RunBudget, TimeBudget
from tuning.strategies.search import schedule
from tuning.strategies.search.capping import Caps
from tuning.strategies.search.coverage import Coverage
from tuning.strategies.search.hints import sources
from tuning.strategies.search.ledger import Ledger
from tuning.strategies.search.proposer import OURS, Proposer, name_of
from tuning.strategies.search.region import Region
from tuning.strategies.strategy import (
    NO_CONTEXT,
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
)
from tuning.study.schema import AUTO, StrategyTable

FIRST_RUNS = 3  # of the defaults and of each listed configuration
MAX_BATCH = 1000
ALTERNATIVES = 9
MOST_RUNS = 100_000  # where the study gives only a budget in time
USUAL_RUNS = 40  # for each tuned parameter


class Search:
    is_adaptive: ClassVar[bool] = True

    def __init__(
        self,
        space: Space,
        table: StrategyTable,
        instances: int,
        deterministic: bool = False,
        objectives: int = 1,
    ) -> None:
        table.allow("runs", "sampler", "time", "wall", "capping", "batch", "initial", "start_from")
        with located("strategy"):
            self._sampler_name = name_of(table.sampler)
        if table.start_from and self._sampler_name != OURS:
            raise InputError(f'strategy.start_from is for sampler = "{OURS}". Remove one of them.')
        self._table = table
        self._is_deterministic = deterministic
        self._instances = instances
        self._is_auto = table.batch == AUTO
        self._batch = schedule.BATCH if self._is_auto else table.batch or schedule.BATCH
        self._region = Region(space, table.initial)
        self._first = self._region.first()
        tuned = len(self._region.encoding.names)
        least = max(20, 3 * tuned + FIRST_RUNS * len(self._first))
        usual = max(100, USUAL_RUNS * tuned)
        self._runs = table.runs or (
            MOST_RUNS if table.time or table.wall else max(min(usual, 2000), least)
        )
        if self._runs < least:
            raise InputError(
                f"strategy.runs: {self._runs} is too few to learn from. This space needs at least "
                f"{least}, and {usual} or more would be usual."
            )
        if self._batch > (most := min(MAX_BATCH, max(schedule.BATCH, self._runs // 4))):
            raise InputError(
                f"strategy.batch: {self._batch} is too large to learn from, as a batch is proposed "
                f"all at once. With runs = {self._runs} it can be up to {most}."
            )

    def settings(self) -> Json:
        batch = AUTO if self._is_auto else self._batch
        settings = {"runs": self._runs, "sampler": self._sampler_name, "batch": batch}
        optional = {
            "initial": self._region.listed,
            "time": self._table.time,
            "wall": self._table.wall,
            "start_from": list(dict.fromkeys(self._table.start_from)),
        }
        uncapped = {"capping": False} if self._table.capping is False else {}
        return {
            "kind": "search",
            **settings,
            **{k: v for k, v in optional.items() if v},
            **uncapped,
        }

    def configurations(self) -> int:
        if self._is_auto:
            return self._runs
        spent = count = number = 0
        while spent < self._runs:
            first, asked, each = self._shape(number, spent)
            count += min(len(first) + asked, -((spent - self._runs) // each))
            spent += (len(first) + asked) * each
            number += 1
        return count

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self._runs}

    def start(self, objective: Objective, seed: int, context: Context = NO_CONTEXT) -> None:
        self._features, self._objectives = context.features, [objective, *context.others]
        self.budget: Budget = RunBudget(self._runs)
        cutoff = objective.settings.cutoff
        if self._table.time:
            self.budget = TimeBudget(self._table.time, self.budget, cutoff)
        is_capping = cutoff and self._table.capping is not False and not context.others
        self._caps = Caps(objective.settings) if is_capping else None
        self._ledger = Ledger()
        self._wanted = self._batch
        self._tried: set[str] = set()
        self._bounds = Constraints.of(self._objectives)
        self._hints = [
            sources(context.earlier, one.settings.figure, self._region) for one in self._objectives
        ]
        self._proposer = Proposer(self._table.sampler, self._region, seed, self._bounds)
        self._blocks = schedule.BlockSequence(self._instances)
        self._batches = 0
        self._once = Coverage(self._instances) if self._is_deterministic else None

    def resize(self, runs: int) -> None:
        self._wanted = runs

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        if not self.budget.left() or (self._once and self._once.is_exhausted):
            return None
        if (shape := self._next_shape(is_due=self._is_auto and recorded is not None)) is None:
            return None
        first, count, each = shape
        proposals = self._proposer.propose(self._observations(), count, first, recorded)
        self._batches += 1
        labels = {show_all(params): label for label, params in self._first.items()}
        requests = []
        for k, params in enumerate(first + proposals):
            if not self.budget.left():
                break
            key = show_all(params)
            # The leader's runs go on to the cutoff, or its slowest ones would never be seen.
            is_leader = not self._ledger.told or (k == len(first) and key in self._tried)
            blocks, caps, paid = self._granted(params, each)
            self._tried.add(key)
            label = labels.get(key, f"batch {self._batches}")
            requests.append(Request(params, label, Stage.TUNE, blocks, () if is_leader else caps))
            self._ledger.add(requests[-1], self._region.point(params), paid)
        self._proposer.withdraw(len(first + proposals) - len(requests))
        return Batch(requests, proposals)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            blocks, outcomes = evaluation.request.blocks, evaluation.outcomes
            paid = self._ledger.settle(evaluation).paid
            if len(outcomes.values) == len(blocks):  # else the wall time has ended the search
                self.budget.charge(outcomes.at(np.array(paid, int)))
                if self._caps:
                    self._caps.note(np.array(blocks) % self._instances, outcomes)

    def recommend(self) -> Recommendation:
        told = [evaluation for _, evaluation in self._ledger.told]
        evaluations = {one.configuration: one for one in told}
        runs = _by_configuration(told, self._is_deterministic)
        for place, objective in enumerate(self._objectives):
            objective.calibrate(Outcomes.joined(runs).of_objective(place))
        points = {one.configuration: entry.point for entry, one in self._ledger.told}
        observations = self._observed(list(points.values()), runs)
        models = FrontModel(self._region.encoding, Several(observations, self._bounds))
        model, about = models.models[0], (self._instances, self._is_deterministic)
        tried = dict(zip(model.row_of.tolist(), evaluations.values(), strict=True))
        ranked, estimates = ranking(model, observations[0], *about)
        inside = [row for row in ranked if self._region.may_recommend(tried[row].request.params)]
        eligible = [row for row in inside if model.succeeded[row]] or inside or ranked
        eligible.sort(key=lambda row: not (model.is_trusted[row] or self._is_deterministic))
        own = replace(observations[0], hints=())  # what mattered is for this study's runs to show
        unhinted = model_of(model.encoding, own) if self._hints[0] else model
        shares = importance(unhinted, self._region.allowed)
        front = eligible[:1]
        if observations[1:]:
            front, eligible = models.choose(np.sort(eligible), *about)
        best, *others = distinct(model, front[:1] + eligible, shares, 1 + ALTERNATIVES)
        findings: Findings = {
            "importance": dict(zip(model.encoding.names, shares.tolist(), strict=True)),
            "alternatives": [tried[row].configuration for row in front[1:] or others],
            "estimates": [(tried[row].configuration, estimates[row]) for row in ranked],
        }
        members = [tried[row].request.params for row in front[1:]]
        return Recommendation(tried[best].request.params, findings, front=members)

    @staticmethod
    def method(settings: Json, configurations: int, runs: int, cost: str) -> str:
        name = settings["sampler"]
        sampler = "Thompson sampling" if name == OURS else f"Optuna's {name} sampler"
        return (
            f"A search spent {runs:,} runs on {configurations:,} configurations. They were "
            f"proposed by {sampler}, and ranked by a Gaussian process with instance effects."
        )

    def _next_shape(self, is_due: bool) -> tuple[list[Params], int, int] | None:
        """As `_shape`, within the budget. None if more has to be told first, unless it `is_due`."""
        first, count, each = self._shape(self._batches, self._blocks.taken)
        under_way = self._ledger.runs_under_way
        if self._is_auto:  # what is under way at the end has taught it nothing
            wanted = min(self._wanted, max(2 * self._batch, self._runs // 2) - under_way)
            if wanted < self._batch and not is_due:
                return None
            each = schedule.runs_of_each(self._blocks.taken, self._wanted)
            count = math.ceil(max(wanted, 1) / each)
        if (self._caps or self._table.time) and not self._ledger.told:
            # How long runs take is not known yet. The given configurations find out, alone.
            if self._batches:
                return None
            if first:
                return first * min(self._instances, schedule.FIRST_INSTANCES), 0, each
        elif (room := self.budget.room(self._usual_limit())) < count * each:
            # Runs under way hold back more than they will use.
            if under_way and not (self._is_auto and (is_due or room >= self._batch)):
                return None
            count = math.ceil(room / each)
        return first, count, each

    def _granted(self, params: Params, runs: int) -> tuple[range, tuple[float, ...], list[int]]:
        """The next blocks, as far as the budget goes, their caps, and which of them are new."""
        blocks, once = self._blocks.take(runs), self._once
        blocks = once.moved(params, blocks) if once else blocks
        caps = tuple(self._caps.of(k % self._instances) for k in blocks) if self._caps else ()
        paid, granted = [], 0
        while granted < len(blocks) and self.budget.left():
            if not once or once.is_new(params, blocks[granted]):
                self.budget.grant(1, caps[granted] if caps else self._usual_limit())
                paid.append(granted)
            if once:
                once.note(params, blocks[granted])
            granted += 1
        return blocks[:granted], caps[:granted], paid

    def _usual_limit(self) -> float | None:
        return self._caps.mean() if self._caps else self._objectives[0].settings.cutoff

    def _observations(self) -> list[Observations]:
        told, once = self._ledger.told, self._once
        points, runs = [one.point for one, _ in told], [one.outcomes for _, one in told]
        params = (one.request.params for _, one in told)
        exhausted = [k for k, one in enumerate(params) if once and once.has_all(one)]
        numbers = [one.number for one, _ in told]
        awaited = self._ledger.awaited_points() if self._is_auto else []
        return [
            replace(one, exhausted=exhausted, numbers=numbers, awaited=awaited)
            for one in self._observed(points, runs)
        ]

    def _observed(self, points: list[list[float]], runs: list[Outcomes]) -> list[Observations]:
        """For each objective."""
        return [
            replace(observed(one, points, runs, self._features, place), hints=self._hints[place])
            for place, one in enumerate(self._objectives)
        ]

    def _shape(self, number: int, spent: int) -> tuple[list[Params], int, int]:
        """A batch's given configurations, its number of proposals, and the runs of each."""
        first = list(self._first.values()) if number < FIRST_RUNS else []
        count, each = schedule.next_batch(spent, self._batch)
        return first, max(count - len(first), count // 2, 1), each


def _by_configuration(evaluations: Sequence[Evaluation], is_deterministic: bool) -> list[Outcomes]:
    """Each one's runs as the record has them, so that the report can make the same model."""
    parts: dict[int, list[Outcomes]] = {}
    for one in evaluations:
        parts.setdefault(one.configuration, []).append(one.outcomes)
    runs = list(map(Outcomes.joined, parts.values()))
    if is_deterministic:
        return [one.at(np.sort(np.unique(one.instances, return_index=True)[1])) for one in runs]
    return runs
