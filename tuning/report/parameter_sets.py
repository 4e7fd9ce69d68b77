"""Parameter sets as plain data, for the exports and `status`."""

from collections.abc import Sequence

from solvers.parameters import Params
from tuning.analysis.snapshot import Snapshot
from tuning.space.parameter import Json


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
