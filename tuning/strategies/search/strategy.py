"""The search's loop: propose a batch, start it, and learn from the batch before it."""

from collections import deque
from functools import partial
from typing import Any

import numpy as np

from instances.errors import InputError, located
from solvers.parameters import Params, show_all
from tuning.strategies.search import findings, schedule
from tuning.strategies.search.asking import Asker, name_of
from tuning.strategies.search.model import Model
from tuning.strategies.search.region import Region
from tuning.strategies.search.scores import Outcome
from tuning.strategies.strategy import Bench, Recommendation, Request, quiet_optuna
from tuning.studies.blocks import Stage
from tuning.studies.schema import StrategyTable
from tuning.studies.space import Space

LAG = 1  # batches that are still running while the next is proposed
FIRST_RUNS = 3  # of the defaults and of each listed configuration
MAX_BATCH = 1000
ALTERNATIVES = 9


class Search:
    shuffles = True

    def __init__(self, space: Space, table: StrategyTable, instances: int) -> None:
        table.allow("runs", "sampler", "batch", "initial")
        if table.runs is None:
            raise InputError("strategy.runs is missing. Add, for example, runs = 500.")
        with located("strategy"):
            self._sampler_name = name_of(table.sampler)
        self._table, self._runs, self._instances = table, table.runs, instances
        self._batch = table.batch or schedule.BATCH
        self._region = Region(space, table.initial)
        self._first = self._region.first()
        tuned = len(self._region.cube.names)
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

    def describe(self) -> dict[str, Any]:
        settings = {"runs": self._runs, "sampler": self._sampler_name, "batch": self._batch}
        listed = self._region.listed
        return {"kind": "search", **settings} | ({"initial": listed} if listed else {})

    def configurations(self) -> int:
        spent = count = number = 0
        while spent < self._runs:
            first, asked, each = self._shape(number, spent)
            count += min(len(first) + asked, -((spent - self._runs) // each))
            spent, number = spent + (len(first) + asked) * each, number + 1
        return count

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self._runs}

    def choose(self, bench: Bench) -> Recommendation:
        tried: list[tuple[Params, Request]] = []
        outcomes: list[Outcome] = []

        def learn(count: int) -> None:
            for params, request in tried[len(outcomes) : count]:
                instances = np.array(request.blocks) % self._instances
                outcomes.append(Outcome(self._region.point(params), instances, bench.gaps(request)))

        labels = {show_all(params): label for label, params in self._first.items()}
        dealer, spent, starts = (
            schedule.Dealer(self._instances),
            0,
            deque([0] * LAG, maxlen=LAG + 1),
        )
        with quiet_optuna():
            asker = Asker(self._table.sampler, self._region, bench.seed)
            for number in range(self._runs):
                starts.append(len(tried))
                learn(starts[0])
                first, count, each = self._shape(number, spent)
                name, ask = f"batch {number + 1}", partial(asker.ask, outcomes, count)
                proposals = first + bench.decide(name, ask, again=asker.has_memory)
                asker.adopt(proposals)
                for params in proposals:
                    if blocks := dealer.deal(each)[: self._runs - spent]:
                        label = labels.get(show_all(params), name)
                        tried.append((params, bench.request(params, label, Stage.TUNE, blocks)))
                        spent += len(blocks)
                if spent == self._runs:
                    break
        bench.settle([request for _, request in tried])
        outcomes.clear()
        learn(len(tried))
        return self._recommend(tried, Model(self._region.cube, outcomes))

    def _shape(self, number: int, spent: int) -> tuple[list[Params], int, int]:
        """A batch's given configurations, its number of proposals, and the runs of each."""
        first = list(self._first.values()) if number < FIRST_RUNS else []
        count, each = schedule.next_batch(spent, self._batch)
        return first, max(count - len(first), count // 2, 1), each

    def _recommend(self, tried: list[tuple[Params, Request]], model: Model) -> Recommendation:
        rows = dict(zip(model.row_of.tolist(), tried, strict=True))
        ranked = np.argsort(model.cautious, kind="stable").tolist()
        inside = [row for row in ranked if self._region.may_recommend(rows[row][0])]
        eligible = [row for row in inside if model.succeeded[row]] or inside
        shares = findings.importance(model, self._region.allowed)
        best, *others = findings.distinct(model, eligible, shares, 1 + ALTERNATIVES)
        estimates = model.estimates().tolist()
        found = {
            "importance": dict(zip(model.cube.names, shares.tolist(), strict=True)),
            "alternatives": [rows[row][1].configuration for row in others],
            "estimates": [[rows[row][1].configuration, estimates[row]] for row in ranked],
        }
        return Recommendation(rows[best][0], found)
