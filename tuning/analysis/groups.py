"""A recommendation for each instance, or for each group of them, from the runs that tuned."""

import fnmatch
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import estimates
from tuning.space.encoding import Encoding

EACH_INSTANCE = "instance"  # the word that makes a group of each instance
LEAST_MODELLED_RUNS = 20  # that a search's model can learn from


class Group(NamedTuple):
    """Some training instances, with the configurations that did best on them.

    Attributes:
        runs: how many tuning runs were made on these instances.
        leaders: the best configurations, each with its estimate. If the runs are too few to tell,
            it has only the whole study's best, without an estimate.
        overall_estimate: that of the whole study's leader, on these instances.
    """

    name: str
    instances: list[str]
    runs: int
    leaders: Sequence[tuple[Params, float | None]]
    overall_estimate: float | None


def by_group(snapshot: Snapshot, by: Sequence[str], top: int) -> list[Group]:
    """Gives the best configurations of each group, among those that the judge lets be listed.

    Args:
        snapshot: the study.
        by: the word `instance`, names of instances, or patterns such as `small=a*,b*`.
        top: how many configurations each group gets, at most.
    """
    ranking = snapshot.ranking()
    overall = ranking.index[0]
    # This differs from the leader only if that is unusable, and an alternative is not.
    stand_in = next(iter(snapshot.of_usable(ranking).index), overall)
    tuning_runs = snapshot.tuning_runs
    rows_by_instance: Any = tuning_runs.groupby("instance").indices

    groups = []
    for name, instances in _instances_by_group(by, snapshot.study.train).items():
        rows: list[int] = []
        for instance in instances:
            rows.extend(rows_by_instance.get(instance, ()))
        ranked = _ranked(snapshot, tuning_runs.iloc[rows], overall)
        leaders: Sequence[tuple[Params, float | None]]
        leaders = snapshot.with_params(snapshot.of_usable(ranked).iloc[:top])
        if not leaders:
            leaders = [(dict(snapshot.params[stand_in]), None)]
        groups.append(Group(name, instances, len(rows), leaders, ranked.to_dict().get(overall)))
    return groups


def _ranked(snapshot: Snapshot, runs: pd.DataFrame, overall: int) -> "pd.Series[float]":
    """Gives estimates by configuration, the best first, or none if the runs are too few to tell."""
    if snapshot.study.strategy.is_adaptive:
        return _ranked_by_model(snapshot, runs, overall)
    has_succeeded = runs.groupby("configuration")["cost"].count() > 0
    if not has_succeeded.any():
        return pd.Series(dtype=float)
    return estimates(runs, snapshot.objectives.lead)[has_succeeded].sort_values(kind="stable")


def _ranked_by_model(snapshot: Snapshot, runs: pd.DataFrame, overall: int) -> "pd.Series[float]":
    """Lets a model judge all configurations, as a good one may never have met these instances."""
    if runs["cost"].count() < LEAST_MODELLED_RUNS:
        return pd.Series(dtype=float)
    study = snapshot.study
    encoding = Encoding(study.parameters.values())
    candidates = [
        number
        for number in snapshot.ranking(every=True).index
        if number == overall or encoding.covers(snapshot.params[number])
    ]
    short_runs = snapshot.short_runs
    short_runs = short_runs[short_runs["instance"].isin(runs["instance"])]
    return snapshot.model_of(runs, short_runs).predict(candidates)


def _instances_by_group(by: Sequence[str], names: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text in by:
        if text == EACH_INSTANCE:
            groups |= {name: [name] for name in names}
        elif text in names:
            groups[text] = [text]
        else:
            label, _, patterns = text.partition("=")
            members: set[str] = set()
            for pattern in (patterns or label).split(","):
                members.update(_matching(pattern, names))
            groups[label] = [name for name in names if name in members]
    return groups


def _matching(pattern: str, names: list[str]) -> list[str]:
    matches = [name for name in names if name == pattern or fnmatch.fnmatchcase(name, pattern)]
    if not matches:
        raise InputError(
            f"by: {excerpt(pattern)} matches no training instance. Write `{EACH_INSTANCE}`, or a "
            f"pattern for names such as {names[0]}."
        )
    return matches
