"""Taguchi's statistics of a row, and the response table: their mean at each factor's levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from swarmtune.errors import InputError
from tuning.designs.effects import Effect, best_by_fit, cell_means, design_matrix, effects_of
from tuning.space.parameter import Floats, Ints


def signal_to_noise(values: Floats, goal: str) -> float:
    """Gives Taguchi's signal-to-noise ratio in decibels. More is better.

    It is not finite where it is not defined.

    Args:
        values: the replicates y of one experiment.
        goal: `nominal` takes the ratio mean(y)**2 / var(y), `larger` takes 1 / mean(1 / y**2),
            and `smaller` takes 1 / mean(y**2).
    """
    with np.errstate(all="ignore"):
        if goal == "nominal" and np.ptp(values):
            ratio = values.mean() ** 2 / values.var(ddof=1)
        elif goal == "larger" and (values > 0).all():
            ratio = 1 / np.mean(1 / values**2)
        elif goal == "smaller" and (values >= 0).all():
            ratio = 1 / np.mean(values**2)
        else:
            return np.nan
        return float(10 * np.log10(ratio))


def losses_of(costs: Floats, statistic: str) -> Floats:
    """Sums up each row of costs in one number, of which less is better.

    Args:
        costs: a row for each experiment.
        statistic: `mean`, or `sn` for minus the signal-to-noise ratio of `smaller`. For that,
            costs count from the least, if it is below 0. A row of zeros is 10 dB better than the
            next.
    """
    if statistic == "mean":
        return np.array([row.mean() for row in costs])
    shifted = costs - min(costs.min(), 0)
    ratios = np.array([signal_to_noise(row, "smaller") for row in shifted])
    is_defined = np.isfinite(ratios)
    ratio_of_zeros = 0
    if is_defined.any():
        ratio_of_zeros = ratios[is_defined].max() + 10
    return -np.where(is_defined, ratios, ratio_of_zeros)


def level_means(column: Ints, responses: Floats) -> Floats:
    """Gives the mean response at each level of one factor, whose column of the array this is."""
    return np.asarray(np.bincount(column, responses) / np.bincount(column))


def response_table(
    levels: Mapping[str, Sequence[Any]],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect] = (),
    *,
    larger_is_better: bool,
) -> pd.DataFrame:
    """Makes a row for each `factor` and `level`, with its `mean`, `delta`, `rank` and `best`.

    Args:
        levels: each factor's levels, by its name.
        array: each experiment's levels, counted from 0.
        responses: each experiment's response. Those that are NaN are filled in first.
        interactions: pairs of factors, which get the levels that are best together.
        larger_is_better: whether the best level has the largest mean, or the smallest.
    """
    responses = filled_in(array, responses, interactions)
    means = [level_means(column, responses) for column in array.T]
    deltas = [np.ptp(level_means) for level_means in means]
    ranks = pd.Series(deltas).rank(method="min", ascending=False)

    sign = 1 if larger_is_better else -1
    best = [int(np.argmax(sign * level_means)) for level_means in means]
    if interactions:
        best_together = best_by_fit(array, sign * responses, interactions)
        for first, second in interactions:
            best[first] = best_together[first]
            best[second] = best_together[second]

    frames = []
    for factor, (name, values) in enumerate(levels.items()):
        columns = {
            "factor": name,
            "level": pd.Series(values, dtype=object),
            "mean": means[factor],
            "delta": deltas[factor],
            "rank": int(ranks[factor]),
            "best": np.arange(len(values)) == best[factor],
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def interaction_table(
    levels: Mapping[str, Sequence[Any]], array: Ints, responses: Floats, pair: Effect
) -> pd.DataFrame:
    """Gives the mean response at each pair of two factors' levels.

    Args:
        levels: each factor's levels, by its name.
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        pair: the factor whose levels are the table's rows, and the one whose are its columns.
    """
    names = list(levels)
    first, second = (names[factor] for factor in pair)
    return pd.DataFrame(
        cell_means(array, responses, pair),
        index=pd.Index(list(levels[first]), dtype="object", name=first),
        columns=pd.Index(list(levels[second]), dtype="object", name=second),
    )


def filled_in(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> Floats:
    """Gives each lost row its least-squares value, which restores balance (Yates's missing plots).

    Args:
        array: each experiment's levels, counted from 0.
        responses: each experiment's response, or NaN if it was lost.
        interactions: the interactions that are in the model.

    Raises:
        InputError: if the other rows cannot tell the effects apart.
    """
    known = ~np.isnan(responses)
    if known.all():
        return responses
    design = design_matrix(array, effects_of(array, interactions))
    if not known.any() or np.linalg.matrix_rank(design[known]) < np.linalg.matrix_rank(design):
        raise InputError(
            f"without {(~known).sum()} of its {len(array)} rows, the array cannot tell the "
            "factors' effects apart."
        )
    coefficients, *_ = np.linalg.lstsq(design[known], responses[known])
    return np.where(known, responses, design @ coefficients)
