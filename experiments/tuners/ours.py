"""swarmtune's search, with no record and with its runs made by a function."""

from typing import Any

import numpy as np

from experiments.tuners.tasks import Task
from solvers.parameters import Params, show_all
from tuning.driver import choose
from tuning.stages.repeats import WithoutRepeats
from tuning.objectives.gap import Gap
from tuning.objectives.objective import Outcomes, Settings
from tuning.objectives.references import References
from tuning.objectives.time import Time
from tuning.runs.blocks import seed_of
from tuning.space.parameter import Floats
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import (
    NO_CONTEXT,
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    Strategy,
)
from tuning.study.features import balanced
from tuning.study.schema import StrategyTable

NO_REFERENCES = References([], "minimize")


class GivenGap(Gap):
    """For runs whose values are gaps already."""

    def __init__(self) -> None:
        super().__init__(NO_REFERENCES)

    def calibrate(self, outcomes: Outcomes) -> None:
        pass

    def costs(self, outcomes: Outcomes) -> Floats:
        return outcomes.values


class TaskScheduler:
    def __init__(self, task: Task, seed: int) -> None:
        self.params: list[Params] = []
        self._task = task
        self._seed = seed
        self._numbers: dict[str, int] = {}
        self._order = np.random.default_rng(seed).permutation(len(task.train))
        if task.features is not None:
            self._order = np.array(balanced(self._order.tolist(), task.features))

    def ask(self, strategy: Strategy) -> Batch | None:
        return strategy.ask(None)

    def submit(self, request: Request) -> None:
        number = self._numbers.setdefault(show_all(request.params), len(self.params))
        self.params[number : number + 1] = [request.params]

    def is_done(self, request: Request) -> bool:
        return True

    def wait(self, request: Request) -> Evaluation:
        instances = self._order[np.array(request.blocks) % len(self._order)]
        values, capped = zip(*(self._run(request, block) for block in request.blocks), strict=True)
        figures = np.reshape(values, (len(values), -1))
        outcomes = Outcomes.of(instances, figures[:, 0])
        outcomes = outcomes._replace(capped=np.array(capped), others=figures[:, 1:])
        return Evaluation(request, self._numbers[show_all(request.params)], outcomes)

    def run(self, strategy: Strategy, context: Context = NO_CONTEXT) -> Recommendation:
        task, settings = self._task, Settings("work", cutoff=self._task.cutoff)
        objective = Time(NO_REFERENCES, settings) if task.cutoff else GivenGap()
        strategy.start(objective, self._seed, context._replace(features=task.features))
        once = WithoutRepeats(self, lambda stage, block: block % len(task.train))
        return choose(strategy, once if task.is_deterministic else self)

    def _run(self, request: Request, block: int) -> tuple[float, bool]:
        """Its value, and whether it was capped."""
        task, seed = self._task, seed_of(self._seed, request.stage, block)
        run = request.params, task.train[self._order[block % len(self._order)]], seed
        if not task.cutoff:
            return task.value(*run), False
        limit = request.cap(block) or task.cutoff
        time = task.value(*run, limit)
        return min(time, limit), time >= limit and limit < task.cutoff


def search(task: Task, budget: int, seed: int, **settings: Any) -> Params:
    settings["time" if task.cutoff else "runs"] = budget
    strategy = Search(task.space, StrategyTable(**settings), len(task.train), task.is_deterministic)
    return TaskScheduler(task, seed).run(strategy).params
