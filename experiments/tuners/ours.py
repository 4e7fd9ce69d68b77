"""swarmtune's search, with no record and with its runs made by a function."""

from typing import Any

import numpy as np

from experiments.tuners.tasks import Task
from solvers.parameters import Params, show_all
from tuning.driver import choose
from tuning.objectives.gap import Gap
from tuning.objectives.objective import Outcomes
from tuning.objectives.references import References
from tuning.space.parameter import Floats
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Batch, Evaluation, Recommendation, Request, Strategy
from tuning.study.blocks import seed_of
from tuning.study.schema import StrategyTable


class GivenGap(Gap):
    """For runs whose values are gaps already."""

    def __init__(self) -> None:
        super().__init__(References([], "minimize"))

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

    def ask(self, strategy: Strategy) -> Batch | None:
        return strategy.ask(None)

    def submit(self, request: Request) -> None:
        number = self._numbers.setdefault(show_all(request.params), len(self.params))
        self.params[number : number + 1] = [request.params]

    def wait(self, request: Request) -> Evaluation:
        task, params = self._task, request.params
        instances = self._order[np.array(request.blocks) % len(task.train)]
        seeds = [seed_of(self._seed, request.stage, block) for block in request.blocks]
        gaps = [task.gap(params, task.train[k], s) for k, s in zip(instances, seeds, strict=True)]
        outcomes = Outcomes.of(instances, np.array(gaps))
        return Evaluation(request, self._numbers[show_all(params)], outcomes)

    def run(self, strategy: Strategy) -> Recommendation:
        strategy.start(GivenGap(), self._seed)
        return choose(strategy, self)


def search(task: Task, runs: int, seed: int, **settings: Any) -> Params:
    strategy = Search(task.space, StrategyTable(runs=runs, **settings), len(task.train))
    return TaskScheduler(task, seed).run(strategy).params
