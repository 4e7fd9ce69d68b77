"""The analysis of variance (ANOVA), predictions and outliers.

An `array` holds each experiment's levels, counted from 0, and `responses` a number for each.
"""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from tuning.designs.effects import Effect, design_matrix, effects_of, is_part_of, name_of
from tuning.space.parameter import Floats, Ints

FALSE_ALARM = 0.01  # the chance that a sound table has a row called an outlier
FAR = 10  # robust standard deviations, where the model leaves no error to judge by
DEVIATION_PER_MAD = 1.4826  # a normal standard deviation, over the median absolute deviation
ERROR_ROW = -2  # the error's place in an ANOVA table, whose last row is the total


class Prediction(NamedTuple):
    """The response to expect at some levels.

    It has 95% intervals if the model leaves an error to judge by.
    """

    value: float
    interval: list[float] | None = None  # of the true mean at those levels
    confirmation_interval: list[float] | None = None  # of one more row there


class _LeastSquares(NamedTuple):
    rank: int
    error: float  # the sum of the squared residuals


def anova(
    factors: Sequence[str],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect] = (),
    pooled: Sequence[Effect] = (),
) -> pd.DataFrame:
    """Makes a table with a row for each factor and interaction, then for the error and the total.

    An effect's sum of squares is what it adds to all that do not contain it (type II), which in an
    orthogonal array is the textbook's.

    Args:
        factors: the factors' names.
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        interactions: the interactions that are in the model.
        pooled: the effects whose sums of squares are also in the error's.
    """
    centred = responses - responses.mean()
    total = float(centred @ centred)
    effects = effects_of(array, interactions)
    tested = [effect for effect in effects if effect not in pooled]

    @cache
    def fit(*model: Effect) -> _LeastSquares:
        return _least_squares(design_matrix(array, model), centred)

    rank, error = fit(*tested)
    error_freedom = len(array) - rank
    if not (error_freedom and error > 1e-20 * total):  # it is only rounding
        error = 0.0

    rows = []
    for effect in effects:
        peers = effects if effect in pooled else tested
        model = [other for other in peers if not is_part_of(effect, other)]
        with_effect = fit(*model)
        model.remove(effect)
        without_effect = fit(*model)
        freedom = with_effect.rank - without_effect.rank
        squares = without_effect.error - with_effect.error
        if not (freedom and squares > 1e-14 * total):  # it is only rounding
            squares = 0.0

        row = {"source": name_of(effect, factors), "df": freedom, "ss": squares}
        if freedom and error and effect in tested:
            ratio = squares / freedom / (error / error_freedom)
            row["F"] = ratio
            row["p"] = float(scipy.special.fdtrc(freedom, error_freedom, ratio))
        rows.append(row)
    rows.append({"source": "error", "df": error_freedom, "ss": error})
    rows.append({"source": "total", "df": len(array) - 1, "ss": total})

    table = pd.DataFrame(rows, columns=["source", "df", "ss", "ms", "F", "p"])
    mean_squares = table["ss"] / table["df"].replace(0, np.nan)
    table["ms"] = mean_squares[:-1]  # the total has none
    table["contribution"] = 100 * table["ss"] / (total or np.nan)
    table.loc[[effects.index(effect) for effect in pooled], "contribution"] = np.nan
    return table


def predict(
    array: Ints, responses: Floats, levels: Sequence[int], effects: Sequence[Effect]
) -> Prediction:
    """Predicts the response at a combination of levels, by least squares.

    Args:
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        levels: the level of each factor at which to predict.
        effects: the effects that are in the model.
    """
    extended = design_matrix(np.vstack([array, levels]), effects)
    design = extended[:-1]
    point = extended[-1]
    centred = responses - responses.mean()
    weights, *_ = np.linalg.lstsq(design.T, point, rcond=1e-10)  # of the rows, in the prediction
    value = float(responses.mean() + weights @ centred)

    rank, error = _least_squares(design, centred)
    freedom = len(array) - rank
    has_error = freedom > 0 and error > (1e-20 * centred) @ centred
    is_estimable = np.allclose(weights @ design, point)
    if not (has_error and is_estimable):
        return Prediction(value)

    t = scipy.special.stdtrit(freedom, 0.975)

    def interval(variance_factor: float) -> list[float]:
        margin = float(t * np.sqrt(error / freedom * variance_factor))
        return [value - margin, value + margin]

    # The sum of the squared weights is one over Taguchi's effective number of replications.
    squared_weights = float(weights @ weights)
    return Prediction(value, interval(squared_weights), interval(squared_weights + 1))


def standard_errors(array: Ints, table: pd.DataFrame) -> list[Floats] | None:
    """Gives the standard error of the mean at each level of each factor.

    Args:
        array: each experiment's levels, counted from 0.
        table: their ANOVA. If it has no error, the result is None.
    """
    variance = float(table["ms"].iloc[ERROR_ROW])
    if np.isnan(variance):
        return None
    return [np.sqrt(variance / np.bincount(column)) for column in array.T]


def is_orthogonal(array: Ints) -> bool:
    """Tells whether each two factors' levels meet in proportion, as dummy levels do too."""
    for first, second in itertools.combinations(array.T, 2):
        meetings = np.zeros((first.max() + 1, second.max() + 1), int)
        np.add.at(meetings, (first, second), 1)
        in_proportion = np.outer(meetings.sum(axis=1), meetings.sum(axis=0))
        if (meetings * len(array) != in_proportion).any():
            return False
    return True


def outlier(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> int | None:
    """Finds the row that is far from what all the others predict, by its studentized residual.

    Args:
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        interactions: the interactions that are in the model.
    """
    design = design_matrix(array, effects_of(array, interactions))
    inverse = np.linalg.pinv(design)
    slack = 1 - np.einsum("ij,ji->i", design, inverse)  # one less each row's leverage
    freedom = round(slack.sum()) - 1  # of the error, with one row left out
    distances = np.abs(responses - np.median(responses))
    if freedom < 3:
        return _only_far_row(distances)

    centred = responses - responses.mean()
    residuals = centred - design @ (inverse @ centred)
    left_out_residuals = np.where(slack > 1e-9, residuals / np.maximum(slack, 1e-9), 0)
    errors_due_to_row = left_out_residuals * residuals
    row = int(np.argmax(errors_due_to_row))

    error_without_row = max(residuals @ residuals - errors_due_to_row[row], 1e-300)
    t = np.sqrt(errors_due_to_row[row] * freedom / error_without_row)
    chance = 2 * len(array) * scipy.special.stdtr(freedom, -t)  # that any row is so far
    negligible = max(np.delete(responses, row).std(), 1e-9 * distances.max())
    if chance < FALSE_ALARM and abs(left_out_residuals[row]) > negligible:
        return row
    return None


def _only_far_row(distances: Floats) -> int | None:
    """Finds the row that alone is far from the median, given each row's distance from that."""
    median_distance = np.median(distances)
    if len(distances) < 8 or not median_distance:
        return None
    far_rows = np.flatnonzero(distances > FAR * DEVIATION_PER_MAD * median_distance)
    if len(far_rows) != 1:
        return None
    return int(far_rows[0])


def _least_squares(design: Floats, responses: Floats) -> _LeastSquares:
    coefficients, _, rank, _ = np.linalg.lstsq(design, responses, rcond=1e-10)
    residuals = responses - design @ coefficients
    return _LeastSquares(int(rank), float(np.sum(residuals**2)))
