"""Tells the failures of a broken set-up from those of bad configurations, by making runs again.

A bad configuration fails again, and spoils no other. A broken set-up, such as a licence that has
run out, fails runs that succeeded before, and its failures end once it is mended.
"""

import logging
from collections.abc import Callable, Sequence

from tuning.execution.queue import PROBES, RunFailed
from tuning.runs.run import FinishedRun
from tuning.storage.record import Record

FEW = 5  # failures in a row; fewer are no sign of anything
WITNESSES = 10  # runs that succeeded
ROUNDS = 3  # so that a solver which fails by chance does not stop its study

# Makes recorded runs again, and does not record them.
MakeAgain = Callable[[Sequence[FinishedRun]], list[FinishedRun]]


def forget_if_mended(record: Record, make_again: MakeAgain) -> None:
    """Tries a resumed study's last failures again, and forgets them if one now succeeds.

    The earlier failures stand, since a success followed them.
    """
    failed = record.doubtful_runs()
    tried = failed
    if record.has_success():
        if len(failed) < FEW:
            return
        tried = failed[:: len(failed) // FEW]
    if _any_succeeds(make_again, [tried[:1], tried[1:]]):
        logging.getLogger("swarmtune").info(
            "Runs that failed before succeed now, so the last %s failed runs are made again.",
            f"{len(failed):,}",
        )
        record.forget_doubtful_runs()


class SetUpCheck:
    """Stops a study whose set-up breaks. If it never worked, the run queue does that.

    Args:
        record: that of the study.
        make_again: for runs that succeeded before.
    """

    def __init__(self, record: Record, make_again: MakeAgain) -> None:
        self._record = record
        self._make_again = make_again
        self._failures_in_a_row = 0
        self._failing: set[int] = set()  # the configurations of those failures
        self._working: set[int] = set()  # those that have succeeded
        self._has_success = record.has_success()
        self.note(record.doubtful_runs())

    def note(self, runs: Sequence[FinishedRun]) -> None:
        """Notes runs that were just recorded."""
        for run in runs:
            if run.outcome.has_failed:
                self._failures_in_a_row += 1
                self._failing.add(run.configuration)
            else:
                self._forget_failures()
                self._has_success = True
                self._working.add(run.configuration)

    def check(self, is_idle: bool) -> None:
        """Makes some successful runs again, if the last failures look like a broken set-up.

        Args:
            is_idle: whether no run is under way. The study may then be about to end, so fewer
                failures suffice.

        Raises:
            RunFailed: if those runs fail now.
        """
        is_odd = len(self._failing) > 1 or self._failing & self._working
        enough = FEW if is_idle else PROBES
        if not (self._has_success and is_odd and self._failures_in_a_row >= enough):
            return
        witnesses = self._record.latest_successes(WITNESSES)
        works = _any_succeeds(self._make_again, [witnesses[:1]] + [witnesses] * ROUNDS)
        failed = self._record.doubtful_runs()  # none if another run has succeeded meanwhile
        if failed and not works:
            raise RunFailed(
                "runs that succeeded before fail now, so the solver's set-up is broken. The last "
                f"said: {failed[-1].outcome.message}\nCorrect that, and run the same command "
                "again: these failures will not count."
            )
        self._record.trust_runs()
        self._forget_failures()

    def _forget_failures(self) -> None:
        self._failures_in_a_row = 0
        self._failing = set()


def _any_succeeds(make_again: MakeAgain, rounds: Sequence[Sequence[FinishedRun]]) -> bool:
    for runs in rounds:
        if runs and not all(run.outcome.has_failed for run in make_again(runs)):
            return True
    return False
