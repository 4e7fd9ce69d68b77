"""Solvers or parameter sets side by side on their common instances, as papers compare them."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import show_all
from swarmtune.errors import InputError, plural
from tuning.analysis.matching import matched
from tuning.analysis.rank_tests import friedman, holm, wilcoxon
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.judge.confirmation import ROUNDING
from tuning.objectives.objective import Objective, Wording
from tuning.objectives.references import KINDS, InstanceRow, References
from tuning.runs.blocks import Stage

LEAST_PAIRS = 6  # untied ones, for a p below 0.05
# Effort is unequal if one contender's mean is so many times another's.
UNEQUAL = 1.1
UNEQUAL_SECONDS = 2  # where no limit in seconds was set, and so none was meant to be equal
LEAST_SECONDS = 0.1  # of a difference; less may be a program's start

_CommonInstances = list[list[InstanceRow]]  # for each instance, its row in each study


class Compared(NamedTuple):
    """What a comparison of studies has found.

    Attributes:
        costs: a row for each instance, with each contender's mean cost.
        contenders: a row for each contender, the best mean rank first.
        pairs: a row for each pair of contenders, with Wilcoxon's test.
        friedman_p: the result of Friedman's test, if three or more contenders differ.
        warnings: what makes the comparison unfair or weak.
        wording: the words for the costs.
    """

    costs: pd.DataFrame
    contenders: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None
    warnings: list[str]
    wording: Wording


class _Contender(NamedTuple):
    """A study's recommendation, or its baseline.

    Attributes:
        study: the place of its study among those that are compared.
        runs: those that confirmed it.
        is_tuned: whether it was chosen among several configurations.
    """

    name: str
    study: int
    runs: pd.DataFrame
    is_tuned: bool


def compare_studies(folders: Sequence[Path], defaults: bool) -> Compared:
    """Compares the recommendations of finished studies, by the runs that confirmed them.

    Args:
        folders: those of the studies.
        defaults: whether each study's baseline takes part. That of a single study always does.
    """
    snapshots = _comparable_studies(folders)
    contenders = list(_contenders(snapshots, defaults))
    common = _common_instances(snapshots, contenders)
    instances = [_with_most_trusted_reference(rows) for rows in common]
    references = References(instances, snapshots[0].references.direction)
    objective = snapshots[0].objectives.against(references).lead

    runs = _costed_runs(contenders, common, objective)
    costs = runs.pivot_table(values="cost", index="instance_id", columns="contender")
    costs = costs[[contender.name for contender in contenders]]
    costs = costs.set_axis(pd.Index([instance.name for instance in instances], name="instance"))
    rounded = _with_ties(costs, objective.tolerance)

    table = pd.DataFrame({objective.wording.name: costs.mean()})
    table["rank"] = rounded.rank(axis=1).mean()
    table["best_on"] = rounded.eq(rounded.min(axis=1), axis=0).sum()
    pairs = _pairs(rounded)
    warnings = list(_unfairness(contenders, snapshots, common))
    warnings += _unequal_effort(runs, contenders, snapshots)
    warnings += _weaknesses(pairs, len(common))
    failures = runs["message"].notna().groupby(runs["contender"]).sum()
    if failures.any():
        table["failed"] = failures
        warnings.append(_failure_warning(failures.sum(), objective))
    return Compared(
        costs=costs,
        contenders=table.sort_values("rank", kind="stable"),
        pairs=pairs,
        friedman_p=_friedman_p(rounded),
        warnings=warnings,
        wording=objective.wording,
    )


def _comparable_studies(folders: Sequence[Path]) -> list[Snapshot]:
    """Reads the studies, and refuses them unless they agree in their first objective."""
    if not folders or len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("name one or more studies' folders, and each only once.")
    snapshots = [Snapshot(folder) for folder in folders]
    if len({snapshot.references.direction for snapshot in snapshots}) > 1:
        raise InputError("some of these studies minimize and some maximize. Compare one kind.")
    if len({_cost_rule(snapshot.objectives.lead) for snapshot in snapshots}) > 1:
        raise InputError("these studies have different objectives. Compare one kind.")
    return snapshots


def _cost_rule(objective: Objective) -> tuple[object, ...]:
    """Gives all that decides the cost of a run in an objective."""
    settings = objective.settings
    return (
        objective.figure,
        objective.direction,
        objective.cutoff,
        settings.kind,
        settings.failure,
        settings.penalty,
        settings.remaining,
    )


def _contenders(snapshots: Sequence[Snapshot], defaults: bool) -> Iterator[_Contender]:
    is_alone = len(snapshots) == 1
    for study, name in enumerate(_distinct_names(snapshots)):
        snapshot = snapshots[study]
        recommended = snapshot.conclusion.recommended
        baseline = snapshot.conclusion.baseline
        tried = int((snapshot.configurations["stage"] == Stage.TUNE).sum())
        yield _Contender(name, study, snapshot.confirming_runs(recommended), is_tuned=tried > 1)
        if is_alone or (defaults and recommended != baseline):
            runs = snapshot.confirming_runs(baseline)
            yield _Contender(f"{name} (defaults)", study, runs, is_tuned=False)


def _distinct_names(snapshots: Sequence[Snapshot]) -> Iterator[str]:
    """Gives each study's name, or its folder if the name could also mean another contender."""
    names = [snapshot.study.name for snapshot in snapshots]
    taken = names + [f"{name} (defaults)" for name in names]
    for snapshot in snapshots:
        name = snapshot.study.name
        if taken.count(name) > 1:
            name = str(snapshot.folder)
        if taken.count(name) > 1:  # the folder is called like the study
            name = f"./{name}"
        yield name


def _common_instances(
    snapshots: Sequence[Snapshot], contenders: Sequence[_Contender]
) -> _CommonInstances:
    """Gives the instances on which all contenders were confirmed."""
    # Our instances are known by their numbers, whatever their names. A user's solver reads its own
    # files, so beside one of ours only their names can tell.
    by_name = len({snapshot.study.target.reads_instances for snapshot in snapshots}) > 1
    common = matched([snapshot.references.instances for snapshot in snapshots], by_name)
    for contender in contenders:
        confirmed_on = set(contender.runs["instance"])
        common = [rows for rows in common if rows[contender.study].name in confirmed_on]
    if not common:
        raise InputError("these studies have no instance in common. Run them on the same ones.")
    return common


def _with_most_trusted_reference(rows: Sequence[InstanceRow]) -> InstanceRow:
    return min(rows, key=lambda row: KINDS.index(row.reference_kind))


def _costed_runs(
    contenders: Sequence[_Contender], common: _CommonInstances, objective: Objective
) -> pd.DataFrame:
    """Gives all contenders' runs on the common instances, with costs against the same references.

    A further objective's columns are NaN for a study that lacks it. Only the first is read.
    """
    parts = []
    for contender in contenders:
        places = {rows[contender.study].id: place for place, rows in enumerate(common)}
        instance_ids = contender.runs["instance_id"].map(places)
        part = contender.runs.assign(instance_id=instance_ids, contender=contender.name)
        parts.append(part.dropna(subset="instance_id"))
    runs = pd.concat(parts, ignore_index=True)
    outcomes = outcomes_of(runs)
    objective.calibrate(outcomes)
    runs["cost"] = objective.priced_costs(outcomes)
    return runs


def _with_ties(costs: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Makes the means on an instance equal where they differ only by rounding."""
    table = costs.to_numpy(copy=True)
    for row in table:
        for lower, higher in itertools.pairwise(np.argsort(row)):
            if row[higher] - row[lower] <= tolerance + ROUNDING * abs(row[lower]):
                row[higher] = row[lower]
    return pd.DataFrame(table, costs.index, costs.columns)


def _friedman_p(costs: pd.DataFrame) -> float | None:
    table = costs.to_numpy()
    instances, contenders = table.shape
    if contenders < 3 or instances < 2 or not np.ptp(table, axis=1).any():
        return None
    return friedman(table)


def _pairs(costs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in itertools.combinations(costs, 2):
        # Leads that agree in nine digits tie in Wilcoxon's ranks.
        leads = np.array([float(f"{lead:.9g}") for lead in costs[second] - costs[first]])
        wins = (leads > 0).sum()
        ties = (leads == 0).sum()
        losses = (leads < 0).sum()
        rows.append([first, second, wins, ties, losses, wilcoxon(leads)])
    table = pd.DataFrame(rows, columns=["first", "second", "wins", "ties", "losses", "p"])
    return table.assign(p_holm=holm(table["p"].to_numpy()))


def _unfairness(
    contenders: Sequence[_Contender], snapshots: Sequence[Snapshot], common: _CommonInstances
) -> Iterator[str]:
    """Gives a warning for each way in which the studies did not meet on equal terms."""
    limits = {show_all(snapshot.study.limits) or "none" for snapshot in snapshots}
    if len(limits) > 1:
        yield f"the studies' limits differ: {'; '.join(sorted(limits))}."
    for contender in contenders:
        trained = sum(rows[contender.study].role == "train" for rows in common)
        if trained and contender.is_tuned:
            yield f"{contender.name} was tuned on {trained} of these instances, which favours it."
    most = max(len(snapshot.references.instances) for snapshot in snapshots)
    if len(common) < most:
        yield f"only {len(common):,} of {most:,} instances were confirmed in all these studies."


def _unequal_effort(
    runs: pd.DataFrame, contenders: Sequence[_Contender], snapshots: Sequence[Snapshot]
) -> Iterator[str]:
    """Warns where the runs of several studies spent unequal amounts, whatever their limits say."""
    studies = [snapshot.study for snapshot in snapshots]
    if len(studies) < 2 or "cutoff" in studies[0].limits:  # then effort is one of the results
        return
    # A run that reaches a target ends early, so only the longest shows what it could spend.
    measure = "max" if any("target" in study.limits for study in studies) else "mean"
    successes = runs[runs["message"].isna()].astype({"evaluations": float, "seconds": float})
    spent = successes.groupby("contender")[["evaluations", "seconds"]].agg(measure)

    has_seconds_limit = any("seconds" in study.limits for study in studies)
    margins = {
        "evaluations": (UNEQUAL, 0),
        "seconds": (UNEQUAL if has_seconds_limit else UNEQUAL_SECONDS, LEAST_SECONDS),
    }
    for unit, (ratio, least) in margins.items():
        known = spent[unit].dropna()
        is_unequal = known.max() > max(ratio * known.min(), known.min() + least)
        if is_unequal and unit != studies[0].objectives.lead.figure:
            yield (
                f"the effort differs: a run of {known.idxmax()} took {_amount(known.max())} "
                f"{unit}, and one of {known.idxmin()} took {_amount(known.min())}."
            )
    for contender in contenders:
        is_unknown = contender.name in spent.index[spent["evaluations"].isna()]
        if is_unknown and "evaluations" in studies[contender.study].limits:
            yield f"{contender.name} gives no `evaluations`, so it may not have kept to its limit."


def _amount(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _weaknesses(pairs: pd.DataFrame, instances: int) -> Iterator[str]:
    """Gives a warning wherever the instances are too few for Wilcoxon's test."""
    if instances < LEAST_PAIRS:
        yield f"with fewer than {LEAST_PAIRS} instances, Wilcoxon's p cannot fall below 0.05."
        return
    for pair in pairs.to_dict("records"):
        untied = pair["wins"] + pair["losses"]
        if untied < LEAST_PAIRS:
            yield (
                f"{pair['first']} and {pair['second']} differ on only "
                f"{plural(untied, 'instance')}. With fewer than {LEAST_PAIRS}, Wilcoxon's p cannot "
                "fall below 0.05."
            )


def _failure_warning(failures: int, objective: Objective) -> str:
    price = "the studies' `failure`"
    if objective.price is None:
        price = "far worse than any success"
    return f"{plural(failures, 'run')} failed. Each counts as {price}."
