"""`kind = "grid"`: every allowed combination of levels, and the one with the least mean cost."""

import itertools
import math

from solvers.parameters import Params
from swarmtune.errors import InputError, plural
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json
from tuning.space.space import Space
from tuning.strategies.design import DesignSettings, FixedDesign
from tuning.strategies.findings import Findings
from tuning.strategies.samplers import RowSampler
from tuning.strategies.strategy import Recommendation, TuningProblem

MAX_CONFIGURATIONS = 10_000  # each becomes an MLflow run, at a few dozen a second


class GridSettings(DesignSettings):
    """The table `[strategy]` of a grid."""

    def to_json(self) -> Json:
        return {"kind": self.kind, "replicates": self.replicates}

    def method(self, configurations: int, runs: int, cost: str, findings: Findings) -> str:
        size = plural(configurations, "configuration")
        if findings.ended_early:
            return (
                f"We began a grid with {self.seeds_text(runs)}, ended it early, and chose among "
                "the configurations that had all their runs."
            )
        return f"We ran a grid of {size}, with {self.seeds_text(runs)}."


class Grid(FixedDesign):
    """Runs every allowed combination of levels."""

    table = GridSettings

    def __init__(self, settings: GridSettings, problem: TuningProblem) -> None:
        super().__init__(settings.layout, RowSampler(_allowed_rows(problem.space)), problem)
        self.settings = settings.model_copy(update={"replicates": self._replicates})

    def configurations(self) -> int:
        return len(self._sampler.rows)

    def runs(self) -> dict[Stage, int]:
        return {Stage.TUNE: self.configurations() * len(self._blocks)}

    def recommend(self) -> Recommendation:
        return self._recommendation(self._evaluated_rows, Findings())


def _allowed_rows(space: Space) -> list[Params]:
    combinations = space.combinations()
    looked_at = itertools.islice(combinations, 10 * MAX_CONFIGURATIONS)
    allowed = itertools.filterfalse(space.forbids, looked_at)
    rows = list(itertools.islice(allowed, MAX_CONFIGURATIONS + 1))
    if len(rows) > MAX_CONFIGURATIONS or next(combinations, None):
        size = math.prod(len(levels) for levels in space.factors().values())
        count = f"{size:,}"
        if size >= 10**15:
            count = f"about 10^{math.log10(size):.0f}"
        raise InputError(
            f"the grid is too large: its levels make {count} combinations, and the limit is "
            f'{MAX_CONFIGURATIONS:,}. Use fewer levels, or kind = "taguchi" or "search".'
        )
    if not rows:
        raise InputError("forbidden rules out every configuration. Remove or loosen a rule.")
    space.require_active(rows)
    return rows
