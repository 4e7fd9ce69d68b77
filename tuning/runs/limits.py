"""What one run may spend."""

from typing import Any, NamedTuple

from tuning.runs.curve import Envelope

# Each of these may be a range. A curve's effort is in the unit of the first that is set.
EFFORTS = ("fidelity", "evaluations", "seconds")


class RunLimits(NamedTuple):
    """The limits of one run. None means that there is no such limit.

    A study gives them for all runs, and a strategy may replace some for a single run. A cap is
    such a replacement: a lower `cutoff`, or an `envelope`. So is the limit of a short run.
    """

    evaluations: int | None = None
    seconds: float | None = None
    target: float | str | None = None
    cutoff: float | None = None
    fidelity: float | None = None
    envelope: Envelope | None = None

    def given(self) -> dict[str, Any]:
        """Gives the limits that are set and that a solver can be told, by their names."""
        limits = self._replace(envelope=None)._asdict()
        return {name: limit for name, limit in limits.items() if limit is not None}

    @property
    def effort(self) -> tuple[str, float] | None:
        """The name and the amount of the limit at which a curve ends, if there is one."""
        for name in EFFORTS:
            if getattr(self, name):
                return name, getattr(self, name)
        return None

    def replaced_by(self, other: "RunLimits") -> "RunLimits":
        """Gives these limits, with each that `other` sets taken from there."""
        limits = self._replace(**other.given(), envelope=other.envelope or self.envelope)
        if limits.cutoff and limits.cutoff == int(limits.cutoff):
            # A solver that counts its work may need a whole number.
            return limits._replace(cutoff=int(limits.cutoff))
        return limits


NO_LIMITS = RunLimits()


class Fidelities(NamedTuple):
    """A limit that is a range. A run below `high` is a *short run*, and all others are full.

    Attributes:
        limit: its name, one of `EFFORTS`.
    """

    limit: str
    low: float
    high: float

    def limits_at(self, fidelity: float) -> RunLimits:
        """Gives the limits that replace the study's, for a short run."""
        limits: dict[str, Any] = {self.limit: fidelity}
        return RunLimits(**limits)

    @property
    def is_whole(self) -> bool:
        """Whether the study counts it in whole numbers, so that every run's has to be one."""
        return isinstance(self.low, int) and isinstance(self.high, int)

    def of(self, replacing: RunLimits) -> float | None:
        """Gives the fidelity of a run with these limits, or None if it is a full run."""
        fidelity: float | None = getattr(replacing, self.limit)
        return fidelity

    def text(self, fidelity: float) -> str:
        """Writes a fidelity for a sentence, as in "4,000 evaluations"."""
        if self.limit == "fidelity":
            return f"a fidelity of {fidelity:,}"
        return f"{fidelity:,} {self.limit}"
