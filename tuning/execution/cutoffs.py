"""Decides when a run is stopped for its cutoff or cap, if that is in seconds.

A solver may report its own time, and leave out the time that it takes to load. No run may be
stopped while its own clock is within its limit, so in doubt a run gets more time.
"""

import math

from tuning.execution.attempt import TimedOutcome
from tuning.execution.lessons import Lessons
from tuning.runs.outcome import Status
from tuning.targets.task import Task

LOAD_SECONDS = 10  # for a solver that gets its limit, on an instance that it has not solved yet
MAX_STOPPED_LOADS = 2  # after these, no more such time is given
_OWN_CLOCK_LAG_SECONDS = 0.1  # a longer lag shows that the solver keeps its own time
_SHARE_OF_TIMEOUT = 0.9  # the extra time stays within it, since a timeout counts as a failure


class CutoffTimer:
    """Gives each run its wall time, and learns from the runs how much they need.

    Args:
        lessons: what is known of the solver. The timer adds to them.
        timeout: the study's timeout in seconds, if it has one.
    """

    def __init__(self, lessons: Lessons, timeout: float | None) -> None:
        self._lessons = lessons
        self._most_seconds = _SHARE_OF_TIMEOUT * (timeout or math.inf)

    def allowed_seconds(self, task: Task) -> float:
        """Gives the wall time after which a run is stopped. It is infinite if it never is."""
        strict = task.reader.allowed_seconds(task.limits)
        if strict == math.inf or task.reader.cutoff is None:
            return strict
        lag = 2 * (self._lessons.lag_seconds or 0)
        if not self._may_load_for_longer(task):
            return strict + lag
        uncapped = task.limits._replace(cutoff=task.reader.cutoff)
        patient = task.reader.allowed_seconds(uncapped) + lag + self._seconds_to_load(task)
        return max(strict + lag, min(patient, self._most_seconds))

    def note(self, task: Task, timed: TimedOutcome) -> None:
        """Learns from a run that has ended by itself, or that has been stopped at its limit."""
        strict = task.reader.allowed_seconds(task.limits)
        if strict == math.inf:
            return
        lessons = self._lessons
        if timed.seconds is None:
            lessons.overruns_limits = True
            if self._seconds_to_load(task):
                lessons.stopped_loads += 1
            return
        own_seconds = timed.outcome.seconds
        if own_seconds is None:
            return
        if own_seconds > strict:
            lessons.overruns_limits = True
        if timed.outcome.status == Status.OK:
            lessons.lag_seconds = max(timed.seconds - own_seconds, lessons.lag_seconds or 0)
            lessons.solved_instances.add(task.instance)

    def _may_load_for_longer(self, task: Task) -> bool:
        """Tells whether the lag so far may be too short for this run."""
        lessons = self._lessons
        is_new = task.instance not in lessons.solved_instances
        if task.reader.tells_cutoff:  # patience costs nothing, while it stops by itself
            return is_new or not lessons.overruns_limits
        if lessons.lag_seconds is None:
            return True
        return is_new and lessons.lag_seconds > _OWN_CLOCK_LAG_SECONDS

    def _seconds_to_load(self, task: Task) -> float:
        is_new = task.instance not in self._lessons.solved_instances
        has_patience = self._lessons.stopped_loads < MAX_STOPPED_LOADS
        if task.reader.tells_cutoff and is_new and has_patience:
            return LOAD_SECONDS
        return 0
