"""A study's figures beside those that a paper published."""

import fnmatch

import numpy as np
import pandas as pd

from solvers.parameters import show_all, show_only
from tuning.analysis.snapshot import Snapshot
from tuning.objectives.published import KEYS, OF_A_CELL
from tuning.objectives.references import TOLERANCE, shortfall


def beside_published(snapshot: Snapshot) -> pd.DataFrame:
    """The published table's rows that the study has runs for, each with `ours` and its basis."""
    runs = _measured(snapshot)
    names, rows = runs["instance"].unique().tolist(), []
    for row in snapshot.published["rows"]:
        wanted = [
            name for pattern in row["instances"].split() for name in fnmatch.filter(names, pattern)
        ]
        asked = set(row.get("params", "").split())
        numbers = [
            k for k, params in snapshot.params.items() if asked <= set(show_all(params).split())
        ]
        part = runs[runs["instance"].isin(wanted) & runs["configuration"].isin(numbers)]
        if len(part):
            each = part.groupby(["configuration", "instance"]).size().min()
            basis = f"{part['instance'].nunique()} x {each}"
            ours = _figure(row["measure"], part, snapshot)
            keys = {key: row[key] for key in KEYS if key in row}
            rows.append({**keys, "instances x runs": basis, "ours": ours, **row})
    return pd.DataFrame(rows)


def _measured(snapshot: Snapshot) -> pd.DataFrame:
    runs = snapshot.tuning_runs.astype({"value": float})
    references = {instance.name: instance.reference for instance in snapshot.references.instances}
    for row in snapshot.published["rows"]:
        if row.get("reference"):
            references[row["instances"]] = float(row["reference"])
    for column, bounds in (("dev", references), ("lp", snapshot.published["lp_bounds"])):
        against = runs["instance"].map(bounds).to_numpy(float)
        runs[column] = shortfall(runs["value"].to_numpy(), against, snapshot.references.direction)
    return runs.assign(reached=runs["dev"] <= TOLERANCE)


def _figure(measure: str, runs: pd.DataFrame, snapshot: Snapshot) -> float | str:
    cells = runs.groupby(["configuration", "instance"])
    if measure in OF_A_CELL:
        return float(np.mean(OF_A_CELL[measure](cells)))
    if measure == "best_configuration":
        best = runs.groupby("configuration")["dev"].mean().sort_values().index[0]
        return show_only(snapshot.params[best], snapshot.study.tuned)
    solved = cells["reached"].any().unstack(fill_value=False)
    return float(solved.sum(axis=1).max() if measure == "optima" else solved.any().sum())
