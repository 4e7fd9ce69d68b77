"""What a finished study found, as its record keeps it."""

from typing import NamedTuple

from tuning.judge.confirmation import Confirmation
from tuning.judge.front import Front, Member
from tuning.objectives.references import Settled
from tuning.runs.blocks import ROLES
from tuning.space.parameter import Json
from tuning.strategies.findings import Findings
from tuning.study.confirmation import Sizes


class Conclusion(NamedTuple):
    """The recommendation, and all that the study has to say of it.

    Attributes:
        recommended: the number of that configuration.
        baseline: the number of the configuration that it was compared with.
        comparisons: on `train`, and on `test` if the study has such instances.
        finished: seconds since 1970.
        references: those that the study's runs have settled.
        front: only with several objectives, or with constraints.
    """

    recommended: int
    baseline: int
    comparisons: dict[str, Confirmation]
    findings: Findings
    finished: float
    references: list[Settled]
    front: Front | None = None

    @property
    def decided_on(self) -> str:
        """The role of the instances that the verdict is from."""
        return "test" if "test" in self.comparisons else "train"

    @property
    def confirmation(self) -> Confirmation:
        """The comparison that the verdict is from."""
        return self.comparisons[self.decided_on]

    @property
    def sizes(self) -> Sizes:
        """On how many blocks the baseline was met, in each stage of the confirmation."""
        stages = [stage for stage, role in ROLES.items() if role in self.comparisons]
        return {stage: self.comparisons[ROLES[stage]].blocks for stage in stages}

    @property
    def bounds(self) -> dict[str, str]:
        """The state of each constraint for the recommendation, by its figure."""
        return self.offered[0]["bounds"] if self.offered else {}

    @property
    def offered(self) -> list[Member]:
        """The members of a front as they were confirmed, with those that were then dropped."""
        if self.front is None:
            return []
        return [*self.front["members"], *self.front["dropped"]]

    def to_json(self, cost: str) -> Json:
        """Gives it as plain data. `cost` is the objective's name for a cost."""
        comparisons = {role: entry.to_json(cost) for role, entry in self.comparisons.items()}
        return self._asdict() | {"comparisons": comparisons, "findings": self.findings.to_json()}

    @classmethod
    def from_json(cls, stored: Json, cost: str) -> "Conclusion":
        """Reads what `to_json` gave for the same name of a cost."""
        comparisons = stored["comparisons"].items()
        return cls(
            recommended=stored["recommended"],
            baseline=stored["baseline"],
            comparisons={role: Confirmation.from_json(entry, cost) for role, entry in comparisons},
            findings=Findings(**stored["findings"]),
            finished=stored["finished"],
            references=stored.get("references", []),
            front=stored.get("front"),
        )
