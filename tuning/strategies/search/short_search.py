"""The search on one rung. It recommends nothing: its model is a hint to the rung above."""

import math
from collections.abc import Sequence

from solvers.parameters import Params
from tuning.runs.blocks import MAX_BLOCKS
from tuning.runs.limits import RunLimits
from tuning.strategies.search import schedule
from tuning.strategies.search.on_a_rung import SearchOnARung
from tuning.strategies.search.rungs import MOST_SHORT_RUNS
from tuning.strategies.search.settings import SearchSettings
from tuning.strategies.strategy import Context, TuningProblem

MOST_TIME_SHARE = 0.3  # of a budget in time
_BLOCKS = MAX_BLOCKS // 16  # of a rung; they lie between the full runs' and the closing runs'


class ShortSearch(SearchOnARung):
    """Makes runs at one fidelity below the full limit.

    Args:
        settings: those of the whole search, as the study gives them.
        problem: what is tuned.
        fidelity: that of its runs.
        below: the searches on the lower rungs, the lowest first.
    """

    def __init__(
        self,
        settings: SearchSettings,
        problem: TuningProblem,
        fidelity: float,
        below: Sequence[SearchOnARung],
    ) -> None:
        assert problem.fidelities
        time = settings.time and MOST_TIME_SHARE * settings.time
        changes = {"runs": max(MOST_SHORT_RUNS, 4 * settings.fixed_batch), "time": time}
        super().__init__(settings.model_copy(update=changes), problem)
        self.fidelity = fidelity
        self.share = fidelity / problem.fidelities.high
        self._below = list(below)
        self._short_limits = problem.fidelities.limits_at(fidelity)

    def start(self, context: Context) -> None:
        super().start(context._replace(seed=context.seed + len(self._below) + 1))
        cycles = math.ceil((4 + len(self._below)) * _BLOCKS / self.problem.instances)
        self._blocks = schedule.BlockSequence(self.problem.instances, self._opening, cycles)

    @property
    def taken(self) -> int:
        """How many runs it has asked for."""
        return self._blocks.taken

    def next_runs(self) -> int:
        """Gives how many runs its next batch has, unless the workers decide that."""
        return self._planned_shape(self._batches, self._blocks.taken).runs

    def _is_closing(self, size: int | None, is_risky: bool) -> bool:
        return False

    def _spare_runs(self, is_risky: bool) -> int:
        return MAX_BLOCKS

    def _limits(self, place: int, may_cap: bool) -> RunLimits:
        return super()._limits(place, may_cap).replaced_by(self._short_limits)

    def _label(self, params: Params) -> str:
        return self._given_label(params) or f"short batch {len(self._below) + 1}.{self._batches}"
