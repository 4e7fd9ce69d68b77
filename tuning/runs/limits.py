"""What one run may spend."""

from typing import Any, NamedTuple


class RunLimits(NamedTuple):
    """The limits of one run. None means that there is no such limit.

    A study gives them for all runs, and a strategy may replace some for a single run. A cap is
    such a replacement: a lower `cutoff`.
    """

    evaluations: int | None = None
    seconds: float | None = None
    target: float | str | None = None
    cutoff: float | None = None

    def given(self) -> dict[str, Any]:
        """Gives the limits that are set, by their names."""
        return {name: limit for name, limit in self._asdict().items() if limit is not None}

    def replaced_by(self, other: "RunLimits") -> "RunLimits":
        """Gives these limits, with each that `other` sets taken from there."""
        limits = self._replace(**other.given())
        if limits.cutoff and limits.cutoff == int(limits.cutoff):
            # A solver that counts its work may need a whole number.
            return limits._replace(cutoff=int(limits.cutoff))
        return limits


NO_LIMITS = RunLimits()
