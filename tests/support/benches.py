"""Studies without Ray, for testing what lies on either side of the workers."""

import json

import numpy as np

from tuning import Study
from tuning.driver import conclude
from tuning.strategies.strategy import Request
from tuning.studies.blocks import seed_of
from tuning.studies.plan import resolve


def study(**changes):
    usual = {
        "name": "test",
        "solver": "bfoa",
        "instances": ["mkp-3x20-0.5-1", "mkp-3x20-0.5-2"],
        "parameters": {"N": [10, 20, 30], "S": [1, 2, 3], "L": [1, 2, 3]},
        "strategy": {"kind": "taguchi", "replicates": 2},
    }
    return Study(**usual | changes)


def plan(**changes):
    return resolve(study(**changes))


def concluded(resolved, bench):
    return conclude(resolved, bench, resolved.strategy.choose(bench))


class FormulaBench:
    """Gaps come from `formula(params, seed)`."""

    def __init__(self, formula, seed=1):
        self.formula, self.seed, self.params, self.requests = formula, seed, [], []
        self.decided = {}

    def settle(self, requests):
        pass

    def decide(self, name, work, *, again):
        if again or name not in self.decided:
            self.decided.setdefault(name, json.loads(json.dumps(work())))
        return self.decided[name]

    def request(self, params, label, stage, blocks):
        if params not in self.params:
            self.params.append(params)
        self.requests.append(Request(self.params.index(params), stage, blocks))
        return self.requests[-1]

    def gaps(self, request):
        params = self.params[request.configuration]
        return np.array(
            [self.formula(params, seed_of(self.seed, request.stage, k)) for k in request.blocks]
        )
