"""The record as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from solvers.parameters import Params
from tuning.objectives.answers import answer_of
from tuning.objectives.failures import disasters, penalized
from tuning.objectives.objective import Objective
from tuning.objectives.objectives import Objectives
from tuning.objectives.outcomes import STATUS_CODES, Outcomes
from tuning.runs.blocks import ABLATING, CHOOSING, Stage
from tuning.runs.limits import Fidelities
from tuning.runs.outcome import Status
from tuning.runs.run import FinishedRun
from tuning.space.parameter import Ints

FURTHER = "objectives."  # before a further objective's figure: its cost, in its own unit
MEASURED = "measured."  # before any objective's figure: what `Objective.measure` gives
ARRIVAL = "arrival"  # the column with each run's place in the order in which they were recorded
RUNS_PER_PART = 10_000  # that are read at a time, as each takes ten times the memory as objects
LARGEST_EXACT_INTEGER = 2**53  # that a float holds
_RESULT_COLUMNS = [
    "configuration",
    "phase",
    "stage",
    "instance",
    "seed",
    "status",
    "value",
    "cost",
    "evaluations",
    "seconds",
    "node",
]


def runs_frame(runs: Iterable[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    """Gives the runs with their costs and instance names, in an order that timing has no part in.

    The short runs come first, and only they have a `fidelity`.

    Args:
        runs: from the record.
        objectives: their scales that are still open are fixed by these runs, stage by stage.
    """
    frame = _read_in_parts(map(objectives.answers.checked_run, runs), objectives)
    outcomes = outcomes_of(frame)
    stages = _places(frame["stage"], Stage)
    is_short = frame["fidelity"].notna().to_numpy()
    for stage in np.unique(stages):
        objectives.calibrate(outcomes.at(np.flatnonzero((stages == stage) & ~is_short)))
    objectives.calibrate(outcomes.at(np.flatnonzero(is_short)))  # where no full run has been
    frame["cost"] = objectives.lead.costs(outcomes)
    for objective in objectives.further:
        frame[column_of(objective.figure)] = objective.costs(outcomes) * objective.quoted(1)
    names = pd.DataFrame(objectives.references.instances)["name"]
    frame["instance"] = names.array.take(outcomes.instances)
    order = np.lexsort((frame["block"], frame["configuration"], stages, ~is_short))
    for name in frame:  # one at a time, which saves a copy of all
        frame[name] = frame[name].array.take(order)
    frame[ARRIVAL] = order
    return frame


def column_of(figure: str) -> str:
    """Gives the name of the column that has a further objective's costs, in their own unit."""
    return f"{FURTHER}{figure}"


def outcomes_of(runs: pd.DataFrame) -> Outcomes:
    """Gives some rows of a `runs_frame` as the objectives take them."""
    measured = [name for name in runs.columns if name.startswith(MEASURED)]
    return Outcomes(
        instances=runs["instance_id"].to_numpy(int),
        statuses=_places(runs["status"], STATUS_CODES).astype(np.int8),
        seconds=runs["seconds"].to_numpy(float),
        figures={name.removeprefix(MEASURED): runs[name].to_numpy(float) for name in measured},
        answers=runs["answer"].to_numpy(float),
    )


def failed_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Gives the rows of a `runs_frame` whose runs have failed."""
    return runs[runs["message"].notna()]


def results_frame(
    runs: pd.DataFrame, parameters: pd.DataFrame, cost: str, fidelities: Fidelities | None
) -> pd.DataFrame:
    """Gives the runs with the columns that users get.

    Args:
        runs: a `runs_frame`.
        parameters: a `parameters_frame`.
        cost: the objective's name for a cost.
        fidelities: the study's limit that is a range, if one is.
    """
    is_tuning = runs["stage"] == Stage.TUNE
    is_ablating = runs["stage"].isin(ABLATING)
    phases = np.select([is_tuning, is_ablating], ["tune", "ablate"], default="confirm")
    table = runs.assign(phase=phases)[_RESULT_COLUMNS]
    if runs["cutoff"].notna().any():
        table["cutoff"] = runs["cutoff"]
    if fidelities:
        table["fidelity"] = fidelity_column(runs, fidelities)

    taken = {*table, cost, "cutoff", "message", *parameters}
    for name, column in _figure_columns(runs):
        heading = f"figures.{name}" if name in taken else name
        table[heading] = column

    table = table.join(parameters, on="configuration")
    if runs["message"].notna().any():
        table["message"] = runs["message"]
    return table


def fidelity_column(runs: pd.DataFrame, fidelities: Fidelities) -> "pd.Series[Any]":
    """Gives the fidelity of each run of a `runs_frame`, of the type that the study gave them."""
    return runs["fidelity"].fillna(fidelities.high).astype(int if fidelities.is_whole else float)


def configurations_frame(runs: pd.DataFrame, objectives: Objectives) -> pd.DataFrame:
    """Gives a row for each configuration that has runs.

    The statistics cover the stage in which it first ran, so an array's rows stay comparable.
    `failed` counts the failures of all stages.

    Args:
        runs: a `runs_frame`.
        objectives: those of the study.
    """
    further = [name for name in runs.columns if name.startswith(FURTHER)]
    is_wrong = runs["status"] == Status.WRONG
    runs = runs[["configuration", "stage", "instance", "value", "cost", *further]]
    runs = runs.assign(value=runs["value"].mask(is_wrong))
    first_stage = runs.groupby("configuration")["stage"].transform("first")
    first_runs = runs[runs["stage"] == first_stage].astype({"value": float})
    best = "max" if objectives.references.direction == "maximize" else "min"
    table = first_runs.groupby("configuration").agg(
        stage=("stage", "first"),
        runs=("cost", "size"),
        value_mean=("value", "mean"),
        value_best=("value", best),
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
    """Estimates each configuration's mean cost.

    Disasters count in full, and apart from the other runs, in whose noise they would else drown
    every difference.

    Args:
        runs: some rows of a `runs_frame`.
        objective: the study's first.
    """
    costs = runs["cost"].to_numpy()
    instances, _ = runs["instance"].factorize()
    is_disaster = disasters(costs, instances)
    if not is_disaster.any():
        return _shrunk_means(runs)

    configurations = runs["configuration"]
    disaster_costs = np.where(is_disaster, penalized(costs, objective.price), 0)
    from_disasters = pd.Series(disaster_costs, runs.index).groupby(configurations).mean()
    ordinary_shares = pd.Series(~is_disaster, runs.index).groupby(configurations).mean()
    from_ordinary_runs = ordinary_shares * _shrunk_means(runs[~is_disaster])
    return from_ordinary_runs.fillna(0) + from_disasters


def parameters_frame(configurations: Mapping[int, Params], names: list[str]) -> pd.DataFrame:
    """Gives a row for each configuration, and a column `params.NAME` for each parameter.

    An inactive parameter is NaN, and so differs from the level None.

    Args:
        configurations: the parameters of each, by its number.
        names: those of the parameters, in the order of the columns.
    """
    columns = {}
    for name in names:
        values = [params.get(name, np.nan) for params in configurations.values()]
        if None in values:
            columns[f"params.{name}"] = pd.Series(values, dtype=object)
        else:
            columns[f"params.{name}"] = _exact_column(values)
    return pd.DataFrame(columns).set_axis(list(configurations))


def _figure_columns(runs: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[Any]"]]:
    """Gives the name and the column of each further figure that the solver has reported."""
    if not runs["figures"].notna().any():
        return
    figures_by_run = [figures or {} for figures in runs["figures"]]
    for name in dict.fromkeys(itertools.chain.from_iterable(figures_by_run)):
        yield name, _exact_column([figures.get(name) for figures in figures_by_run])


def _shrunk_means(runs: pd.DataFrame) -> "pd.Series[float]":
    """Gives each configuration's mean cost, less its instances' effects and shrunk for luck.

    The shrinking is empirical Bayes: towards the mean of all, by the share of the spread between
    configurations that noise explains.
    """
    by_instance = runs.groupby("instance")["cost"]
    adjusted = runs["cost"] - by_instance.transform("mean")
    by_configuration = adjusted.groupby(runs["configuration"])
    means = by_configuration.mean()
    noise = _noise_of_a_run(adjusted, runs) / by_configuration.size()
    if len(means) > 1 and noise.mean() > 0:
        # The floor keeps the order visible where noise explains everything.
        spread = max(float(np.var(means, ddof=1)) - noise.mean(), noise.mean() / 100)
        means = means * spread / (spread + noise)
    shrunk: pd.Series[float] = means + by_instance.mean().mean()
    return shrunk


def _noise_of_a_run(costs: "pd.Series[float]", runs: pd.DataFrame) -> float:
    """Gives the variance of costs between seeds, or between instances if each has one seed.

    It is 0 if no configuration has run twice.
    """
    for keys in (["configuration", "instance"], ["configuration"]):
        groups = costs.groupby([runs[key] for key in keys])
        freedom = len(runs) - groups.ngroups
        if freedom:
            residuals = costs - groups.transform("mean")
            return float((residuals**2).sum() / freedom)
    return 0


def _read_in_parts(runs: Iterator[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    values: list[Any] = []  # their column's type depends on all of them
    parts: list[pd.DataFrame] = []
    while part := list(itertools.islice(runs, RUNS_PER_PART)):
        values += [run.outcome.value for run in part]
        parts.append(_frame_of(part, objectives))
    if not parts:
        parts.append(_frame_of([], objectives))
    return pd.concat(parts, ignore_index=True).assign(value=_exact_column(values))


def _frame_of(runs: list[FinishedRun], objectives: Objectives) -> pd.DataFrame:
    outcomes = [run.outcome for run in runs]
    columns = {
        "configuration": np.array([run.configuration for run in runs], int),
        "stage": pd.array([run.stage for run in runs], "str"),
        "block": np.array([run.block for run in runs], int),
        "instance_id": np.array([run.instance for run in runs], int),
        "seed": np.array([run.seed for run in runs], int),
        "cutoff": np.array([run.cutoff for run in runs], float),
        "fidelity": np.array([run.fidelity for run in runs], float),
        "node": pd.array([run.node for run in runs], "str"),
        "finished": np.array([run.finished for run in runs], float),
        "status": pd.array([str(outcome.status) for outcome in outcomes], "str"),
        "evaluations": pd.to_numeric([outcome.evaluations for outcome in outcomes]),
        "seconds": np.array([outcome.seconds for outcome in outcomes], float),
        "message": pd.array([outcome.message for outcome in outcomes], "str"),
        "answer": np.array([answer_of(outcome) for outcome in outcomes], float),
        "figures": pd.Series([outcome.figures for outcome in outcomes], dtype=object),
    }
    for objective in objectives:
        measured = [objective.measure(run) for run in runs]
        columns[MEASURED + objective.figure] = np.array(measured, float)
    return pd.DataFrame(columns)


def _places(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Gives the place of each of the column's entries among the names."""
    return np.asarray(pd.Index([str(name) for name in names]).get_indexer(pd.Index(column)))


def _exact_column(values: list[Any]) -> "pd.Series[Any]":
    """Gives the column that pandas would make, unless floats would round a large whole number."""
    if any(isinstance(value, int) and abs(value) > LARGEST_EXACT_INTEGER for value in values):
        return pd.Series(values, dtype=object)
    if all(value is None for value in values):
        return pd.Series(values, dtype=float)
    return pd.Series(values)
