"""A recommendation for each instance, or for each group of them, from the runs that tuned."""

import fnmatch
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import Surrogate
from tuning.analysis.tables import estimates
from tuning.space.encoding import Encoding

EACH = "instance"
LEAST_RUNS = 20  # that a search's model can learn from


class Group(NamedTuple):
    name: str
    instances: list[str]
    runs: int
    leaders: Sequence[tuple[Params, float | None]]  # with their estimates
    overall_estimate: float | None  # of the whole study's leader, on these instances


def by_group(snapshot: Snapshot, by: Sequence[str], top: int) -> list[Group]:
    """`by` holds the word `instance`, or patterns such as `small=a*,b*`."""
    tuning, found = snapshot.tuning_runs, []
    overall = snapshot.ranking().index[0]
    rows: Any = tuning.groupby("instance").indices
    for name, members in _groups(by, snapshot.study.train).items():
        runs = tuning.iloc[[row for member in members for row in rows.get(member, ())]]
        ranked = _ranked(snapshot, runs, overall)
        leaders: Sequence[tuple[Params, float | None]] = snapshot.with_params(ranked.iloc[:top])
        leaders = leaders or [(dict(snapshot.params[overall]), None)]
        found.append(Group(name, members, len(runs), leaders, ranked.to_dict().get(overall)))
    return found


def _ranked(snapshot: Snapshot, runs: pd.DataFrame, overall: int) -> "pd.Series[float]":
    """Empty where the runs are too few to tell."""
    study = snapshot.study
    if runs["cost"].count() < (LEAST_RUNS if study.strategy.is_adaptive else 1):
        return pd.Series(dtype=float)
    if not study.strategy.is_adaptive:
        succeeded = runs.groupby("configuration")["cost"].count() > 0
        return snapshot.of_usable(
            estimates(runs, snapshot.objectives.lead)[succeeded].sort_values(kind="stable")
        )
    # A good configuration may never have met these instances, so the model judges all.
    covers = Encoding(study.parameters.values()).covers
    tried = snapshot.ranking(every=True).index
    inside = [number for number in tried if number == overall or covers(snapshot.params[number])]
    model = Surrogate(study, snapshot.objectives, runs, snapshot.params, snapshot.features)
    return model.predict(inside)


def _groups(by: Sequence[str], names: list[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for text in by:
        if text == EACH or text in names:
            groups |= {name: [name] for name in names if text in (EACH, name)}
            continue
        label, _, patterns = text.partition("=")
        members = {
            name for part in (patterns or label).split(",") for name in _matching(part, names)
        }
        groups[label] = [name for name in names if name in members]
    return groups


def _matching(pattern: str, names: list[str]) -> list[str]:
    if found := [name for name in names if name == pattern or fnmatch.fnmatchcase(name, pattern)]:
        return found
    raise InputError(
        f"by: {excerpt(pattern)} matches no training instance. Write `{EACH}`, or a pattern for "
        f"names such as {names[0]}."
    )
