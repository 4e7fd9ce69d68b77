"""`instances.features`: what tells the training instances apart, as the search's model takes it."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmtune.errors import InputError, excerpt, listed, located, unknown
from tuning.importers.features import InstanceNames, read_features
from tuning.space.parameter import Floats
from tuning.targets.dependencies import absolute

WIDE = 30  # times its least value; a feature that reaches that far is taken by its logarithm
BALANCED = 500  # instances; the mean of more is close enough by chance
CHOICE = 12  # instances
FARTHEST = 3  # standard deviations

_warn = logging.getLogger("swarmtune").warning


def features_of(written: Any, folder: Path, names: Sequence[str]) -> Floats | None:
    """A row for each instance. Each column has the mean 0 and the standard deviation 1."""
    if written is None:
        return None
    with located("instances.features"):
        if isinstance(written, str | os.PathLike):
            rows = read_features(absolute(folder, os.fspath(written)), names)
        elif isinstance(written, Mapping):
            rows = _from_table(written, names)
        else:
            raise InputError(f"expected a file's path or a table; found {excerpt(written)}.")
    if lacking := [name for name in names if name not in rows]:
        _warn("instances.features: there are none for %s.", listed(lacking, 10))
    nothing = [np.nan] * len(next(iter(rows.values())))
    found = standardised(np.array([rows.get(name, nothing) for name in names]))
    if not found.size:
        _warn("instances.features: none differs between the training instances, so none is used.")
    return found if found.size else None


def standardised(features: Floats) -> Floats:
    """Without the columns that do not vary. A missing value becomes its column's mean."""
    columns = []
    for column in features.T:
        is_known = np.isfinite(column)
        if len(set(known := column[is_known])) < 2:
            continue
        known = np.log(known) if known.max() / WIDE > known.min() > 0 else known / abs(known).max()
        columns.append(np.zeros(len(column)))
        columns[-1][is_known] = (known - known.mean()) / (known.std() or 1)
    return np.reshape(columns, (-1, len(features))).T.clip(-FARTHEST, FARTHEST).round(4)


def balanced(order: list[int], features: Floats) -> list[int]:
    """Reorders instances so that the first few, however many, have about the mean features of all.
    A search begins with few, and they should not all be of one family."""
    left, chosen, total = list(order), list[int](), np.zeros(features.shape[1])
    while left and len(chosen) < BALANCED:
        # By direction and not by distance, or the typical ones would all come first.
        place = int((features[left[:CHOICE]] @ total).argmin())
        chosen.append(left.pop(place))
        total += features[chosen[-1]]
    return chosen + left


def _from_table(written: Mapping[Any, Any], names: Sequence[str]) -> dict[str, list[float]]:
    finder, rows = InstanceNames(names), dict[str, list[float]]()
    for key, values in written.items():
        try:
            row = np.array(values, float, ndmin=1)
        except (TypeError, ValueError, OverflowError):
            row = np.empty((0, 0))
        if row.ndim > 1 or len(row) != len(next(iter(rows.values()), row)):
            raise InputError(
                f"{key} should be a list of numbers, as long as the others; found "
                f"{excerpt(values)}. A name with a dot needs quotes."
            )
        rows |= dict.fromkeys(finder.meant_by(str(key)), row.tolist())
    if not rows:
        raise unknown("training instance", str(next(iter(written), "")), names)
    return rows
