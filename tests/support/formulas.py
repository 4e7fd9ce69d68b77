"""Strategies with no solver and no record: costs come from a formula."""

import json

import numpy as np

from experiments.tuners.ours import GivenGap
from tuning.driver import choose
from tuning.objectives.objective import Outcomes
from tuning.runs.blocks import seed_of
from tuning.stages.confirming import conclude
from tuning.strategies.strategy import Evaluation


class Formula:
    """A scheduler whose runs cost `formula(params, seed)`, and each take a second."""

    def __init__(self, formula, seed=1):
        self.formula, self.seed, self.params, self.requests = formula, seed, [], []
        self.proposals, self._batches = {}, 0

    def choose(self, plan):
        self.plan, self._batches = plan, 0
        plan.strategy.start(GivenGap(), self.seed)
        return choose(plan.strategy, self)

    def conclude(self, plan):
        return conclude(plan, self.choose(plan), self, GivenGap())

    def ask(self, strategy):
        if batch := strategy.ask(self.proposals.get(self._batches)):
            self.proposals.setdefault(self._batches, json.loads(json.dumps(batch.proposals)))
            self._batches += 1
        return batch

    def submit(self, request):
        if request.params not in self.params:
            self.params.append(request.params)
        self.requests.append(request)

    def wait(self, request):
        instances = np.array(request.blocks) % len(self.plan.train)
        outcomes = Outcomes.of(instances, self.costs(request))
        return Evaluation(request, self.params.index(request.params), outcomes)

    def costs(self, request):
        seeds = [seed_of(self.seed, request.stage, k) for k in request.blocks]
        return np.array([self.formula(request.params, seed) for seed in seeds], float)
