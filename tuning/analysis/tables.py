"""The record as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

import numpy as np
import pandas as pd

from solvers.parameters import show
from tuning.analysis.gaps import References, with_penalties
from tuning.record import Record, RunRow
from tuning.studies.blocks import Stage

_COLUMNS = [
    *("configuration", "phase", "stage", "instance", "seed", "status"),
    *("value", "gap", "evaluations", "seconds", "node"),
]


def references_of(record: Record) -> References:
    references = References(record.instances(), record.fact("direction"))
    for settled in (record.fact("conclusion") or {}).get("references", []):
        references.adopt(*settled)
    return references


def raw_runs(
    record: Record, runs: Iterable[RunRow], references: References | None = None
) -> pd.DataFrame:
    """Runs with their gaps and instance names, in an order that timing has no part in.

    References that are still open are settled by these runs.
    """
    frame = _compact(iter(runs))
    instances, numbers = pd.DataFrame(record.instances()), frame["instance"].to_numpy(int)
    references, values = references or references_of(record), frame["value"].to_numpy(float)
    references.settle(values, numbers)
    frame["gap"] = references.gaps(values, numbers)
    frame["instance"] = instances["name"].array.take(numbers)
    stages = pd.Index([stage.value for stage in Stage]).get_indexer(pd.Index(frame["stage"]))
    order = np.lexsort((frame["block"], frame["configuration"], stages))
    for name in frame:  # one at a time, which saves a copy of all
        frame[name] = frame[name].array.take(order)
    return frame


def runs_table(runs: pd.DataFrame, configurations: pd.DataFrame) -> pd.DataFrame:
    """Raw runs as users see them."""
    table = runs.assign(phase=np.where(runs["stage"] == Stage.TUNE, "tune", "confirm"))[_COLUMNS]
    table = table.join(configurations, on="configuration")
    return table.assign(message=runs["message"]) if runs["message"].notna().any() else table


def configurations_table(record: Record, runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each configuration that has runs, the best estimate first.

    The statistics cover the stage in which it first ran, so an array's rows stay comparable.
    """
    runs = runs[["configuration", "stage", "instance", "value", "gap"]]
    first_stage = runs.groupby("configuration")["stage"].transform("first")
    own = runs[runs["stage"] == first_stage].astype({"value": float}).groupby("configuration")
    labels = {number: label for number, (_, label) in record.configurations().items()}
    conclusion = record.fact("conclusion") or {}
    table = own.agg(
        stage=("stage", "first"),
        runs=("gap", "size"),
        value_mean=("value", "mean"),
        value_best=("value", "max" if record.fact("direction") == "maximize" else "min"),
        value_std=("value", "std"),
        gap_mean=("gap", "mean"),
        gap_best=("gap", "min"),
        gap_std=("gap", "std"),
    )
    table.insert(0, "label", table.index.map(labels))
    table.insert(1, "recommended", table.index == conclusion.get("recommended"))
    # The confirmation has no say in a ranking, except for a baseline that ran nowhere else.
    chosen_on = runs["stage"].isin([Stage.TUNE, Stage.RUNOFF])
    only_confirmed = (runs["stage"] == Stage.CONFIRM) & (first_stage == Stage.CONFIRM)
    estimate = estimates(runs[chosen_on | only_confirmed])
    # A search has its own, from a model of all runs.
    if modelled := conclusion.get("findings", {}).get("estimates"):
        estimate = pd.Series(dict(modelled)).combine_first(estimate)
    table.insert(2, "estimate", estimate)
    return table.join(parameters_table(record)).sort_values("estimate", kind="stable")


def estimates(runs: pd.DataFrame) -> "pd.Series[float]":
    """Each configuration's mean gap, less its instances' ease and shrunk for luck.

    The shrinking is empirical Bayes: towards the mean of all, by the share of the spread between
    configurations that noise explains.
    """
    by = runs["configuration"]
    runs = runs.assign(gap=with_penalties(runs["gap"].to_numpy(), runs["instance"].factorize()[0]))
    adjusted = runs["gap"] - runs.groupby("instance")["gap"].transform("mean")
    level = runs.groupby("instance")["gap"].mean().mean()
    means, counts = adjusted.groupby(by).mean(), adjusted.groupby(by).size()
    # Noise is what differs between seeds; with one seed for each instance, between instances.
    for groups in (adjusted.groupby([by, runs["instance"]]), adjusted.groupby(by)):
        if freedom := len(runs) - groups.ngroups:
            noise = ((adjusted - groups.transform("mean")) ** 2).sum() / freedom / counts
            if len(means) > 1 and noise.mean() > 0:
                # The floor keeps the order visible where noise explains everything.
                spread = max(float(np.var(means, ddof=1)) - noise.mean(), noise.mean() / 100)
                means = means * spread / (spread + noise)
            break
    return means + level  # type: ignore[no-any-return]


def write_csv(table: pd.DataFrame, file: TextIO) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
        return value if pd.isna(value) else show(value)

    written = table.copy()
    for name, column in table.items():
        if str(name).startswith("params.") or not pd.api.types.is_numeric_dtype(column):
            written[str(name)] = column.astype(object).map(cell)
    header = [cell(str(name)) for name in table]
    written.to_csv(file, header=header, index=False, lineterminator="\n")


def parameters_table(record: Record) -> pd.DataFrame:
    configurations = {number: params for number, (params, _) in record.configurations().items()}
    columns = {
        f"params.{name}": _exact([params.get(name) for params in configurations.values()])
        for name in record.fact("parameter_names")
    }
    return pd.DataFrame(columns).set_axis(list(configurations))


def _compact(runs: Iterator[RunRow]) -> pd.DataFrame:
    """Reads a part at a time, since a row takes ten times the memory as Python objects."""
    values: list[Any] = []
    parts: list[pd.DataFrame] = []
    while (rows := list(itertools.islice(runs, 10_000))) or not parts:
        values += [run.value for run in rows]
        part = pd.DataFrame(rows, columns=list(RunRow._fields)).drop(columns=["value", "curve"])
        numbers = {name: pd.to_numeric(part[name]) for name in ("evaluations", "seconds")}
        parts.append(part.assign(**numbers).astype({"message": "str"}))
    return pd.concat(parts, ignore_index=True).assign(value=_exact(values))


def _exact(values: list[Any]) -> "pd.Series[Any]":
    """The usual column, unless floats would round a large whole number."""
    large = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    nothing = all(value is None for value in values)
    return pd.Series(values, dtype=object if large else float if nothing else None)
