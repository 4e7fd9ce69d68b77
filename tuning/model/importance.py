"""What the final model says besides the best: which parameters mattered, and what else is good."""

from collections.abc import Sequence

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.model import Model
from tuning.space.parameter import Floats

PAIRS = 1000  # of points, from which a parameter's effect is estimated
DISTINCT = 0.2  # the share of its range by which two values have to differ


@on_one_thread()
def importance(model: Model, allowed: Floats) -> Floats:
    """Gives each parameter's share of the total effects (Sobol's, by Jansen's estimator).

    A parameter's total effect is how much the predicted score changes when it alone is drawn
    again. All shares are 0 if chance explains the runs.

    Args:
        model: the model of all runs.
        allowed: points that the space allows, in case few random ones are allowed.
    """
    encoding = model.encoding
    parameter_count = len(encoding.names)
    effects = np.zeros(parameter_count)
    if not model.is_significant():
        return effects

    rng = np.random.default_rng(0)
    points = np.vstack([encoding.random(rng, PAIRS), allowed])[:PAIRS]
    scores = model.predict(points)
    for parameter in range(parameter_count):
        is_redrawn = np.isnan(points)  # the change may make an inactive parameter active
        is_redrawn[:, parameter] = True
        redrawn = np.where(is_redrawn, rng.random(points.shape), points)
        partners, is_allowed = encoding.project(redrawn)
        if is_allowed.any():
            changes = model.predict(partners[is_allowed]) - scores[is_allowed]
            effects[parameter] = np.mean(changes**2)
    return effects / (effects.sum() or 1)


def distinct(model: Model, ranked: Sequence[int], shares: Floats, count: int) -> list[int]:
    """Picks the best rows that each differ from all before them, in a parameter that matters.

    Args:
        model: holds each row's point.
        ranked: the rows, the best first.
        shares: each parameter's importance.
        count: the most rows to pick.
    """
    matters = shares >= 0.1 * shares.mean()
    points = np.nan_to_num(model.points[:, matters], nan=-1)
    least_difference = np.where(model.encoding.ordered[matters], DISTINCT, 1e-9)
    chosen: list[int] = []
    for row in ranked:
        if len(chosen) >= count:
            break
        differs = abs(points[chosen] - points[row]) >= least_difference
        if differs.any(axis=1).all():
            chosen.append(row)
    return chosen
