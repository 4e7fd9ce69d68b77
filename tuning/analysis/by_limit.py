"""Which configuration is best at each limit, as a study's curves or its short runs show."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tuning.analysis.curves import curves_of, cut_off_at
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import estimates
from tuning.runs.curve import CurveMean

SHARES = (1 / 100, 1 / 30, 1 / 10, 1 / 3, 1)  # of the end of a curve


class BestAt(NamedTuple):
    """The best configuration at one limit. The costs are estimates.

    Attributes:
        configuration: its number.
        recommended_cost: what the recommendation costs there, or NaN if the runs do not tell.
    """

    limit: float
    configuration: int
    cost: float
    recommended_cost: float


def best_by_limit(snapshot: Snapshot) -> list[BestAt]:
    """Gives a finished study's best configuration at rising limits, if it can tell any."""
    rule = snapshot.objectives.lead.curve_mean
    if rule:
        efforts = _efforts(snapshot, rule)
        by_limit = {
            effort: cut_off_at(snapshot, snapshot.tuning_runs, effort) for effort in efforts
        }
    else:
        by_limit = {
            runs["fidelity"].iloc[0]: runs for _, runs in snapshot.short_runs.groupby("fidelity")
        }
    rows = [_best_at(snapshot, limit, runs) for limit, runs in by_limit.items()]
    return [row for row in rows if row]


def _efforts(snapshot: Snapshot, rule: CurveMean) -> list[float]:
    """Gives round efforts within the span, at which most runs have a value."""
    curves = curves_of(snapshot, snapshot.tuning_runs).values()
    if not curves:
        return []
    study = snapshot.study
    firsts, lasts = np.median([curve[[0, -1], 0] for curve in curves], axis=0)
    start, end = rule.efforts(float(study.limits.get(study.effort) or lasts))
    efforts = {float(f"{share * end:.1g}") if share < 1 else end for share in SHARES}
    return sorted(effort for effort in efforts if effort >= max(start, firsts))


def _best_at(snapshot: Snapshot, limit: float, runs: pd.DataFrame) -> BestAt | None:
    has_failed = runs["cost"].isna().groupby(runs["configuration"]).any()
    sound = has_failed.index[~has_failed]
    if sound.empty:
        return None
    recommended = snapshot.conclusion.recommended
    if snapshot.ranks_by_model:
        model = snapshot.model_of(runs)
        numbers = [*model.estimates.index.intersection(sound)[:1], recommended]
        costs = pd.Series(model.costs([snapshot.params[number] for number in numbers]), numbers)
    else:
        costs = estimates(runs, snapshot.objectives.lead)[sound]
    costs = costs[~costs.index.duplicated()]
    best = int(costs.index[int(costs.argmin())])
    return BestAt(limit, best, costs[best], costs.get(recommended, np.nan))
