"""Runs configurations side by side, on the same blocks."""

import json
from collections.abc import Sequence

import numpy as np

from solvers.parameters import Params
from tuning.execution.scheduler import Scheduler
from tuning.objectives.objective import Objective
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats
from tuning.strategies.strategy import Evaluation, Request, paired_costs


class Trials:
    def __init__(
        self, scheduler: Scheduler, objective: Objective, stage: Stage, seeds: int, instances: int
    ) -> None:
        self._scheduler, self._objective, self._stage = scheduler, objective, stage
        self._shape = seeds, instances
        self.blocks = range(seeds * instances)
        self._made: set[str] = set()

    @property
    def runs(self) -> int:
        return len(self._made) * len(self.blocks)

    def evaluations(self, configurations: Sequence[Params]) -> list[Evaluation]:
        requests = [Request(one, "ablation", self._stage, self.blocks) for one in configurations]
        self._made.update(map(json.dumps, configurations))
        for request in requests:
            self._scheduler.submit(request)
        return list(map(self._scheduler.wait, requests))

    def costs(self, configurations: Sequence[Params]) -> Floats:
        """By configuration, seed and instance."""
        costs = paired_costs(self._objective, self.evaluations(configurations))
        return np.reshape(costs, (len(configurations), *self._shape))

    def means(self, configurations: Sequence[Params]) -> Floats:
        return np.asarray(self.costs(configurations).mean(axis=(1, 2)))
