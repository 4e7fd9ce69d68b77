"""The fidelities at which a search makes short runs, and how much each of them gets.

Each is a *rung* of a ladder whose top is the full limit. docs/method/long-runs.md has the method.
"""

import math
from collections.abc import Sequence

from tuning.runs.limits import Fidelities

MOST_STEP = 5  # the factor from one rung to the next
LEAST_STEP = 3  # that makes a second rung worth while
LEAST_RANGE = 1.5  # of high over low, for any short run to be worth while
MOST_SHORT_RUNS = 1500  # on a rung; a model could not use more

RATIOS = (1.0, 0.6)  # what the rungs may spend for each full run, from the highest down
HEAD_START = 8  # full runs, for which the rungs spend before there are any
HEAD_START_SHARE = 1 / 10  # of the budget, at most
LAST_SHARE = 1 / 4  # of the budget, which goes to full runs alone

FULL_TRUST = 0.3  # the weight in the next model at which a rung gets all of its usual spending
# A rung gets no more once so many of its runs, at such a cost, show only chance or failures.
SILENT_RUNS = 60
SILENT_COST = 10  # full runs


def trust_by_weight(weight: float) -> float:
    """Gives the share of its usual spending that a rung deserves, for its weight in the next."""
    return min(max(weight / FULL_TRUST, 0), 1)


def trust_in_silence(runs: int, share: float) -> float:
    """Gives that share for a rung whose runs have shown nothing. Each has cost this `share`."""
    return float(runs < SILENT_RUNS or runs * share < SILENT_COST)


def short_fidelities(fidelities: Fidelities | None) -> list[float]:
    """Gives the fidelity of each rung, the lowest first. There are up to two."""
    if fidelities is None or fidelities.high < LEAST_RANGE * fidelities.low:
        return []
    _, low, high = fidelities
    count = len(RATIOS) if high >= LEAST_STEP ** len(RATIOS) * low else 1
    step = min((high / low) ** (1 / count), MOST_STEP)
    amounts = [float(f"{high / step**power:.3g}") for power in range(count, 0, -1)]
    if fidelities.is_whole:
        amounts = [round(amount) for amount in amounts]
    return [max(amount, low) for amount in amounts]


def allowances(full_runs: float, budget: float, trusts: Sequence[float]) -> list[float]:
    """Gives what each rung may have spent by now, in full runs.

    Args:
        full_runs: how many have been asked for.
        budget: how many the whole search may cost.
        trusts: in each rung, the lowest first. None is trusted more than the one above it.
    """
    pace = full_runs + min(HEAD_START, math.ceil(HEAD_START_SHARE * budget))
    allowed = []
    trust = 1.0
    for ratio, in_rung in zip(RATIOS, reversed(trusts), strict=False):
        trust = min(trust, in_rung)
        allowed.append(ratio * trust * pace)
    return allowed[::-1]
