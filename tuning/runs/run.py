"""A finished run, as the record keeps it."""

from typing import NamedTuple

from tuning.runs.outcome import Outcome


class RunKey(NamedTuple):
    """What tells a run from all others of its study."""

    configuration: int
    stage: str
    block: int


class FinishedRun(NamedTuple):
    """A run with its outcome.

    Attributes:
        configuration: its number in the record.
        instance: its number in the record.
        cutoff: the study's cutoff, or the lower cap that this run had.
        node: the machine that made it.
        finished: seconds since 1970.
        fidelity: that of a short run. It is None for a run at the study's full limit.
    """

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    cutoff: float | None
    outcome: Outcome
    node: str
    finished: float
    fidelity: float | None = None

    @property
    def key(self) -> RunKey:
        return RunKey(self.configuration, self.stage, self.block)
