"""Sentences on what a solver gave that a study could not use."""

from collections.abc import Mapping

from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot

MOST_NAMED = 5  # figures; more are only counted


def reading_notes(snapshot: Snapshot) -> list[str]:
    """Gives the sentences that apply to a study."""
    said = [_dropped(snapshot.dropped)]
    return [sentence for sentence in said if sentence]


def _dropped(runs: Mapping[str, int]) -> str:
    if not runs:
        return ""
    commonest = sorted(runs, key=lambda what: (-runs[what], what))
    parts = [f"{what}, in {plural(runs[what], 'run')}" for what in commonest[:MOST_NAMED]]
    if len(runs) > MOST_NAMED:
        parts.append("and more")
    return f"Of what the solver gave, we dropped {'; '.join(parts)}."
