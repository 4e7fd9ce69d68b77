"""The search: each batch is proposed from all the batches that it has been told of."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from instances.errors import InputError, located
from solvers.parameters import Params, show_all
from tuning.objectives.objective import Objective, Outcomes
from tuning.space.parameter import Json
from tuning.space.space import Space
from tuning.storage.conclusion import Findings
from tuning.strategies.budget import Budget, RunBudget
from tuning.strategies.search import schedule
from tuning.strategies.search.importance import distinct, importance
from tuning.strategies.search.model import Model
from tuning.strategies.search.observations import Observation, observed
from tuning.strategies.search.once import Once, ranking
from tuning.strategies.search.proposer import OURS, Proposer, name_of
from tuning.strategies.search.region import Region
from tuning.strategies.strategy import Batch, Evaluation, Recommendation, Request
from tuning.study.blocks import Stage
from tuning.study.schema import StrategyTable

FIRST_RUNS = 3  # of the defaults and of each listed configuration
MAX_BATCH = 1000
ALTERNATIVES = 9
USUAL_RUNS = 40  # for each tuned parameter


class Search:
    is_adaptive: ClassVar[bool] = True

    def __init__(
        self, space: Space, table: StrategyTable, instances: int, deterministic: bool = False
    ) -> None:
        table.allow("runs", "sampler", "batch", "initial")
        with located("strategy"):
            self._sampler_name = name_of(table.sampler)
        self._sampler = table.sampler
        self._is_deterministic = deterministic
        self._instances = instances
        self._batch = table.batch or schedule.BATCH
        self._region = Region(space, table.initial)
        self._first = self._region.first()
        tuned = len(self._region.encoding.names)
        least = max(20, 3 * tuned + FIRST_RUNS * len(self._first))
        usual = max(100, USUAL_RUNS * tuned)
        self._runs = table.runs or max(min(usual, 2000), least)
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
        settings = {"runs": self._runs, "sampler": self._sampler_name, "batch": self._batch}
        listed = self._region.listed
        return {"kind": "search", **settings} | ({"initial": listed} if listed else {})

    def configurations(self) -> int:
        spent = count = number = 0
        while spent < self._runs:
            first, asked, each = self._shape(number, spent)
            count += min(len(first) + asked, -((spent - self._runs) // each))
            spent += (len(first) + asked) * each
            number += 1
        return count

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self._runs}

    def start(self, objective: Objective, seed: int) -> None:
        self.budget: Budget = RunBudget(self._runs)
        self._objective = objective
        self._proposer = Proposer(self._sampler, self._region, seed)
        self._blocks = schedule.BlockSequence(self._instances)
        self._batches = 0
        self._evaluations: list[Evaluation] = []
        self._points: list[list[float]] = []
        self._once = Once(self._instances) if self._is_deterministic else None

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        if not self.budget.left() or (self._once and self._once.is_exhausted):
            return None
        first, count, each = self._shape(self._batches, self._blocks.taken)
        proposals = self._proposer.propose(self._observations(), count, first, recorded)
        self._batches += 1
        labels = {show_all(params): label for label, params in self._first.items()}
        requests = []
        for params in first + proposals:
            blocks = self._blocks.take(each)
            if self._once:
                blocks = self._once.grant(params, blocks, self.budget)
            else:
                blocks = blocks[: self.budget.grant(each)]
            if blocks:
                label = labels.get(show_all(params), f"batch {self._batches}")
                requests.append(Request(params, label, Stage.TUNE, blocks))
        return Batch(requests, proposals)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        self.budget.charge(Outcomes.joined([one.outcomes for one in evaluations]))
        self._evaluations += evaluations
        self._points += [self._region.point(one.request.params) for one in evaluations]

    def recommend(self) -> Recommendation:
        evaluations = {one.configuration: one for one in self._evaluations}
        runs = _by_configuration(self._evaluations, self._is_deterministic)
        self._objective.calibrate(Outcomes.joined(runs))
        points = [self._region.point(one.request.params) for one in evaluations.values()]
        observations = observed(self._objective, points, runs)
        model = Model(self._region.encoding, observations)
        tried = dict(zip(model.row_of.tolist(), evaluations.values(), strict=True))
        ranked, estimates = ranking(model, observations, self._is_deterministic * self._instances)
        inside = [row for row in ranked if self._region.may_recommend(tried[row].request.params)]
        eligible = [row for row in inside if model.succeeded[row]] or inside
        shares = importance(model, self._region.allowed)
        best, *others = distinct(model, eligible, shares, 1 + ALTERNATIVES)
        findings: Findings = {
            "importance": dict(zip(model.encoding.names, shares.tolist(), strict=True)),
            "alternatives": [tried[row].configuration for row in others],
            "estimates": [(tried[row].configuration, estimates[row]) for row in ranked],
        }
        return Recommendation(tried[best].request.params, findings)

    @staticmethod
    def method(settings: Json, configurations: int, runs: int, cost: str) -> str:
        name = settings["sampler"]
        sampler = "Thompson sampling" if name == OURS else f"Optuna's {name} sampler"
        return (
            f"A search spent {runs:,} runs on {configurations:,} configurations. They were "
            f"proposed by {sampler}, and ranked by a Gaussian process with instance effects."
        )

    def _observations(self) -> list[Observation]:
        found = observed(self._objective, self._points, [one.outcomes for one in self._evaluations])
        if once := self._once:
            pairs = zip(found, self._evaluations, strict=True)
            return [one._replace(is_exhausted=once.has_all(of.request.params)) for one, of in pairs]
        return found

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
