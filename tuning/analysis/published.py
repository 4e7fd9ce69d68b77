"""A study's figures beside those that a paper published."""

import fnmatch
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from solvers.parameters import Params, show_all, show_only
from tuning.analysis.gaps import gap
from tuning.analysis.tables import raw_runs
from tuning.record import Record, tuned_names

KEYS = ("instances", "params", "measure", "reference")

# For one configuration on one instance. `dev` is a run's gap to the paper's reference, and `lp`
# its gap to the LP bound.
_OF_A_CELL: dict[str, Callable[[Any], Any]] = {
    "mean": lambda cell: cell["value"].mean(),
    "std": lambda cell: cell["value"].std(),
    "best": lambda cell: cell.apply(lambda runs: runs["value"][runs["dev"].idxmin()]),
    "min_dev": lambda cell: cell["dev"].min(),
    "ave_dev": lambda cell: cell["dev"].mean(),
    "var_dev": lambda cell: cell["dev"].var(),
    "success_rate": lambda cell: 100 * cell["reached"].mean(),
    "lp_gap": lambda cell: cell["lp"].min(),
}
MEASURES = (*_OF_A_CELL, "optima", "optima_of_any", "best_configuration")


def beside_published(record: Record) -> pd.DataFrame | None:
    """The published table's rows that the study has runs for, each with `ours` and its basis."""
    if (published := record.fact("published")) is None:
        return None
    runs = _measured(record, published)
    tuned = tuned_names(record.fact("study"))
    settings = {number: params for number, (params, _) in record.configurations().items()}
    names, rows = runs["instance"].unique().tolist(), []
    for row in published["rows"]:
        wanted = [
            name for pattern in row["instances"].split() for name in fnmatch.filter(names, pattern)
        ]
        asked = set(row.get("params", "").split())
        numbers = [k for k, params in settings.items() if asked <= set(show_all(params).split())]
        part = runs[runs["instance"].isin(wanted) & runs["configuration"].isin(numbers)]
        if len(part):
            each = part.groupby(["configuration", "instance"]).size().min()
            basis = f"{part['instance'].nunique()} x {each}"
            ours = _figure(row["measure"], part, settings, tuned)
            keys = {key: row[key] for key in KEYS if key in row}
            rows.append({**keys, "instances x runs": basis, "ours": ours, **row})
    return pd.DataFrame(rows)


def _measured(record: Record, published: Mapping[str, Any]) -> pd.DataFrame:
    runs = raw_runs(record, record.runs()).query("stage == 'tune'").astype({"value": float})
    references = {instance.name: instance.reference for instance in record.instances()} | {
        row["instances"]: float(row["reference"])
        for row in published["rows"]
        if row.get("reference")
    }
    for column, bounds in (("dev", references), ("lp", published["lp_bounds"])):
        against = runs["instance"].map(bounds).to_numpy(float)
        runs[column] = gap(runs["value"].to_numpy(), against, record.fact("direction"))
    return runs.assign(reached=runs["dev"] <= 1e-9)


def _figure(
    measure: str, runs: pd.DataFrame, settings: Mapping[int, Params], tuned: list[str]
) -> float | str:
    cells = runs.groupby(["configuration", "instance"])
    if measure in _OF_A_CELL:
        return float(np.mean(_OF_A_CELL[measure](cells)))
    if measure == "best_configuration":
        best = settings[runs.groupby("configuration")["dev"].mean().sort_values().index[0]]
        return show_only(best, tuned)
    solved = cells["reached"].any().unstack(fill_value=False)
    return float(solved.sum(axis=1).max() if measure == "optima" else solved.any().sum())
