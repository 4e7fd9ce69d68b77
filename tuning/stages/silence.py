"""Notices a solver that stops saying `solved`, which no single run can show."""

from tuning.runs.claims import SOLVED
from tuning.runs.outcome import Status, failure
from tuning.runs.run import FinishedRun, RunKey
from tuning.storage.record import Record
from tuning.study.plan import Plan

MESSAGE = "it did not say `solved`, though other runs say `solved = true`. Say it in every run"


class Silence:
    """A run that does not say `solved` counts as solved only while no run has said that it is.

    Args:
        plan: that of the study.
        record: it has the runs so far.
    """

    def __init__(self, plan: Plan, record: Record) -> None:
        self._matters = SOLVED in plan.reader.claims
        self._has_spoken = False
        self._silent: set[RunKey] = set()  # they passed before any run had spoken
        for run in record.runs() if self._matters else ():
            self.checked(run)
            if self._has_spoken:
                break

    def checked(self, run: FinishedRun) -> FinishedRun:
        """Gives the run as it is to be recorded: failed, if it ought to have said `solved`."""
        if not self._matters:
            return run
        said = run.outcome.figure(SOLVED)
        if said:
            self._has_spoken = True
        if said is not None or run.outcome.status != Status.OK:
            return run
        if self._has_spoken:
            return run._replace(outcome=failure(MESSAGE, run.outcome.seconds))
        self._silent.add(run.key)
        return run

    def doubts(self, key: RunKey) -> bool:
        """Whether a recorded run passed as solved, and would not pass now."""
        return self._has_spoken and key in self._silent
