"""Solvers or parameter sets side by side on their common instances, as papers compare them."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import show_all
from swarmtune.errors import InputError, plural
from tuning.analysis.rank_tests import friedman, holm, wilcoxon
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import outcomes_of
from tuning.judge.confirmation import ROUNDING
from tuning.objectives.objective import Wording
from tuning.objectives.references import KINDS, InstanceRow, References

LEAST_PAIRS = 6  # untied ones, for a p below 0.05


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
    if len({_measure(snapshot) for snapshot in snapshots}) > 1:
        raise InputError("these studies have different objectives. Compare one kind.")
    contenders = list(_contenders(snapshots, defaults or len(snapshots) == 1))
    common = _common(snapshots, contenders)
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
    references = References(rows, snapshots[0].references.direction)
    objective = snapshots[0].objectives.against(references).lead
    objective.calibrate(outcomes)
    runs["cost"] = objective.priced_costs(outcomes)
    costs = runs.pivot_table("cost", "instance_id", "contender")[[one.name for one in contenders]]
    costs = costs.set_axis(pd.Index([row.name for row in rows], name="instance"))

    rounded = _tied(costs, objective.tolerance)
    table = pd.DataFrame(
        {objective.wording.name: costs.mean(), "rank": rounded.rank(axis=1).mean()}
    )
    table["best_on"] = rounded.eq(rounded.min(axis=1), axis=0).sum()
    if (failed := runs["message"].notna().groupby(runs["contender"]).sum()).any():
        table["failed"] = failed
    differs = len(contenders) > 2 and len(costs) > 1 and np.ptp(rounded.to_numpy(), axis=1).any()
    friedman_p, pairs = friedman(rounded.to_numpy()) if differs else None, _pairs(rounded)
    warnings = [*_doubts(contenders, snapshots, common), *_weak(pairs, len(common))]
    if failed.any():
        price = (
            "far worse than any success" if objective.price is None else "the studies' `failure`"
        )
        warnings.append(f"{plural(failed.sum(), 'run')} failed. Each counts as {price}.")
    table = table.sort_values("rank", kind="stable")
    return Compared(costs, table, pairs, friedman_p, warnings, objective.wording)


def _measure(snapshot: Snapshot) -> tuple[object, ...]:
    """Gives all that decides the cost of a run in the study's first objective."""
    lead = snapshot.objectives.lead
    return lead.settings.kind, lead.figure, lead.direction, lead.price, lead.wording.definition


def _tied(costs: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Means on an instance that differ only by rounding become equal."""
    table = costs.to_numpy(copy=True)
    for row in table:
        for lower, higher in itertools.pairwise(np.argsort(row)):
            if row[higher] - row[lower] <= tolerance + ROUNDING * abs(row[lower]):
                row[higher] = row[lower]
    return pd.DataFrame(table, costs.index, costs.columns)


def _pairs(costs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for first, second in itertools.combinations(costs, 2):
        lead = np.array([float(f"{one:.9g}") for one in costs[second] - costs[first]])  # for ties
        p = wilcoxon(lead)
        rows.append([first, second, (lead > 0).sum(), (lead == 0).sum(), (lead < 0).sum(), p])
    table = pd.DataFrame(rows, columns=["first", "second", "wins", "ties", "losses", "p"])
    return table.assign(p_holm=holm(table["p"].to_numpy()))


def _contenders(snapshots: Sequence[Snapshot], defaults: bool) -> Iterator[_Contender]:
    names = [snapshot.study.name for snapshot in snapshots]
    taken = [*names, *(f"{name} (defaults)" for name in names)]
    for snapshot, name in zip(snapshots, names, strict=True):
        name = name if taken.count(name) == 1 else str(snapshot.folder)
        name = name if name not in taken or taken.count(name) == 1 else f"./{name}"
        ours, baseline = snapshot.conclusion.recommended, snapshot.conclusion.baseline
        chose = (snapshot.configurations["stage"] == "tune").sum() > 1
        yield _Contender(name, snapshot, ours, bool(chose))
        if defaults and (ours != baseline or len(snapshots) == 1):
            yield _Contender(f"{name} (defaults)", snapshot, baseline, False)


def _common(snapshots: Sequence[Snapshot], contenders: list[_Contender]) -> list[list[InstanceRow]]:
    """Each study's row of each instance on which all contenders were confirmed."""
    met = [
        (one.snapshot, set(one.snapshot.confirming_runs(one.configuration)["instance"]))
        for one in contenders
    ]
    found = [
        alike
        for alike in matched([one.references.instances for one in snapshots], _by_name(snapshots))
        if all(alike[snapshots.index(snapshot)].name in names for snapshot, names in met)
    ]
    if not found:
        raise InputError("these studies have no instance in common. Run them on the same ones.")
    return found


def _by_name(snapshots: Sequence[Snapshot]) -> bool:
    """Our instances are known by their numbers, whatever their names. A user's solver reads its
    own files, so beside one of ours only their names can tell."""
    return len({snapshot.study.target.reads_instances for snapshot in snapshots}) > 1


def matched(studies: Sequence[Sequence[InstanceRow]], by_name: bool) -> list[list[InstanceRow]]:
    """Where a study has several instances of one file name, or of one content, the folders in
    their names keep them apart."""

    def key(row: InstanceRow, depth: int) -> tuple[str, ...]:
        parts = PurePath(row.name).parts
        return parts[-depth - 1 :] if by_name else (row.checksum, *parts[::-1][:depth])

    found, left = [], [list(rows) for rows in studies]
    for depth in range(2 + max(len(PurePath(row.name).parts) for rows in studies for row in rows)):
        groups: dict[tuple[str, ...], list[list[InstanceRow]]] = {}
        for k, rows in enumerate(left):
            for row in rows:
                groups.setdefault(key(row, depth), [[] for _ in left])[k].append(row)
        shared = [group for group in groups.values() if all(group)]
        found += [[rows[0] for rows in g] for g in shared if max(map(len, g)) == 1]
        unclear = [group for group in shared if max(map(len, group)) > 1]
        left = [[row for group in unclear for row in group[k]] for k in range(len(left))]
    return sorted(found, key=lambda alike: alike[0].id)


def _doubts(
    contenders: list[_Contender], snapshots: list[Snapshot], common: list[list[InstanceRow]]
) -> Iterator[str]:
    if len(limits := {show_all(r.study.limits) or "none" for r in snapshots}) > 1:
        yield f"the studies' limits differ: {'; '.join(sorted(limits))}."
    for one in contenders:
        trained = sum(alike[snapshots.index(one.snapshot)].role == "train" for alike in common)
        if trained and one.is_tuned:
            yield f"{one.name} was tuned on {trained} of these instances, which favours it."
    if len(common) < (most := max(len(one.references.instances) for one in snapshots)):
        yield f"only {len(common):,} of {most:,} instances were confirmed in all these studies."


def _weak(pairs: pd.DataFrame, instances: int) -> Iterator[str]:
    if instances < LEAST_PAIRS:
        yield f"with fewer than {LEAST_PAIRS} instances, Wilcoxon's p cannot fall below 0.05."
        return
    for first, second, wins, _, losses, *_ in pairs.itertuples(index=False):
        if wins + losses < LEAST_PAIRS:
            yield (
                f"{first} and {second} differ on only {plural(wins + losses, 'instance')}. With "
                f"fewer than {LEAST_PAIRS}, Wilcoxon's p cannot fall below 0.05."
            )
