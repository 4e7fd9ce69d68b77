"""What the final model says besides the best: which parameters mattered, and what else is good."""

from collections.abc import Sequence

import numpy as np

from tuning.model.gaussian_process import on_one_thread
from tuning.model.model import Model
from tuning.space.parameter import Floats

PAIRS = 1000
DISTINCT = 0.2  # of a range


@on_one_thread()
def importance(model: Model, allowed: Floats) -> Floats:
    """Each parameter's share of the total effects (Sobol's, by Jansen's estimator): how much the
    predicted score changes when it alone is drawn again. All are 0 if chance explains the runs."""
    encoding = model.encoding
    rng = np.random.default_rng(0)
    effects = np.zeros(len(encoding.names))
    if not model.is_significant():
        return effects
    points = np.vstack([encoding.random(rng, PAIRS), allowed])[:PAIRS]
    before = model.predict(points)
    for j in range(len(effects)):
        redrawn = np.isnan(points) | (np.arange(len(effects)) == j)
        others, kept = encoding.project(np.where(redrawn, rng.random(points.shape), points))
        if kept.any():
            effects[j] = np.mean((model.predict(others[kept]) - before[kept]) ** 2)
    return effects / (effects.sum() or 1)


def distinct(model: Model, ranked: Sequence[int], shares: Floats, count: int) -> list[int]:
    """The best rows that each differ from all before them, in a parameter that matters."""
    matters = shares >= 0.1 * shares.mean()
    points = np.nan_to_num(model.points[:, matters], nan=-1)
    least = np.where(model.encoding.ordered[matters], DISTINCT, 1e-9)
    chosen: list[int] = []
    for row in ranked:
        if len(chosen) < count and (abs(points[chosen] - points[row]) >= least).any(axis=1).all():
            chosen.append(row)
    return chosen
