"""Taguchi's response table: the mean response at each level of each factor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instances.errors import InputError
from tuning.analysis.effects import design_matrix


def response_table(
    levels: Mapping[str, Sequence[Any]],
    array: NDArray[np.int64],
    responses: NDArray[np.float64],
    *,
    larger_is_better: bool,
) -> pd.DataFrame:
    """`array` holds each row's level numbers. Responses that are NaN are filled in first."""
    responses = _filled_in(array, responses)
    frames = []
    for (factor, values), column in zip(levels.items(), array.T, strict=True):
        means = np.bincount(column, responses) / np.bincount(column)
        best = means.argmax() if larger_is_better else means.argmin()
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


def _filled_in(array: NDArray[np.int64], responses: NDArray[np.float64]) -> NDArray[np.float64]:
    """Yates's missing plots: a lost row gets its least-squares value, which restores balance."""
    known = ~np.isnan(responses)
    if known.all():
        return responses
    design = design_matrix(array)
    if not known.any() or np.linalg.matrix_rank(design[known]) < np.linalg.matrix_rank(design):
        raise InputError(
            f"without {(~known).sum()} of its {len(array)} rows, the array cannot tell the "
            "factors' effects apart."
        )
    effects = np.linalg.lstsq(design[known], responses[known])[0]
    return np.where(known, responses, design @ effects)
