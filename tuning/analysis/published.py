"""A study's figures beside those that a paper published."""

import fnmatch
from collections.abc import Mapping

import numpy as np
import pandas as pd

from solvers.parameters import show_all, show_only
from tuning.analysis.snapshot import Snapshot
from tuning.objectives.published import KEYS, OF_A_CELL
from tuning.objectives.references import TOLERANCE, shortfall
from tuning.space.parameter import Floats


def beside_published(snapshot: Snapshot) -> pd.DataFrame:
    """Gives the published table's rows that the study has runs for, each with our figure.

    The column `ours` has that figure, and `instances x runs` says what it rests on.

    Args:
        snapshot: a study that names a published table.
    """
    all_runs = _runs_with_shortfalls(snapshot)
    names = all_runs["instance"].unique().tolist()
    rows = []
    for row in snapshot.published["rows"]:
        instances = _matching_instances(row["instances"], names)
        configurations = _matching_configurations(row.get("params", ""), snapshot)
        is_on_instances = all_runs["instance"].isin(instances)
        runs = all_runs[is_on_instances & all_runs["configuration"].isin(configurations)]
        if runs.empty:
            continue
        runs_of_each = runs.groupby(["configuration", "instance"]).size().min()
        keys = {key: row[key] for key in KEYS if key in row}
        ours = {
            "instances x runs": f"{runs['instance'].nunique()} x {runs_of_each}",
            "ours": _our_figure(row["measure"], runs, snapshot),
        }
        rows.append(keys | ours | row)  # in the order of the columns
    return pd.DataFrame(rows)


def _matching_instances(patterns: str, names: list[str]) -> list[str]:
    matches = []
    for pattern in patterns.split():
        matches += fnmatch.filter(names, pattern)
    return matches


def _matching_configurations(settings: str, snapshot: Snapshot) -> list[int]:
    """Gives the configurations that have all these settings, which are written as `N=20 w=0.5`."""
    wanted = set(settings.split())
    return [
        number
        for number, params in snapshot.params.items()
        if wanted.issubset(show_all(params).split())
    ]


def _runs_with_shortfalls(snapshot: Snapshot) -> pd.DataFrame:
    """Gives the tuning runs with the columns `dev`, `lp` and `reached`, which the measures read."""
    references = {instance.name: instance.reference for instance in snapshot.references.instances}
    for row in snapshot.published["rows"]:
        if row.get("reference"):
            references[row["instances"]] = float(row["reference"])
    direction = snapshot.references.direction
    runs = snapshot.tuning_runs.astype({"value": float})
    runs["dev"] = _shortfalls(runs, references, direction)
    runs["lp"] = _shortfalls(runs, snapshot.published["lp_bounds"], direction)
    runs["reached"] = runs["dev"] <= TOLERANCE
    return runs


def _shortfalls(runs: pd.DataFrame, references: Mapping[str, float], direction: str) -> Floats:
    of_each_run = np.asarray(runs["instance"].map(references), np.float64)
    return shortfall(runs["value"].to_numpy(), of_each_run, direction)


def _our_figure(measure: str, runs: pd.DataFrame, snapshot: Snapshot) -> float | str:
    cells = runs.groupby(["configuration", "instance"])
    if measure in OF_A_CELL:
        return float(np.mean(OF_A_CELL[measure](cells)))
    if measure == "best_configuration":
        best = runs.groupby("configuration")["dev"].mean().sort_values().index[0]
        return show_only(snapshot.params[best], snapshot.study.tuned)
    # This has a row for each configuration, and a column for each instance.
    is_solved = cells["reached"].any().unstack(fill_value=False)
    if measure == "optima":
        return float(is_solved.sum(axis=1).max())
    return float(is_solved.any().sum())
