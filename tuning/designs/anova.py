"""ANOVA, predictions and outliers. An `array` holds each experiment's levels, counted from 0."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from tuning.designs.effects import Effect, design_matrix, effects_of, name_of
from tuning.space.parameter import Floats, Ints

RARE = 0.01  # the chance that a sound table has a row called an outlier
FAR = 10  # robust standard deviations, where the model leaves no error to judge by


class Prediction(NamedTuple):
    """With 95% intervals, if the model leaves an error to judge by."""

    value: float
    interval: list[float] | None = None  # of the true mean at those levels
    confirmation_interval: list[float] | None = None  # of one more row there


def anova(
    factors: Sequence[str],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect] = (),
    pooled: Sequence[Effect] = (),
) -> pd.DataFrame:
    """A row for each factor and interaction, then for the error and the total. An effect's sum of
    squares is what it adds to all that do not contain it (type II), which in an orthogonal array
    is the textbook's. Those of `pooled` effects are also in the error's."""
    centred = responses - responses.mean()
    total = float(centred @ centred)
    effects = effects_of(array, interactions)
    kept = [effect for effect in effects if effect not in pooled]
    fit = cache(lambda *model: _fit(design_matrix(array, model), centred))
    rank, error = fit(*kept)
    error = error if error > 1e-20 * total else 0.0
    freedom = len(array) - rank
    rows: list[dict[str, object]] = []
    for effect in effects:
        model = [one for one in (kept if effect in kept else effects) if not set(effect) < set(one)]
        (more, rest), (fewer, left) = fit(*model), fit(*(one for one in model if one != effect))
        df = more - fewer
        ss = left - rest if df and left - rest > 1e-14 * total else 0.0
        rows.append({"source": name_of(effect, factors), "df": df, "ss": ss})
        if df and freedom and error and effect in kept:
            ratio = ss / df / (error / freedom)
            rows[-1] |= {"F": ratio, "p": float(scipy.special.fdtrc(df, freedom, ratio))}
    rows.append({"source": "error", "df": freedom, "ss": error if freedom else 0.0})
    rows.append({"source": "total", "df": len(array) - 1, "ss": total})
    table = pd.DataFrame(rows, columns=["source", "df", "ss", "ms", "F", "p"])
    table["ms"] = (table["ss"] / table["df"].replace(0, np.nan))[:-1]
    table["contribution"] = 100 * table["ss"] / (total or np.nan)
    table.loc[list(map(effects.index, pooled)), "contribution"] = np.nan
    return table


def predict(
    array: Ints, responses: Floats, levels: Sequence[int], effects: Sequence[Effect]
) -> Prediction:
    both = design_matrix(np.vstack([array, levels]), effects)
    design, point, centred = both[:-1], both[-1], responses - responses.mean()
    weights = np.linalg.lstsq(design.T, point, rcond=1e-10)[0]  # of the rows, in the prediction
    value, (rank, error) = float(responses.mean() + weights @ centred), _fit(design, centred)
    freedom = len(array) - rank
    if not (freedom and error > 1e-20 * centred @ centred and np.allclose(weights @ design, point)):
        return Prediction(value)
    # The sum of the squared weights is one over Taguchi's effective number of replications.
    variances = error / freedom * (weights @ weights + np.array([0, 1]))
    margins = (scipy.special.stdtrit(freedom, 0.975) * np.sqrt(variances)).tolist()
    return Prediction(value, *([value - margin, value + margin] for margin in margins))


def standard_errors(array: Ints, table: pd.DataFrame) -> list[Floats] | None:
    """Of the mean at each level, from the ANOVA's error; None if it has none."""
    error = float(table["ms"].iloc[-2])
    return None if np.isnan(error) else [np.sqrt(error / np.bincount(c)) for c in array.T]


def is_orthogonal(array: Ints) -> bool:
    """Whether each two factors' levels meet in proportion, as they do with dummy levels too."""
    for k, one in enumerate(array.T):
        for other in array.T[:k]:
            met = np.zeros((one.max() + 1, other.max() + 1), int)
            np.add.at(met, (one, other), 1)
            if (met * len(array) != np.outer(met.sum(axis=1), met.sum(axis=0))).any():
                return False
    return True


def outlier(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> int | None:
    """The row that is far from what all the others predict, by its studentized residual."""
    design = design_matrix(array, effects_of(array, interactions))
    centred = responses - responses.mean()
    inverse = np.linalg.pinv(design)
    slack = 1 - np.einsum("ij,ji->i", design, inverse)
    residuals, freedom = centred - design @ (inverse @ centred), round(slack.sum()) - 1
    away = np.abs(responses - np.median(responses))
    if freedom < 3:
        far = np.flatnonzero(away > FAR * 1.4826 * np.median(away))
        return int(far[0]) if len(far) == 1 and np.median(away) and len(array) > 7 else None
    missed = np.where(slack > 1e-9, residuals / np.maximum(slack, 1e-9), 0)
    row = int(np.argmax(missed * residuals))
    share = missed[row] * residuals[row]
    t = np.sqrt(share * freedom / max(residuals @ residuals - share, 1e-300))
    matters = abs(missed[row]) > max(np.delete(responses, row).std(), 1e-9 * away.max())
    return row if matters and 2 * len(array) * scipy.special.stdtr(freedom, -t) < RARE else None


def _fit(design: Floats, responses: Floats) -> tuple[int, float]:
    effects, _, rank, _ = np.linalg.lstsq(design, responses, rcond=1e-10)
    return int(rank), float(np.sum((responses - design @ effects) ** 2))
