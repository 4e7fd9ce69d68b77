"""The record as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from solvers.parameters import Params
from tuning.objectives.failures import disasters, penalized
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.runs.blocks import ABLATING, CHOOSING, Stage
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Ints

FURTHER = "objectives."  # before a further objective's figure: its cost, in its own unit
MEASURED = "measured."  # before any objective's figure: what `Objective.measure` gives
PART = 10_000  # runs that are read at a time, as each takes ten times the memory as objects
_COLUMNS = [
    *("configuration", "phase", "stage", "instance", "seed", "status"),
    *("value", "cost", "evaluations", "seconds", "node"),
]


def runs_frame(runs: Iterable[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    """Gives the runs with their costs and instance names, in an order that timing has no part in.

    Args:
        runs: from the record.
        objectives: their scales that are still open are fixed by these runs, stage by stage.
    """
    frame = _read_in_parts(iter(runs), objectives)
    outcomes = outcomes_of(frame)
    stages = _places(frame["stage"], Stage)
    for stage in np.unique(stages):
        objectives.calibrate(outcomes.at(np.flatnonzero(stages == stage)))
    frame["cost"] = objectives.lead.costs(outcomes)
    for objective in objectives.further:
        frame[column_of(objective.figure)] = objective.costs(outcomes) * objective.quoted(1)
    names = pd.DataFrame(objectives.references.instances)["name"]
    frame["instance"] = names.array.take(outcomes.instances)
    order = np.lexsort((frame["block"], frame["configuration"], stages))
    for name in frame:  # one at a time, which saves a copy of all
        frame[name] = frame[name].array.take(order)
    return frame


def column_of(figure: str) -> str:
    """Of a further objective, in its own unit."""
    return f"{FURTHER}{figure}"


def outcomes_of(runs: pd.DataFrame) -> Outcomes:
    """Gives some rows of a `runs_frame` as the objectives take them."""
    measured = [name for name in runs.columns if name.startswith(MEASURED)]
    return Outcomes(
        instances=runs["instance_id"].to_numpy(int),
        statuses=_places(runs["status"], STATUS_CODES).astype(np.int8),
        seconds=runs["seconds"].to_numpy(float),
        figures={name.removeprefix(MEASURED): runs[name].to_numpy(float) for name in measured},
    )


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


def configurations_frame(runs: pd.DataFrame, objectives: Objectives) -> pd.DataFrame:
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
        value_best=("value", "max" if objectives.references.direction == "maximize" else "min"),
        value_std=("value", "std"),
        cost_mean=("cost", "mean"),
        cost_best=("cost", "min"),
        cost_std=("cost", "std"),
        **{name: (name, "mean") for name in further},
    )
    table.insert(2, "failed", runs["cost"].isna().groupby(runs["configuration"]).sum())
    # The confirmation has no say in a ranking, except for a baseline that ran nowhere else.
    chosen_on = runs["stage"].isin(CHOOSING)
    only_confirmed = (runs["stage"] == Stage.CONFIRM) & (first_stage == Stage.CONFIRM)
    table.insert(0, "estimate", estimates(runs[chosen_on | only_confirmed], objectives.lead))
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


def _read_in_parts(runs: Iterator[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    values: list[Any] = []
    parts: list[pd.DataFrame] = []
    while True:
        rows = list(itertools.islice(runs, PART))
        values += [run.outcome.value for run in rows]
        if rows or not parts:
            parts.append(_frame_of(rows, objectives))
        if len(rows) < PART:
            return pd.concat(parts, ignore_index=True).assign(value=_exact(values))


def _frame_of(runs: list[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    outcomes = [run.outcome for run in runs]
    columns = {
        "configuration": np.array([run.configuration for run in runs], int),
        "stage": pd.array([run.stage for run in runs], "str"),
        "block": np.array([run.block for run in runs], int),
        "instance_id": np.array([run.instance for run in runs], int),
        "seed": np.array([run.seed for run in runs], int),
        "cutoff": np.array([run.cutoff for run in runs], float),
        "node": pd.array([run.node for run in runs], "str"),
        "finished": np.array([run.finished for run in runs], float),
        "status": pd.array([str(outcome.status) for outcome in outcomes], "str"),
        "evaluations": pd.to_numeric([outcome.evaluations for outcome in outcomes]),
        "seconds": np.array([outcome.seconds for outcome in outcomes], float),
        "message": pd.array([outcome.message for outcome in outcomes], "str"),
        "figures": pd.Series([outcome.figures for outcome in outcomes], dtype=object),
    }
    for objective in objectives:
        measured = [objective.measure(run) for run in runs]
        columns[MEASURED + objective.figure] = np.array(measured, float)
    return pd.DataFrame(columns)


def _places(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Gives the place of each of the column's entries among the names."""
    return np.asarray(pd.Index([str(name) for name in names]).get_indexer(pd.Index(column)))


def _exact(values: list[Any]) -> "pd.Series[Any]":
    """The usual column, unless floats would round a large whole number."""
    large = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    nothing = all(value is None for value in values)
    return pd.Series(values, dtype=object if large else float if nothing else None)
