"""The best configurations, as the exports, `status`, the report and MLflow list them.

A row of a table that was ended amid its runs is never among them: it may have met only the easy
instances.
"""

from collections.abc import Sequence

import pandas as pd

from solvers.parameters import Params
from tuning.analysis.groups import Group, by_group
from tuning.analysis.snapshot import Snapshot
from tuning.report.exploration import exploration_of
from tuning.space.parameter import Json


def partly_run(snapshot: Snapshot) -> list[int]:
    """Gives the configurations that a finished study left without the runs to be ranked."""
    return exploration_of(snapshot.study).partly_run(snapshot)


def leaders(snapshot: Snapshot, count: int) -> list[tuple[Params, float]]:
    """Gives the leader and its alternatives, each with its estimate.

    Args:
        snapshot: the study.
        count: the most to give.
    """
    ranking = snapshot.ranking().drop(partly_run(snapshot), errors="ignore")
    return snapshot.with_params(ranking.iloc[:count])


def group_leaders(snapshot: Snapshot, by: Sequence[str], count: int) -> list[Group]:
    """Gives groups of instances, each with the configurations that are best on it.

    Args:
        snapshot: the study.
        by: the word `instance`, or patterns such as `small=a*,b*`.
        count: the most configurations to give for a group.
    """
    left_out = [snapshot.params[number] for number in partly_run(snapshot)]
    groups = []
    for group in by_group(snapshot, by, count + len(left_out)):
        kept = [(params, estimate) for params, estimate in group.leaders if params not in left_out]
        groups.append(group._replace(leaders=kept[:count] or [(dict(snapshot.recommended), None)]))
    return groups


def ranked_configurations(snapshot: Snapshot) -> pd.DataFrame:
    """Gives all configurations. Those that cannot be ranked come last, with no estimate."""
    table = snapshot.named(snapshot.configurations)
    estimates = table["estimate"].mask(table.index.isin(partly_run(snapshot)))
    return table.assign(estimate=estimates).sort_values("estimate", kind="stable")


def set_entries(snapshot: Snapshot, sets: Sequence[tuple[Params, float | None]]) -> list[Json]:
    """Gives parameter sets as an export has them.

    Args:
        snapshot: the study. If any of its runs has failed, each set says how many of its runs have.
        sets: each with its estimate.
    """
    entries = []
    for params, estimate in sets:
        entry: Json = {"params": params, "estimate": estimate}
        failures = snapshot.failures(params)
        if failures:
            entry |= {"failed": failures.failed, "failed_of": failures.runs}
        entries.append(entry)
    return entries
