"""An orthogonal array, the best level of each factor, and a runoff against the best row."""

import heapq
from typing import Any

import numpy as np
import optuna
import pandas as pd

from instances.errors import InputError, located
from solvers.parameters import Params, show_all
from tuning.analysis.effects import losses_of
from tuning.strategies.design import run_rows
from tuning.strategies.samplers import TaguchiSampler, require_estimable
from tuning.strategies.strategy import Bench, Recommendation, comparable_gaps, quiet_optuna
from tuning.studies.blocks import Stage
from tuning.studies.schema import StrategyTable
from tuning.studies.space import Space

_MAX_PREDICTIONS = 20_000


class Taguchi:
    shuffles = False

    def __init__(self, space: Space, table: StrategyTable, instances: int) -> None:
        table.allow("replicates", "array", "statistic")
        self._statistic = table.statistic or "mean"
        self._space, self._replicates, self._instances = space, table.replicates, instances
        self._blocks = range(instances * table.replicates)
        if not space.factors():
            raise InputError(
                "there is nothing to tune: list two or more levels for a parameter. "
                'To run one configuration, use kind = "grid".'
            )
        with located("strategy"):
            self._sampler = TaguchiSampler(space.factors(), array=table.array)
        rows = [space.configuration(row.__getitem__) for row in self._sampler.rows]
        self._allowed = [params for params in rows if not space.forbids(params)]
        try:
            require_estimable(self._sampler, [not space.forbids(params) for params in rows])
        except InputError as error:
            raise InputError(
                f'forbidden: {error} Use kind = "grid", a larger `array`, or other levels.'
            ) from None
        space.require_active(self._allowed)

    def describe(self) -> dict[str, Any]:
        array = f"L{len(self._sampler.rows)}"
        unusual = {"statistic": "sn"} if self._statistic == "sn" else {}
        return {"kind": "taguchi", "replicates": self._replicates, "array": array, **unusual}

    def configurations(self) -> int:
        return len(set(map(show_all, self._allowed)))  # conditions can make rows alike

    def runs(self) -> dict[Stage, int]:
        blocks = self._blocks.stop
        return {Stage.TUNE: self.configurations() * blocks, Stage.RUNOFF: 2 * blocks}

    def choose(self, bench: Bench) -> Recommendation:
        with quiet_optuna():
            study, count = optuna.create_study(sampler=self._sampler), len(self._sampler.rows)
            rows = run_rows(
                study, count, self._space, bench, self._blocks, self._instances, self._statistic
            )
        response = self._sampler.response_table(study)
        best_row = rows[study.best_trial.number]
        assert best_row is not None
        sign = -1 if self._statistic == "sn" else 1
        findings: dict[str, Any] = {
            "rows": [row and row[1] for row in rows],
            "response": response.assign(mean=sign * response["mean"]).to_dict("records"),
        }
        predicted = self._best_allowed(response)
        if predicted is None or predicted == best_row[0]:
            return Recommendation(best_row[0], findings)

        # Main effects mislead where factors interact, and the best row's mean is partly luck.
        # So both run again, on seeds that neither was chosen by.
        ours = bench.request(predicted, "best levels", Stage.RUNOFF, self._blocks)
        rival = bench.request(best_row[0], "best row", Stage.RUNOFF, self._blocks)
        findings["runoff"] = {"best_levels": ours.configuration, "best_row": rival.configuration}
        gaps = comparable_gaps(bench, [ours, rival], self._instances)
        losses = losses_of(gaps, self._statistic)
        return Recommendation(predicted if losses[0] <= losses[1] else best_row[0], findings)

    def _best_allowed(self, response: pd.DataFrame) -> Params | None:
        """Goes through combinations by their predicted gap, up to one that is not forbidden."""
        ranked = {
            str(factor): table.sort_values("mean", kind="stable")
            for factor, table in response.groupby("factor", sort=False)
        }
        levels = [table["level"].tolist() for table in ranked.values()]
        costs = [np.diff(table["mean"]) for table in ranked.values()]
        queue = [(0.0, (0,) * len(levels), 0)]
        for _ in range(_MAX_PREDICTIONS):
            loss, places, first_free = heapq.heappop(queue)
            chosen = {name: levels[i][places[i]] for i, name in enumerate(ranked)}
            params = self._space.configuration(chosen.__getitem__)
            if not self._space.forbids(params):
                return params
            for i in range(first_free, len(levels)):  # reaches each combination by one path
                if places[i] < len(costs[i]):
                    worse = (*places[:i], places[i] + 1, *places[i + 1 :])
                    heapq.heappush(queue, (loss + costs[i][places[i]], worse, i))
        return None
