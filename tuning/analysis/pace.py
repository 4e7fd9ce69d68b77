"""How far a study is, and how long it still takes."""

from typing import NamedTuple

from tuning.storage.record import Record

LEAST_RECENT_RUNS = 50  # that the pace is taken from; of many runs, a twentieth


class Pace(NamedTuple):
    """A study's progress.

    Attributes:
        runs: how many have ended.
        planned: the most that the study can make. None if a budget in time decides that.
        last_run: when it ended, in seconds since 1970.
        seconds_left: if the study goes on at the pace of its latest runs.
    """

    runs: int
    planned: int | None
    last_run: float | None
    seconds_left: float | None


def pace_of(record: Record) -> Pace:
    """Gives the progress of the study in a record."""
    planned = record.fact("planned")
    runs = record.run_count()
    latest = record.latest_times(max(LEAST_RECENT_RUNS, runs // 20))
    seconds_left = None
    if planned and len(latest) > 1:
        seconds_per_run = (max(latest) - min(latest)) / (len(latest) - 1)
        seconds_left = max(planned - runs, 0) * seconds_per_run
    return Pace(runs, planned, max(latest, default=None), seconds_left)
