"""The best configurations of a study that has not finished."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from solvers.parameters import Params
from tuning.strategies.search.cube import Cube
from tuning.strategies.search.model import Model
from tuning.strategies.search.scores import Outcome
from tuning.studies.distributions import distributions


def leaders(
    study: Mapping[str, Any], runs: pd.DataFrame, table: pd.DataFrame, params: Mapping[int, Params]
) -> "pd.Series[float]":
    """The estimates of those with a successful run, best first."""
    tried = table[(table["stage"] != "confirm") & table["gap_mean"].notna()]
    if tried.empty or study["strategy"]["kind"] != "search":
        return tried["estimate"]
    # Most of a search's configurations have one run, so only its model can tell luck from merit.
    cube = Cube(distributions(study["parameters"]), (), lambda values: ())
    tuning = runs[runs["stage"] == "tune"]
    groups = tuning.assign(instance=tuning["instance"].factorize()[0]).groupby("configuration")
    numbers = groups.size().index
    outcomes = [
        Outcome(cube.encode(params[number]), own["instance"].to_numpy(), own["gap"].to_numpy())
        for number, (_, own) in zip(numbers, groups, strict=True)
    ]
    model = Model(cube, outcomes)
    return pd.Series(model.estimates()[model.row_of], numbers)[tried.index].sort_values(
        kind="stable"
    )
