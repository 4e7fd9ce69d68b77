"""Tells the failures of a broken set-up from those of bad configurations, by making runs again.

A bad configuration fails again, and spoils no other. A broken set-up, such as a licence that has
run out, fails runs that succeeded before, and its failures end once it is mended.
"""

import logging
from collections.abc import Callable, Sequence

from tuning.runs.queue import PROBES, RunFailed
from tuning.runs.run import FinishedRun
from tuning.storage.record import Record

FEW = 5  # failures in a row; fewer are no sign of anything
WITNESSES = 10  # runs that succeeded
ROUNDS = 3  # so that a solver which fails by chance does not stop its study

# Makes recorded runs again, and records nothing.
Again = Callable[[Sequence[FinishedRun]], list[FinishedRun]]


def forget_if_mended(record: Record, again: Again) -> None:
    """As a study resumes. Only its last failures are tried, since a success followed the others."""
    failed = record.doubtful_runs()
    if record.latest_successes(1):
        failed = failed[:: len(failed) // FEW] if len(failed) >= FEW else []
    if _any_succeeds(again, failed[:1], failed[1:]):
        logging.getLogger("swarmtune").info(
            "Runs that failed before succeed now, so the last %s failed runs are made again.",
            f"{len(record.doubtful_runs()):,}",
        )
        record.forget_doubtful_runs()


class SetUpCheck:
    """Stops a study whose set-up breaks. If it never worked, the run queue does that."""

    def __init__(self, record: Record, again: Again) -> None:
        self._record = record
        self._again = again
        self._in_a_row = 0
        self._failing: set[int] = set()  # the configurations of those failures
        self._working: set[int] = set()  # those that have succeeded
        self._has_success = bool(record.latest_successes(1))
        self.note(record.doubtful_runs())

    def note(self, runs: Sequence[FinishedRun]) -> None:
        for run in runs:
            if not run.has_failed:
                self._in_a_row, self._failing, self._has_success = 0, set(), True
                self._working.add(run.configuration)
            else:
                self._in_a_row += 1
                self._failing.add(run.configuration)

    def check(self, is_idle: bool) -> None:
        """When no run is under way the study may be about to end, so fewer failures suffice."""
        is_odd = len(self._failing) > 1 or self._failing & self._working
        if not (self._has_success and is_odd and self._in_a_row >= (FEW if is_idle else PROBES)):
            return
        witnesses = self._record.latest_successes(WITNESSES)
        works = _any_succeeds(self._again, witnesses[:1], *[witnesses] * ROUNDS)
        if not works and (failed := self._record.doubtful_runs()):  # none if another succeeded
            raise RunFailed(
                "runs that succeeded before fail now, so the solver's set-up is broken. The last "
                f"said: {failed[-1].message}\nCorrect that, and run the same command again: these "
                "failures will not count."
            )
        self._record.trust_runs()
        self._in_a_row, self._failing = 0, set()


def _any_succeeds(again: Again, *rounds: Sequence[FinishedRun]) -> bool:
    return any(not run.has_failed for runs in rounds for run in again(runs))
