"""Solvers or parameter sets side by side on their common instances, as papers compare them."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from instances.errors import InputError
from solvers.parameters import show_all
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.objectives.objective import Wording
from tuning.objectives.references import KINDS, InstanceRow, References
from tuning.space.parameter import Floats

_TIE = 9  # decimals of a cost; beyond them two means differ only by rounding


class Compared(NamedTuple):
    costs: pd.DataFrame
    contenders: pd.DataFrame
    pairs: pd.DataFrame
    friedman_p: float | None
    warnings: list[str]
    wording: Wording


class _Contender(NamedTuple):
    name: str
    snapshot: Snapshot
    configuration: int
    is_tuned: bool


def compare_studies(folders: Sequence[Path], defaults: bool) -> Compared:
    if not folders or len({folder.resolve() for folder in folders}) < len(folders):
        raise InputError("name one or more studies' folders, and each only once.")
    snapshots = list(map(Snapshot, folders))
    if len({snapshot.references.direction for snapshot in snapshots}) > 1:
        raise InputError("some of these studies minimize and some maximize. Compare one kind.")
    if len({snapshot.study.objective for snapshot in snapshots}) > 1:
        raise InputError("these studies have different objectives. Compare one kind.")
    contenders = list(_contenders(snapshots, defaults or len(snapshots) == 1))
    common = _common(snapshots)
    rows = [min(alike, key=lambda row: KINDS.index(row.reference_kind)) for alike in common]
    parts = []
    for contender in contenders:
        own = snapshots.index(contender.snapshot)
        ids = {alike[own].id: k for k, alike in enumerate(common)}
        runs = contender.snapshot.confirming_runs(contender.configuration)
        runs = runs.assign(instance_id=runs["instance_id"].map(ids), contender=contender.name)
        parts.append(runs.dropna(subset="instance_id"))
    runs = pd.concat(parts, ignore_index=True)
    outcomes = outcomes_of(runs)
    objective = snapshots[0].study.objective(References(rows, snapshots[0].references.direction))
    objective.calibrate(outcomes)
    runs["cost"] = objective.penalized(objective.costs(outcomes), outcomes.instances)
    costs = runs.pivot_table("cost", "instance_id", "contender")[[one.name for one in contenders]]
    costs = costs.set_axis(pd.Index([row.name for row in rows], name="instance"))

    rounded = costs.round(_TIE)
    table = pd.DataFrame(
        {objective.wording.name: costs.mean(), "rank": rounded.rank(axis=1).mean()}
    )
    table["best_on"] = rounded.eq(rounded.min(axis=1), axis=0).sum()
    friedman = None
    if len(contenders) > 2 and len(costs) > 1 and np.ptp(rounded.to_numpy(), axis=1).any():
        friedman = float(scipy.stats.friedmanchisquare(*rounded.to_numpy().T).pvalue)
    warnings = list(_doubts(contenders, snapshots, common, int(np.isnan(outcomes.values).sum())))
    table = table.sort_values("rank", kind="stable")
    return Compared(costs, table, _pairs(costs), friedman, warnings, objective.wording)


def holm(p: Floats) -> Floats:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def _pairs(costs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in itertools.combinations(costs, 2):
        lead = (costs[second] - costs[first]).round(_TIE).to_numpy()
        p = scipy.stats.wilcoxon(lead[lead != 0]).pvalue if lead.any() else 1.0
        rows.append([first, second, (lead > 0).sum(), (lead == 0).sum(), (lead < 0).sum(), p])
    table = pd.DataFrame(rows, columns=["first", "second", "wins", "ties", "losses", "p"])
    return table.assign(p_holm=holm(table["p"].to_numpy()))


def _contenders(snapshots: Sequence[Snapshot], defaults: bool) -> Iterator[_Contender]:
    names = [snapshot.study.name for snapshot in snapshots]
    for snapshot, name in zip(snapshots, names, strict=True):
        name = name if names.count(name) == 1 else str(snapshot.folder)
        ours, baseline = snapshot.conclusion.recommended, snapshot.conclusion.baseline
        chose = (snapshot.configurations["stage"] == "tune").sum() > 1
        yield _Contender(name, snapshot, ours, bool(chose))
        if defaults and (ours != baseline or len(snapshots) == 1):
            yield _Contender(f"{name} (defaults)", snapshot, baseline, False)


def _common(snapshots: Sequence[Snapshot]) -> list[list[InstanceRow]]:
    """Each study's row of each instance. Ours are known by their numbers, whatever their names.
    A user's solver reads its own files, so beside one of ours only their names can tell."""
    by_name = len({snapshot.study.target.reads_instances for snapshot in snapshots}) > 1
    keyed = [
        {
            Path(row.name).name if by_name else row.checksum: row
            for row in snapshot.references.instances
        }
        for snapshot in snapshots
    ]
    if keys := [key for key in keyed[0] if all(key in rows for rows in keyed)]:
        return [[rows[key] for rows in keyed] for key in keys]
    raise InputError("these studies have no instance in common. Run them on the same ones.")


def _doubts(
    contenders: list[_Contender],
    snapshots: list[Snapshot],
    common: list[list[InstanceRow]],
    failed: int,
) -> Iterator[str]:
    if len(limits := {show_all(r.study.limits) or "none" for r in snapshots}) > 1:
        yield f"the studies' limits differ: {'; '.join(sorted(limits))}."
    for one in contenders:
        trained = sum(alike[snapshots.index(one.snapshot)].role == "train" for alike in common)
        if trained and one.is_tuned:
            yield f"{one.name} was tuned on {trained} of these instances, which favours it."
    if len(common) < 6:
        yield "with fewer than 6 instances, Wilcoxon's p cannot fall below 0.05."
    if failed:
        yield f"{failed} runs failed. Each counts as worse than any success on its instance."
