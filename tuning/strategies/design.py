"""What `taguchi` and `grid` share: a fixed table of configurations, all on the same blocks."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import optuna
from optuna.trial import TrialState

from instances.errors import plural
from solvers.parameters import Params
from tuning.objectives.objective import Objective
from tuning.space.parameter import Floats, Json, Levels
from tuning.space.space import Space
from tuning.strategies.optuna_bridge import quiet_optuna, suggest
from tuning.strategies.response import losses_of
from tuning.strategies.samplers import RowSampler
from tuning.strategies.strategy import Batch, Evaluation, Request, paired_costs
from tuning.study.blocks import Stage
from tuning.study.schema import StrategyTable


class Design:
    """Its first batch holds all the allowed rows of `_sampler`."""

    is_adaptive: ClassVar[bool] = False
    _sampler: RowSampler

    def __init__(
        self, space: Space, table: StrategyTable, instances: int, deterministic: bool = False
    ) -> None:
        self._space = space
        self._replicates = 1 if deterministic else table.replicates
        self._statistic = table.statistic or "mean"
        self._blocks = range(instances * self._replicates)

    def start(self, objective: Objective, seed: int, features: Floats | None = None) -> None:
        self._objective = objective
        self._trials: list[int] = []  # of the allowed rows
        self._rows: dict[int, tuple[Params, int]] = {}  # by trial, with its number in the record
        with quiet_optuna():
            self._study = optuna.create_study(sampler=self._sampler)

    def ask(self, recorded: list[Params] | None) -> Batch | None:
        if self._trials:
            return None
        factors = {name: Levels(levels) for name, levels in self._space.factors().items()}

        def level(trial: optuna.Trial, name: str) -> Any:
            return suggest(trial, name, factors[name])

        requests = []
        for row in range(len(self._sampler.rows)):
            params = self._space.configuration(partial(level, self._study.ask()))
            if self._space.forbids(params):
                self._study.tell(row, state=TrialState.PRUNED)
            else:
                self._trials.append(row)
                requests.append(Request(params, f"row {row + 1}", Stage.TUNE, self._blocks))
        return Batch(requests)

    def tell(self, evaluations: Sequence[Evaluation]) -> None:
        losses = self._losses(evaluations)
        for trial, one, loss in zip(self._trials, evaluations, losses, strict=True):
            self._rows[trial] = one.request.params, one.configuration
            self._study.tell(trial, loss)

    def _best_row(self) -> Params:
        return self._rows[self._study.best_trial.number][0]

    def _losses(self, evaluations: Sequence[Evaluation]) -> list[float]:
        return list(losses_of(paired_costs(self._objective, evaluations), self._statistic).tolist())


def seeds_of_each(settings: Json, runs: int) -> str:
    return f"the same {plural(settings['replicates'], 'seed')} on each instance ({runs:,} runs)"
