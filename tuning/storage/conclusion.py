"""What a finished study found, as its record keeps it."""

from typing import NamedTuple, TypedDict

from tuning.objectives.references import Settled
from tuning.space.parameter import Json


class Findings(TypedDict, total=False):
    """What a strategy learnt besides its recommendation. Configurations go by their numbers."""

    rows: list[int | None]  # of an orthogonal array; None is a forbidden one
    response: list[Json]  # the response table
    runoff: dict[str, int]
    importance: dict[str, float]
    alternatives: list[int]
    estimates: list[tuple[int, float]]  # from a model of all runs


class Confirmation(NamedTuple):
    """The recommendation against the baseline, on the same fresh blocks."""

    runs: int
    blocks: int
    instances: int
    improvement: float
    interval: list[float]
    verdict: str
    cost: float
    baseline_cost: float
    failed: int = 0
    baseline_failed: int = 0

    def to_json(self, cost: str) -> Json:
        """`cost` is the objective's name for it."""
        has_failures = self.failed or self.baseline_failed
        entries = self._asdict().items()
        return {k.replace("cost", cost): v for k, v in entries if has_failures or "failed" not in k}

    @classmethod
    def from_json(cls, stored: Json, cost: str) -> "Confirmation":
        return cls(*(stored.get(key.replace("cost", cost), 0) for key in cls._fields))


class Conclusion(NamedTuple):
    recommended: int
    baseline: int
    comparisons: dict[str, Confirmation]  # on `train`, and on `test` if the study has that
    findings: Findings
    finished: float  # seconds since 1970
    references: list[Settled]

    @property
    def decided_on(self) -> str:
        return "test" if "test" in self.comparisons else "train"

    @property
    def confirmation(self) -> Confirmation:
        return self.comparisons[self.decided_on]

    def to_json(self, cost: str) -> Json:
        comparisons = {role: one.to_json(cost) for role, one in self.comparisons.items()}
        return self._asdict() | {"comparisons": comparisons}

    @classmethod
    def from_json(cls, stored: Json, cost: str) -> "Conclusion":
        entries = stored["comparisons"].items()
        comparisons = {role: Confirmation.from_json(one, cost) for role, one in entries}
        return cls(**{"references": [], **stored, "comparisons": comparisons})
