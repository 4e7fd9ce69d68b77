"""Whether a search still expects a gain that is worth more runs.

Gains shrink as a search goes on. So what it has gained since it had half its runs, by today's
model, tells what is still to come.
"""

import numpy as np

from tuning.strategies.search.recommending import Standings

LEAST_RUNS = 40  # before the first check
RUNS_A_PARAMETER = 8  # likewise
LEAST_SAVING = 1 / 5  # of the budget; with less left, a search goes on to its end
GROWTH = 1.15  # of the runs, from one check to the next
LEADERS = 3  # whose mean cost counts, since one alone is a matter of luck
SHRINKING = 2 / 3  # what a doubling of the runs gains, over what the one before has


class Tolerance:
    """Says when to check.

    Args:
        parameters: how many are tuned.
    """

    def __init__(self, parameters: int) -> None:
        self._next_check: float = max(LEAST_RUNS, RUNS_A_PARAMETER * parameters)

    def is_due(self, runs: int) -> bool:
        """Whether a check is due after so many runs. If so, it counts as made."""
        if runs < self._next_check:
            return False
        self._next_check = GROWTH * runs
        return True


def expected_share(
    now: Standings, halfway: Standings, least_cost: float, doublings: float
) -> float:
    """Gives the further gain that is expected, as a share of the gain over the defaults so far.

    Args:
        now: the standings after all runs so far.
        halfway: those after the first half of them.
        least_cost: what no run can go below. A gain counts for no more than is left above that.
        doublings: how often the budget lets the runs double.
    """
    leader, *_ = now.contenders()
    cost = now.cost_of(leader)
    former, present = (
        float(np.mean([now.cost_of(params) for params in standings.contenders()[:LEADERS]]))
        for standings in (halfway, now)
    )
    to_come = SHRINKING * (1 - SHRINKING**doublings) / (1 - SHRINKING)
    expected = to_come * max(former - present, 0)
    gain = min(now.cost_of_defaults() - cost, cost - least_cost)
    # Where the defaults are as good as any, the gain is 0, and luck is the only yardstick.
    yardstick = max(gain, now.luck_of(leader))
    if not expected:
        return 0
    return expected / yardstick if yardstick > 0 else np.inf
