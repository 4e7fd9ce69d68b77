"""Early looks at a confirmation, which end it once its verdict is clear.

Each look spends a little of the chance of a false verdict, and the last interval has that much
less. So all of them hold together, by Bonferroni's rule.
"""

import copy
from collections.abc import Sequence

from tuning.judge.confirmation import ENOUGH_INSTANCES, UNDECIDED, compare
from tuning.judge.intervals import LOOK_TAIL, TAIL
from tuning.judge.judge import Judge
from tuning.runs.blocks import Stage
from tuning.runs.outcome import Status
from tuning.strategies.findings import EarlyLooks
from tuning.strategies.strategy import Evaluation
from tuning.study.plan import Plan

SHARES = (1 / 4, 1 / 2)  # of the confirmation, after which it looks
LEAST_BLOCKS = ENOUGH_INSTANCES  # so that a look is for the same instances as the whole


class Looks:
    """Looks at the parts of one confirmation.

    Args:
        plan: that of the study.
        judge: that of the study.

    Attributes:
        most: how many looks there may be. A front, a bound and a list need all their runs.
    """

    def __init__(self, plan: Plan, judge: Judge) -> None:
        self._judge = judge
        self._is_held_out = plan.deciding_stage == Stage.TEST
        has_one_question = plan.contenders * len(list(judge.objectives)) == 1
        self.most = len(SHARES) if plan.stops_early and has_one_question else 0
        self._blocks: list[int] = []  # at each look
        self._has_stopped = False

    def is_clear(self, sides: Sequence[Evaluation]) -> bool:
        """Says whether the confirmation can end. That counts as a look, if one is left.

        Args:
            sides: the deciding runs so far of the recommendation and of the baseline.
        """
        ours, baseline, *_ = sides
        blocks = len(ours.outcomes)
        if len(self._blocks) == self.most or blocks < LEAST_BLOCKS or blocks in self._blocks:
            return False
        self._blocks.append(blocks)
        self._has_stopped = self._is_clear(ours, baseline)
        return self._has_stopped

    @property
    def tail(self) -> float:
        """The chance that the truth may lie beyond one end of the interval that is reported."""
        if self._has_stopped:
            return LOOK_TAIL
        return TAIL - len(self._blocks) * LOOK_TAIL

    def finding(self) -> EarlyLooks | None:
        """Gives what the conclusion keeps of the looks, if there were any."""
        if not self._blocks:
            return None
        return EarlyLooks(blocks=self._blocks, stopped=self._has_stopped)

    def _is_clear(self, ours: Evaluation, baseline: Evaluation) -> bool:
        if ours.configuration == baseline.configuration:
            return True
        objectives = copy.deepcopy(self._judge.objectives)  # a look must fix no scale
        our_runs = objectives.answers.checked(ours.outcomes)
        if not our_runs.have(Status.OK).all():  # only more runs show how often that happens
            return False
        comparison = compare(
            objectives.lead,
            our_runs,
            objectives.answers.checked(baseline.outcomes),
            self._is_held_out,
            self._judge.is_deterministic,
            LOOK_TAIL,
        )
        return comparison.verdict != UNDECIDED
