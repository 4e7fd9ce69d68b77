"""A conclusion that was stored without a scope, judged again from its runs."""

import math

import pandas as pd

from tuning.analysis.confirmation import Sides, confirm
from tuning.analysis.tables import outcomes_of
from tuning.objectives.objective import Objective
from tuning.runs.blocks import ROLES
from tuning.storage.conclusion import THESE, Conclusion, Confirmation

_STAGES = {role: stage for stage, role in ROLES.items()}


def corrected(stored: Conclusion, runs: pd.DataFrame, objective: Objective) -> Conclusion:
    """`runs` are in the order of their blocks."""
    sides = [runs[runs["configuration"] == k] for k in (stored.recommended, stored.baseline)]
    confirming = {
        role: Sides(
            *(outcomes_of(side[side["stage"] == _STAGES[role]][: one.blocks]) for side in sides)
        )
        for role, one in stored.comparisons.items()
    }
    earlier = Sides(*(outcomes_of(side[~side["stage"].isin(ROLES)]) for side in sides))
    found = confirm(objective, confirming, earlier, is_same=stored.recommended == stored.baseline)
    kept = {role: _kept(stored.comparisons[role], one) for role, one in found.items()}
    return stored._replace(comparisons=kept)


def _kept(stored: Confirmation, now: Confirmation) -> Confirmation:
    """Figures that were right stay to the digit: someone may have published them."""
    is_same_gain = math.isclose(stored.improvement, now.improvement, rel_tol=1e-9, abs_tol=1e-9)
    # A plain t interval was not wrong just because today's, which allows for skewness, is wider.
    is_only_wider = now.is_noisy and now.verdict == "undecided" and not now.failed_alone
    if not (
        is_same_gain and now.scope == THESE and (stored.verdict == now.verdict or is_only_wider)
    ):
        return now
    keys = ("improvement", "interval", "verdict", "cost", "baseline_cost")
    figures = {key: getattr(stored, key) for key in keys}
    return now._replace(**figures, interval_these_instances=stored.interval)
