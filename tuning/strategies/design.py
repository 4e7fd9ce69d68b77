"""What `taguchi` and `grid` share: a fixed table of configurations, all on the same blocks."""

from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
import optuna
from optuna.trial import TrialState

from solvers.parameters import Params
from swarmtune.errors import InputError, plural
from tuning.designs.response import losses_of
from tuning.objectives.front import Choice, Constraints, choose_front
from tuning.objectives.objective import Objective
from tuning.runs.blocks import Stage
from tuning.space.parameter import Floats, Json, Levels
from tuning.space.space import Space
from tuning.storage.conclusion import Findings
from tuning.strategies.optuna_bridge import quiet_optuna, suggest
from tuning.strategies.samplers import RowSampler
from tuning.strategies.strategy import (
    NO_CONTEXT,
    Batch,
    Context,
    Evaluation,
    Recommendation,
    Request,
    paired_costs,
)
from tuning.study.schema import StrategyTable


class Design:
    """Its first batch holds all the allowed rows of `_sampler`."""

    is_adaptive: ClassVar[bool] = False
    _sampler: RowSampler

    def __init__(
        self,
        space: Space,
        table: StrategyTable,
        instances: int,
        deterministic: bool = False,
        objectives: int = 1,
    ) -> None:
        if objectives > 1 and table.statistic == "sn":
            raise InputError("strategy.statistic: a front is of means. Remove it.")
        self._space, self._instances, self._has_several = space, instances, objectives > 1
        self._replicates = 1 if deterministic else table.replicates
        self._statistic = table.statistic or "mean"
        self._blocks = range(instances * self._replicates)

    def start(self, objective: Objective, seed: int, context: Context = NO_CONTEXT) -> None:
        self._objectives = [objective, *context.others]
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
        self._told, losses = evaluations, self._losses(evaluations)
        for trial, one, loss in zip(self._trials, evaluations, losses, strict=True):
            self._rows[trial] = one.request.params, one.configuration
            self._study.tell(trial, loss)

    def _best_row(self) -> Params:
        return self._rows[self._study.best_trial.number][0]

    def _means_and_errors(self, evaluations: Sequence[Evaluation]) -> tuple[Floats, Floats]:
        """With a column for each objective."""
        costs = np.array(
            [paired_costs(one, evaluations, k) for k, one in enumerate(self._objectives)]
        ).reshape(len(self._objectives), len(evaluations), -1, self._instances)
        variances = costs.var(axis=2, ddof=self._replicates > 1).mean(axis=2)
        return costs.mean(axis=(2, 3)).T, np.sqrt(variances / len(self._blocks)).T

    def _choice(self, evaluations: Sequence[Evaluation]) -> Choice:
        return choose_front(*self._means_and_errors(evaluations), Constraints.of(self._objectives))

    def _front(self, evaluations: Sequence[Evaluation], findings: Findings) -> Recommendation:
        front, feasible = self._choice(evaluations)
        others = dict.fromkeys(evaluations[row].configuration for row in [*front, *feasible])
        best, *members = (evaluations[row].request.params for row in front)
        return Recommendation(best, findings | {"alternatives": list(others)[1:]}, front=members)

    def _losses(self, evaluations: Sequence[Evaluation]) -> list[float]:
        costs = paired_costs(self._objectives[0], evaluations)
        return list(losses_of(costs, self._statistic).tolist())


def seeds_of_each(settings: Json, runs: int) -> str:
    return f"the same {plural(settings['replicates'], 'seed')} on each instance ({runs:,} runs)"
