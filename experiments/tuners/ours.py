"""swarmtune's search, with its runs made in this process."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from experiments.tuners.tasks import Task
from solvers.parameters import Params, show_all
from tuning.analysis.gaps import Floats
from tuning.strategies.search.strategy import Search
from tuning.strategies.strategy import Plain, Request
from tuning.studies.blocks import Stage, seed_of
from tuning.studies.schema import StrategyTable


class LocalBench:
    def __init__(self, task: Task, seed: int) -> None:
        self.seed, self._task = seed, task
        self.params: list[Params] = []
        self._numbers: dict[str, int] = {}
        self._gaps: dict[Request, Floats] = {}
        self._order = np.random.default_rng(seed).permutation(len(task.train))

    def request(self, params: Params, label: str, stage: Stage, blocks: range) -> Request:
        number = self._numbers.setdefault(show_all(params), len(self.params))
        self.params[number : number + 1] = [params]
        return Request(number, stage, blocks)

    def gaps(self, request: Request) -> Floats:
        if request not in self._gaps:
            self._gaps[request] = self._run(request)
        return self._gaps[request]

    def _run(self, request: Request) -> Floats:
        task, params = self._task, self.params[request.configuration]
        instances = [task.train[self._order[k % len(task.train)]] for k in request.blocks]
        seeds = [seed_of(self.seed, request.stage, k) for k in request.blocks]
        return np.array([task.gap(params, *block) for block in zip(instances, seeds, strict=True)])

    def settle(self, requests: Sequence[Request]) -> None:
        pass

    def decide(self, name: str, work: Callable[[], Plain], *, again: bool) -> Plain:
        return work()


def search(task: Task, runs: int, seed: int, **settings: Any) -> Params:
    strategy = Search(task.space, StrategyTable(runs=runs, **settings), len(task.train))
    return strategy.choose(LocalBench(task, seed)).params
