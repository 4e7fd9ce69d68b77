"""The record as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solvers.parameters import Params
from tuning.objectives.failures import disasters, penalized
from tuning.objectives.objective import Objective, Outcomes
from tuning.objectives.references import References
from tuning.runs.blocks import ABLATING, Stage
from tuning.runs.run import FinishedRun, measured
from tuning.targets.terms import CAPPED

FURTHER = "objectives."
_COLUMNS = [
    *("configuration", "phase", "stage", "instance", "seed", "status"),
    *("value", "cost", "evaluations", "seconds", "node"),
]


def runs_frame(
    runs: Iterable[FinishedRun],
    references: References,
    objective: Objective,
    others: Sequence[Objective] = (),
) -> pd.DataFrame:
    """Runs with their costs and instance names, in an order that timing has no part in.

    Scales that are still open are fixed by these runs, stage by stage.
    """
    columns = {"measured": objective} | {column_of(one.settings.figure): one for one in others}
    frame = _compact(iter(runs), columns).rename(columns={"instance": "instance_id"})
    outcomes = outcomes_of(frame)
    stages = pd.Index([stage.value for stage in Stage]).get_indexer(pd.Index(frame["stage"]))
    for column, one in columns.items():
        own = outcomes._replace(values=frame[column].to_numpy(float))
        for stage in np.unique(stages):
            one.calibrate(own.at(np.flatnonzero(stages == stage)))
        if one is objective:
            frame["cost"] = one.costs(own)
        else:
            frame[column] = one.costs(own) * one.quoted(1)
    frame["instance"] = pd.DataFrame(references.instances)["name"].array.take(outcomes.instances)
    order = np.lexsort((frame["block"], frame["configuration"], stages))
    for name in frame:  # one at a time, which saves a copy of all
        frame[name] = frame[name].array.take(order)
    return frame


def column_of(figure: str) -> str:
    """Of a further objective, in its own unit."""
    return f"{FURTHER}{figure}"


def outcomes_of(runs: pd.DataFrame) -> Outcomes:
    """For the first objective."""
    values, seconds = (runs[name].to_numpy(float) for name in ("measured", "seconds"))
    outcomes = Outcomes.of(runs["instance_id"].to_numpy(int), values)
    return outcomes._replace(seconds=seconds, capped=(runs["status"] == CAPPED).to_numpy(bool))


def failed_runs(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["message"].notna()]


def results_frame(runs: pd.DataFrame, parameters: pd.DataFrame, cost: str) -> pd.DataFrame:
    """The columns that users get. `cost` is the objective's name for that."""
    is_in = [runs["stage"] == Stage.TUNE, runs["stage"].isin(ABLATING)]
    table = runs.assign(phase=np.select(is_in, ["tune", "ablate"], "confirm"))[_COLUMNS]
    if runs["cutoff"].notna().any():
        table["cutoff"] = runs["cutoff"]
    figures = [own or {} for own in runs["figures"]] if runs["figures"].notna().any() else []
    for name in dict.fromkeys(itertools.chain(*figures)):
        is_taken = name in (*_COLUMNS, cost, "cutoff", "message", *parameters)
        table[f"figures.{name}" if is_taken else name] = _exact([own.get(name) for own in figures])
    table = table.join(parameters, on="configuration")
    return table.assign(message=runs["message"]) if runs["message"].notna().any() else table


def configurations_frame(
    runs: pd.DataFrame, references: References, objective: Objective
) -> pd.DataFrame:
    """One row for each configuration that has runs.

    The statistics cover the stage in which it first ran, so an array's rows stay comparable.
    `failed` counts the failures of all stages.
    """
    further = [name for name in runs.columns if name.startswith(FURTHER)]
    runs = runs[["configuration", "stage", "instance", "value", "cost", *further]]
    first_stage = runs.groupby("configuration")["stage"].transform("first")
    own = runs[runs["stage"] == first_stage].astype({"value": float}).groupby("configuration")
    table = own.agg(
        stage=("stage", "first"),
        runs=("cost", "size"),
        value_mean=("value", "mean"),
        value_best=("value", "max" if references.direction == "maximize" else "min"),
        value_std=("value", "std"),
        cost_mean=("cost", "mean"),
        cost_best=("cost", "min"),
        cost_std=("cost", "std"),
        **{name: (name, "mean") for name in further},
    )
    table.insert(2, "failed", runs["cost"].isna().groupby(runs["configuration"]).sum())
    # The confirmation has no say in a ranking, except for a baseline that ran nowhere else.
    chosen_on = runs["stage"].isin([Stage.TUNE, Stage.RUNOFF])
    only_confirmed = (runs["stage"] == Stage.CONFIRM) & (first_stage == Stage.CONFIRM)
    table.insert(0, "estimate", estimates(runs[chosen_on | only_confirmed], objective))
    return table


def estimates(runs: pd.DataFrame, objective: Objective) -> "pd.Series[float]":
    """Each configuration's mean cost. Disasters count in full, and apart from the other runs, in
    whose noise they would else drown every difference."""
    costs, by = runs["cost"].to_numpy(), runs["configuration"]
    is_disaster = disasters(costs, runs["instance"].factorize()[0])
    if not is_disaster.any():
        return _shrunk(runs)
    lost = pd.Series(penalized(costs, objective.price) * is_disaster, runs.index).groupby(by).mean()
    shares = pd.Series(~is_disaster, runs.index).groupby(by).mean()
    return (shares * _shrunk(runs[~is_disaster])).fillna(0) + lost


def _shrunk(runs: pd.DataFrame) -> "pd.Series[float]":
    """Each configuration's mean cost, less its instances' effects and shrunk for luck.

    The shrinking is empirical Bayes: towards the mean of all, by the share of the spread between
    configurations that noise explains.
    """
    by = runs["configuration"]
    adjusted = runs["cost"] - runs.groupby("instance")["cost"].transform("mean")
    level = runs.groupby("instance")["cost"].mean().mean()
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


def parameters_frame(configurations: Mapping[int, Params], names: list[str]) -> pd.DataFrame:
    def column(name: str) -> "pd.Series[Any]":
        """An inactive parameter is NaN, and so differs from the level None."""
        values = [params.get(name, np.nan) for params in configurations.values()]
        return pd.Series(values, dtype=object) if None in values else _exact(values)

    columns = {f"params.{name}": column(name) for name in names}
    return pd.DataFrame(columns).set_axis(list(configurations))


def _compact(runs: Iterator[FinishedRun], columns: Mapping[str, Objective]) -> pd.DataFrame:
    """Reads a part at a time, since a row takes ten times the memory as Python objects."""
    values: list[Any] = []
    parts: list[pd.DataFrame] = []
    while (rows := list(itertools.islice(runs, 10_000))) or not parts:
        values += [run.value for run in rows]
        part = pd.DataFrame(rows, columns=list(FinishedRun._fields)).drop(
            columns=["value", "curve"]
        )
        numbers = {name: pd.to_numeric(part[name]) for name in ("evaluations", "seconds")}
        part["cutoff"] = part["cutoff"].astype(float)
        for column, objective in columns.items():
            figure, is_time = objective.settings.figure, bool(objective.settings.cutoff)
            part[column] = np.array([measured(run, figure, is_time) for run in rows], float)
        parts.append(part.assign(**numbers).astype({"message": "str"}))
    return pd.concat(parts, ignore_index=True).assign(value=_exact(values))


def _exact(values: list[Any]) -> "pd.Series[Any]":
    """The usual column, unless floats would round a large whole number."""
    large = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    nothing = all(value is None for value in values)
    return pd.Series(values, dtype=object if large else float if nothing else None)
