"""One more kind for each seam, as a contributor would write it. They also meet the contracts."""

import numpy as np

from tuning.objectives.objective import Wording
from tuning.runs.blocks import Stage
from tuning.runs.run import FinishedRun
from tuning.strategies.strategy import Batch, Recommendation, Request, paired_costs
from tuning.targets.evaluator import Evaluator, Outcome
from tuning.targets.user_solver import UserSolver


class Loss:
    """An objective in the solver's own unit."""

    wording = Wording("loss", " kg", "kg", "A loss is the solver's own value.", "loss")
    tolerance = 0

    def __init__(self, references, settings):
        self.settings, self.price = settings, settings.failure
        self._sign = -1 if references.direction == "maximize" else 1

    def calibrate(self, outcomes):
        pass

    def costs(self, outcomes):
        return self._sign * outcomes.values

    def weights(self, costs, instances):
        return np.ones(len(costs))

    def quoted(self, cost):
        return cost

    def values(self, costs, instance):
        return self._sign * costs

    def method(self):
        return "We measured a run by its loss."

    def caveats(self, outcomes):
        return []


class Distance(UserSolver):
    """A target whose value is how far `x` is from a number, as in `distance = 2`."""

    key = "distance"
    needs_runner = False

    def _inspect(self, source, declared, limits, listed):
        self.name, self._best = "distance", source
        return {"distance": source}, []

    def evaluator(self, *, ships=False, verbose=False):
        return _Distance(self._best)

    @staticmethod
    def arguments(revision, names, params):
        return [f"{name}:{value}" for name, value in params.items()]


class _Distance(Evaluator):
    def __init__(self, best):
        self._best = best

    def evaluate(self, instance, task):
        return Outcome(
            "ok", 10 + abs(task.params["x"] - self._best) + task.seed % 7 / 70, None, 0.0
        )


class Backwards:
    """A strategy that tries every allowed combination, the last one first, a batch for each."""

    is_adaptive = False

    def __init__(self, space, table, instances, deterministic=False, objectives=1):
        self._rows = [row for row in space.combinations() if not space.forbids(row)][::-1]
        self._replicates = table.replicates
        self._blocks = range(instances * table.replicates)

    def settings(self):
        return {"kind": "backwards", "replicates": self._replicates}

    def configurations(self):
        return len(self._rows)

    def runs(self):
        return {Stage.TUNE: len(self._rows) * len(self._blocks)}

    def start(self, objective, seed, context=None):
        self._objective, self._waiting, self._told = objective, list(self._rows), []

    def ask(self, recorded):
        if not self._waiting:
            return None
        return Batch([Request(self._waiting.pop(0), "row", Stage.TUNE, self._blocks)])

    def tell(self, evaluations):
        self._told += evaluations

    def recommend(self):
        best = paired_costs(self._objective, self._told).mean(axis=1).argmin()
        return Recommendation(self._rows[best], {})

    @staticmethod
    def method(settings, configurations, runs, cost):
        return f"We went backwards through {configurations} configurations."


class Reversing:
    """An executor that answers all waiting runs at once, the last one first."""

    in_background = False

    def __init__(self, plan, options):
        self._plan = plan

    def collect(self, queue, patience):
        tasks = [queue.take() for _ in range(len(queue))]
        evaluator, instances = self._plan.target.evaluator(), self._plan.instances
        return [
            FinishedRun.of(
                task, evaluator.evaluate(instances[task.instance].packed(False), task), "here"
            )
            for task in reversed(tasks)
        ]

    def close(self):
        pass
