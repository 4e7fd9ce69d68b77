"""Taguchi's statistics of a row, and the response table: their mean at each factor's levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from swarmtune.errors import InputError
from tuning.designs.effects import Effect, best_by_fit, cell_means, design_matrix, effects_of
from tuning.space.parameter import Floats, Ints


def signal_to_noise(values: Floats, goal: str) -> float:
    """In decibels; more is better. Not finite where it is not defined."""
    with np.errstate(all="ignore"):
        if goal == "nominal":
            ratio = values.mean() ** 2 / values.var(ddof=1) if np.ptp(values) else np.nan
        elif goal == "larger":
            ratio = 1 / np.mean(1 / values**2) if (values > 0).all() else np.nan
        else:
            ratio = 1 / np.mean(values**2) if (values >= 0).all() else np.nan
        return float(10 * np.log10(ratio))


def losses_of(costs: Floats, statistic: str) -> Floats:
    """For each row of costs: its mean, or minus its signal-to-noise ratio for `smaller`.

    Costs count from the least, if that is below 0. A row of zeros is 10 dB better than the next.
    """
    if statistic == "mean":
        return np.array([row.mean() for row in costs])
    ratios = np.array([signal_to_noise(row, "smaller") for row in costs - min(costs.min(), 0)])
    known = np.isfinite(ratios)
    return -np.where(known, ratios, ratios[known].max() + 10 if known.any() else 0)


def response_table(
    levels: Mapping[str, Sequence[Any]],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect] = (),
    *,
    larger_is_better: bool,
) -> pd.DataFrame:
    """`array` holds each row's level numbers. Responses that are NaN are filled in first. Factors
    that interact get the levels that are best together."""
    responses = filled_in(array, responses, interactions)
    signed = responses if larger_is_better else -responses
    fitted = best_by_fit(array, signed, interactions) if interactions else []
    together = {k: fitted[k] for pair in interactions for k in pair}
    frames = []
    for k, ((factor, values), column) in enumerate(zip(levels.items(), array.T, strict=True)):
        means = np.bincount(column, responses) / np.bincount(column)
        best = together.get(k, means.argmax() if larger_is_better else means.argmin())
        columns = {
            "factor": factor,
            "level": pd.Series(values, dtype=object),
            "mean": means,
            "delta": np.ptp(means),
            "best": np.arange(len(means)) == best,
        }
        frames.append(pd.DataFrame(columns))
    ranks = pd.Series([frame["delta"][0] for frame in frames]).rank(method="min", ascending=False)
    for frame, rank in zip(frames, ranks, strict=True):
        frame.insert(4, "rank", int(rank))
    return pd.concat(frames, ignore_index=True)


def interaction_table(
    levels: Mapping[str, Sequence[Any]], array: Ints, responses: Floats, pair: Effect
) -> pd.DataFrame:
    """The mean response, with a row for each level of one factor and a column for the other's."""
    names = [list(levels)[k] for k in pair]
    index, columns = (pd.Index(list(levels[name]), dtype="object", name=name) for name in names)
    return pd.DataFrame(cell_means(array, responses, pair), index, columns)


def filled_in(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> Floats:
    """Yates's missing plots: a lost row gets its least-squares value, which restores balance."""
    known = ~np.isnan(responses)
    if known.all():
        return responses
    design = design_matrix(array, effects_of(array, interactions))
    if not known.any() or np.linalg.matrix_rank(design[known]) < np.linalg.matrix_rank(design):
        raise InputError(
            f"without {(~known).sum()} of its {len(array)} rows, the array cannot tell the "
            "factors' effects apart."
        )
    effects = np.linalg.lstsq(design[known], responses[known])[0]
    return np.where(known, responses, design @ effects)
