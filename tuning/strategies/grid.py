"""Every allowed combination of levels, and the one with the least mean cost."""

import itertools
import math

from swarmtune.errors import InputError, plural
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.space.space import Space
from tuning.strategies.design import Design, seeds_of_each
from tuning.strategies.samplers import RowSampler
from tuning.strategies.strategy import Recommendation
from tuning.study.schema import StrategyTable

MAX_CONFIGURATIONS = 10_000  # each becomes an MLflow run, at a few dozen a second


class Grid(Design):
    def __init__(
        self,
        space: Space,
        table: StrategyTable,
        instances: int,
        deterministic: bool = False,
        objectives: int = 1,
    ) -> None:
        table.allow("replicates")
        super().__init__(space, table, instances, deterministic, objectives)
        combinations = space.combinations()
        looked_at = itertools.islice(combinations, 10 * MAX_CONFIGURATIONS)
        allowed = itertools.filterfalse(space.forbids, looked_at)
        rows = list(itertools.islice(allowed, MAX_CONFIGURATIONS + 1))
        if len(rows) > MAX_CONFIGURATIONS or next(combinations, None):
            size = math.prod(map(len, space.factors().values()))
            count = f"{size:,}" if size < 10**15 else f"about 10^{math.log10(size):.0f}"
            raise InputError(
                f"the grid is too large: its levels make {count} combinations, and the limit is "
                f'{MAX_CONFIGURATIONS:,}. Use fewer levels, or kind = "taguchi" or "search".'
            )
        if not rows:
            raise InputError("forbidden rules out every configuration. Remove or loosen a rule.")
        space.require_active(rows)
        self._sampler = RowSampler(rows)

    def settings(self) -> Json:
        return {"kind": "grid", "replicates": self._replicates}

    def configurations(self) -> int:
        return len(self._sampler.rows)

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self.configurations() * self._blocks.stop}

    def recommend(self) -> Recommendation:
        if self._has_several:
            return self._front(self._told, {})
        return Recommendation(self._best_row(), {})

    @staticmethod
    def method(settings: Json, configurations: int, runs: int, cost: str) -> str:
        size = plural(configurations, "configuration")
        return f"We ran a grid of {size}, with {seeds_of_each(settings, runs)}."
