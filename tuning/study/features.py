"""Turns `instances.features` into the numbers by which a search's model tells instances apart."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.importers.features import read_features
from tuning.importers.instance_names import InstanceNames
from tuning.space.parameter import Floats
from tuning.targets.dependencies import absolute

_LOG_RATIO = 30  # a feature that exceeds so many times its least value is taken by its logarithm
_MAX_DEVIATIONS = 3  # standard deviations from the mean; a value beyond that is moved there
_MAX_BALANCED = 500  # instances; the mean of more is close enough by chance
_CANDIDATES = 12  # the next instances, among which each step of balancing chooses

_log = logging.getLogger("swarmtune")


def features_of(written: Any, folder: Path, names: Sequence[str]) -> Floats | None:
    """Gives the standardised features with a row for each instance, or None if none is of use.

    Args:
        written: the value of `instances.features`: a file's path, a table, or None.
        folder: what the path is relative to.
        names: the names of the training instances, in the order of the rows.
    """
    if written is None:
        return None
    with located("instances.features"):
        if isinstance(written, str | os.PathLike):
            rows = read_features(absolute(folder, os.fspath(written)), names)
        elif isinstance(written, Mapping):
            rows = _from_table(written, names)
        else:
            raise InputError(f"expected a file's path or a table; found {excerpt(written)}.")
    lacking = [name for name in names if name not in rows]
    if lacking:
        _log.warning("instances.features: there are none for %s.", listed(lacking, 10))
    missing_row = [np.nan] * _width(rows)
    features = standardised(np.array([rows.get(name, missing_row) for name in names]))
    if not features.size:
        _log.warning(
            "instances.features: none differs between the training instances, so none is used."
        )
        return None
    return features


def standardised(features: Floats) -> Floats:
    """Gives each column the mean 0 and the standard deviation 1, and drops those that are constant.

    Args:
        features: a row for each instance. A missing value is NaN, and becomes its column's mean.
    """
    columns = []
    for column in features.T:
        is_known = np.isfinite(column)
        values = column[is_known]
        if len(set(values)) < 2:
            continue
        if values.max() / _LOG_RATIO > values.min() > 0:
            values = np.log(values)
        else:
            values = values / abs(values).max()
        scores = np.zeros(len(column))
        scores[is_known] = (values - values.mean()) / (values.std() or 1)
        columns.append(scores)
    table = np.reshape(columns, (-1, len(features))).T
    return table.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS).round(4)


def balanced(order: list[int], features: Floats) -> list[int]:
    """Reorders instances so that the first few, however many, have about the mean features of all.

    A search begins with few, and they should not all be of one family.

    Args:
        order: the instances, as numbers of rows.
        features: the standardised features, with a row for each instance.
    """
    remaining = list(order)
    chosen: list[int] = []
    total = np.zeros(features.shape[1])
    while remaining and len(chosen) < _MAX_BALANCED:
        # By direction and not by distance, or the typical ones would all come first.
        alignments = features[remaining[:_CANDIDATES]] @ total
        instance = remaining.pop(int(alignments.argmin()))
        chosen.append(instance)
        total += features[instance]
    return chosen + remaining


def _from_table(table: Mapping[Any, Any], names: Sequence[str]) -> dict[str, list[float]]:
    rows: dict[str, list[float]] = {}
    for key, values in table.items():
        row = _as_row(values)
        if row is None or (rows and len(row) != _width(rows)):
            raise InputError(
                f"{key} should be a list of numbers, as long as the others; found "
                f"{excerpt(values)}. A name with a dot needs quotes."
            )
        rows[str(key)] = row
    keys = InstanceNames(names).keys_in(rows)
    if not keys:
        first_key = next(iter(table), "")
        raise unknown("training instance", str(first_key), names)
    return {name: rows[key] for name, key in keys.items()}


def _as_row(values: Any) -> list[float] | None:
    """Gives a number or a flat list of numbers as a list, and anything else as None."""
    try:
        array = np.array(values, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        return None
    if array.ndim > 1:
        return None
    row: list[float] = array.tolist()
    return row


def _width(rows: dict[str, list[float]]) -> int:
    first_row = next(iter(rows.values()))
    return len(first_row)
