"""Sentences on what a user's solver gave: what was dropped, and how it went with the seed."""

from collections.abc import Mapping

from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import MEASURED
from tuning.runs.outcome import Status
from tuning.storage.noise import CLOCK
from tuning.targets.registry import is_users

MOST_NAMED = 5  # figures; more are only counted
LEAST_OTHER_SEEDS = 5  # runs that must agree with another before a seed is in doubt


def reading_notes(snapshot: Snapshot) -> list[str]:
    """Gives the sentences that apply to a study."""
    if not is_users(snapshot.study.target):
        return []
    said = [_idle_seed(snapshot), _dropped(snapshot.dropped)]
    if snapshot.noise:
        said.insert(0, snapshot.noise.sentence(snapshot.study.reuses_runs))
    return [sentence for sentence in said if sentence]


def _idle_seed(snapshot: Snapshot) -> str:
    figures = [MEASURED + figure for figure in snapshot.objectives.by_figure if figure != CLOCK]
    if snapshot.study.reuses_runs or snapshot.noise or not figures:
        return ""
    runs = snapshot.runs[snapshot.runs["status"] != Status.CAPPED]
    groups = runs.groupby(["configuration", "instance_id"])
    successes = runs[runs["status"] == Status.OK]  # runs that all time out show nothing
    other_seeds = successes.duplicated(["configuration", "instance_id"]).sum()
    if (
        other_seeds < LEAST_OTHER_SEEDS
        or groups[figures].nunique(dropna=False).to_numpy().max() > 1
    ):
        return ""
    return (
        "No seed changed the result of any run, so the seed may not reach the solver. Pass it on, "
        "or set deterministic = true if the solver needs none."
    )


def _dropped(runs: Mapping[str, int]) -> str:
    if not runs:
        return ""
    commonest = sorted(runs, key=lambda what: (-runs[what], what))
    parts = [f"{what}, in {plural(runs[what], 'run')}" for what in commonest[:MOST_NAMED]]
    if len(runs) > MOST_NAMED:
        parts.append("and more")
    return f"Of what the solver gave, we dropped {'; '.join(parts)}."
