"""A run that is yet to be made."""

import time
from typing import NamedTuple

from solvers.parameters import Params
from tuning.objectives.reading import OutcomeReader
from tuning.runs.limits import NO_LIMITS, RunLimits
from tuning.runs.outcome import Outcome
from tuning.runs.run import FinishedRun, RunKey


class Task(NamedTuple):
    """All that a worker needs for one run.

    Attributes:
        configuration: its number in the record.
        instance: its number in the record.
        reader: makes the run's outcome of what the solver gives.
        keeps_curve: whether a built-in solver is to give its curve.
        fidelity: that of a short run, which `limits` has too.
    """

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params
    limits: RunLimits = NO_LIMITS
    reader: OutcomeReader = OutcomeReader()
    keeps_curve: bool = False
    fidelity: float | None = None

    @property
    def key(self) -> RunKey:
        return RunKey(self.configuration, self.stage, self.block)

    def stopped(self) -> Outcome:
        """Gives its outcome if it is stopped at its cutoff or cap."""
        return self.reader.stopped(self.limits)

    def finished(self, outcome: Outcome, node: str) -> FinishedRun:
        """Gives the run as the record takes it.

        Args:
            outcome: what it has just given.
            node: the name of the machine that made it.
        """
        return FinishedRun(
            configuration=self.configuration,
            stage=self.stage,
            block=self.block,
            instance=self.instance,
            seed=self.seed,
            cutoff=self.limits.cutoff,
            outcome=outcome,
            node=node,
            finished=time.time(),
            fidelity=self.fidelity,
        )
