"""ANOVA, predictions and outliers. An `array` holds each experiment's levels, counted from 0."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from tuning.space.parameter import Floats, Ints
from tuning.strategies.response import design_matrix

RARE = 0.01  # the chance that a sound table has a row called an outlier
FAR = 10  # robust standard deviations, where the model leaves no error to judge by


def anova(factors: Sequence[str], array: Ints, responses: Floats) -> pd.DataFrame:
    """A row for each factor, then for the error and the total. A factor's sum of squares is what
    it adds to all the others, which in an orthogonal array is the textbook's."""
    centred = responses - responses.mean()
    total = float(centred @ centred)
    rank, error = _fit(array, centred)
    error = error if error > 1e-20 * total else 0.0
    freedom = len(array) - rank
    rows: list[dict[str, object]] = []
    for k, name in enumerate(factors):
        others, left = _fit(np.delete(array, k, axis=1), centred)
        df = rank - others
        ss = left - error if df and left - error > 1e-14 * total else 0.0
        rows.append({"source": name, "df": df, "ss": ss})
        if df and freedom and error:
            ratio = ss / df / (error / freedom)
            rows[-1] |= {"F": ratio, "p": float(scipy.special.fdtrc(df, freedom, ratio))}
    rows.append({"source": "error", "df": freedom, "ss": error if freedom else 0.0})
    rows.append({"source": "total", "df": len(array) - 1, "ss": total})
    table = pd.DataFrame(rows, columns=["source", "df", "ss", "ms", "F", "p"])
    table["ms"] = (table["ss"] / table["df"].replace(0, np.nan))[:-1]
    return table.assign(contribution=100 * table["ss"] / (total or np.nan))


def predict(array: Ints, responses: Floats, levels: Sequence[int]) -> float:
    """By the main effects alone."""
    design = design_matrix(np.vstack([array, levels]))
    mean = responses.mean()
    return float(mean + design[-1] @ np.linalg.lstsq(design[:-1], responses - mean)[0])


def best_by_fit(array: Ints, responses: Floats) -> NDArray[np.bool_]:
    """For each level of each factor, whether its least-squares effect is the factor's largest."""
    fitted = np.linalg.lstsq(design_matrix(array), responses - responses.mean())[0][1:]
    parts = np.split(fitted, np.cumsum(array.max(axis=0) + 1)[:-1])
    return np.concatenate([np.arange(len(part)) == part.argmax() for part in parts])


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


def outlier(array: Ints, responses: Floats) -> int | None:
    """The row that is far from what all the others predict, by its studentized residual."""
    design, centred = design_matrix(array), responses - responses.mean()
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


def _fit(array: Ints, responses: Floats) -> tuple[int, float]:
    design = design_matrix(array)
    effects, _, rank, _ = np.linalg.lstsq(design, responses, rcond=1e-10)
    return int(rank), float(np.sum((responses - design @ effects) ** 2))
