"""Every allowed combination of levels, and the one with the least mean gap."""

import itertools
import math
from typing import Any

import optuna

from instances.errors import InputError
from tuning.strategies.design import run_rows
from tuning.strategies.samplers import RowSampler
from tuning.strategies.strategy import Bench, Recommendation, quiet_optuna
from tuning.studies.blocks import Stage
from tuning.studies.schema import StrategyTable
from tuning.studies.space import Space

MAX_CONFIGURATIONS = 10_000  # each becomes an MLflow run, at a few dozen a second


class Grid:
    shuffles = False

    def __init__(self, space: Space, table: StrategyTable, instances: int) -> None:
        table.allow("replicates")
        self._space, self._replicates, self._instances = space, table.replicates, instances
        self._blocks = range(instances * table.replicates)
        combinations = space.combinations()
        looked_at = itertools.islice(combinations, 10 * MAX_CONFIGURATIONS)
        allowed = itertools.filterfalse(space.forbids, looked_at)
        self._rows = list(itertools.islice(allowed, MAX_CONFIGURATIONS + 1))
        if len(self._rows) > MAX_CONFIGURATIONS or next(combinations, None):
            size = math.prod(map(len, space.factors().values()))
            raise InputError(
                f"the grid is too large: its levels make {size:,} combinations, and the limit is "
                f'{MAX_CONFIGURATIONS:,}. Use fewer levels, or kind = "taguchi" or "search".'
            )
        if not self._rows:
            raise InputError("forbidden rules out every configuration. Remove or loosen a rule.")
        space.require_active(self._rows)

    def describe(self) -> dict[str, Any]:
        return {"kind": "grid", "replicates": self._replicates}

    def configurations(self) -> int:
        return len(self._rows)

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: len(self._rows) * self._blocks.stop}

    def choose(self, bench: Bench) -> Recommendation:
        with quiet_optuna():
            study = optuna.create_study(sampler=RowSampler(self._rows))
            run_rows(study, len(self._rows), self._space, bench, self._blocks, self._instances)
        return Recommendation(self._rows[study.best_trial.number])
