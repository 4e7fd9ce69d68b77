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
from tuning.strategies.search.model import Model, Observation
from tuning.strategies.search.proposer import OURS, Proposer, name_of
from tuning.strategies.search.region import Region
from tuning.strategies.strategy import Batch, Evaluation, Recommendation, Request
from tuning.study.blocks import Stage
from tuning.study.schema import StrategyTable

FIRST_RUNS = 3  # of the defaults and of each listed configuration
MAX_BATCH = 1000
ALTERNATIVES = 9


class Search:
    is_adaptive: ClassVar[bool] = True

    def __init__(self, space: Space, table: StrategyTable, instances: int) -> None:
        table.allow("runs", "sampler", "batch", "initial")
        if table.runs is None:
            raise InputError("strategy.runs is missing. Add, for example, runs = 500.")
        with located("strategy"):
            self._sampler_name = name_of(table.sampler)
        self._sampler = table.sampler
        self._runs = table.runs
        self._instances = instances
        self._batch = table.batch or schedule.BATCH
        self._region = Region(space, table.initial)
        self._first = self._region.first()
        tuned = len(self._region.encoding.names)
        least = max(20, 3 * tuned + FIRST_RUNS * len(self._first))
        if self._runs < least:
            raise InputError(
                f"strategy.runs: {self._runs} is too few to learn from. This space needs at least "
                f"{least}, and {max(100, 40 * tuned)} or more would be usual."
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
        self._observations: list[Observation] = []

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        if not self.budget.left():
            return None
        first, count, each = self._shape(self._batches, self._blocks.taken)
        proposals = self._proposer.propose(self._observations, count, first, recorded)
        self._batches += 1
        labels = {show_all(params): label for label, params in self._first.items()}
        requests = []
        for params in first + proposals:
            if blocks := self._blocks.take(each)[: self.budget.grant(each)]:
                label = labels.get(show_all(params), f"batch {self._batches}")
                requests.append(Request(params, label, Stage.TUNE, blocks))
        return Batch(requests, proposals)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        self.budget.charge(Outcomes.joined([one.outcomes for one in evaluations]))
        self._evaluations += evaluations
        self._observations += map(self._observed, evaluations)

    def recommend(self) -> Recommendation:
        self._objective.calibrate(Outcomes.joined([one.outcomes for one in self._evaluations]))
        model = Model(self._region.encoding, list(map(self._observed, self._evaluations)))
        tried = dict(zip(model.row_of.tolist(), self._evaluations, strict=True))
        ranked = np.argsort(model.cautious, kind="stable").tolist()
        inside = [row for row in ranked if self._region.may_recommend(tried[row].request.params)]
        eligible = [row for row in inside if model.succeeded[row]] or inside
        shares = importance(model, self._region.allowed)
        best, *others = distinct(model, eligible, shares, 1 + ALTERNATIVES)
        estimates = model.estimates().tolist()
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

    def _observed(self, evaluation: Evaluation) -> Observation:
        point = self._region.point(evaluation.request.params)
        instances = np.array(evaluation.request.blocks) % self._instances
        return Observation(point, instances, self._objective.costs(evaluation.outcomes))

    def _shape(self, number: int, spent: int) -> tuple[list[Params], int, int]:
        """A batch's given configurations, its number of proposals, and the runs of each."""
        first = list(self._first.values()) if number < FIRST_RUNS else []
        count, each = schedule.next_batch(spent, self._batch)
        return first, max(count - len(first), count // 2, 1), each
