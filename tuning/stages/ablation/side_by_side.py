"""Runs configurations side by side, on the same blocks."""

import json
import math
from collections.abc import Sequence

import numpy as np

from solvers.parameters import Params
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats
from tuning.stages.scheduler import Scheduler, Steps
from tuning.strategies.strategy import Request

LABEL = "ablation"  # of a configuration that only an ablation has run


class SideBySide:
    """The runs of one stage of an ablation. A configuration that comes up again costs none.

    Args:
        scheduler: that of the ablation.
        objectives: costs are in the first of them.
        stage: the one whose seeds are used.
        instances: how many that stage has.
        least_blocks: each configuration runs on so many, and up to the end of that cycle.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        objectives: Objectives,
        stage: Stage,
        instances: int,
        least_blocks: int,
    ) -> None:
        self._scheduler = scheduler
        self._objectives = objectives
        self.stage = stage
        self._instances = instances
        seeds = 1 if scheduler.plan.is_deterministic else math.ceil(least_blocks / instances)
        self.blocks = range(seeds * instances)
        self._made: set[str] = set()

    @property
    def run_count(self) -> int:
        """How many runs it has asked for."""
        return len(self._made) * len(self.blocks)

    def outcomes(self, configurations: Sequence[Params]) -> Steps[list[Outcomes]]:
        """Gives each configuration's runs."""
        self._made.update(json.dumps(params) for params in configurations)
        requests = [Request(params, LABEL, self.stage, self.blocks) for params in configurations]
        evaluations = yield from self._scheduler.evaluate(requests)
        answers = self._objectives.answers
        return [answers.checked(evaluation.outcomes) for evaluation in evaluations]

    def costs(self, runs: Sequence[Outcomes]) -> Floats:
        """Gives the costs of some of its `outcomes` by configuration, seed and instance."""
        outcomes = Outcomes.joined(runs)
        self._objectives.calibrate(outcomes)
        costs = self._objectives.lead.priced_costs(outcomes)
        return np.reshape(costs, (len(runs), -1, self._instances))

    def means(self, configurations: Sequence[Params]) -> Steps[Floats]:
        """Gives each configuration's mean cost."""
        runs = yield from self.outcomes(configurations)
        return np.asarray(self.costs(runs).mean(axis=(1, 2)))
