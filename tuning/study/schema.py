"""The keys of a study file and their types. Strategies and objectives bring their own tables."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from tuning.strategies.registry import any_strategy_table
from tuning.targets.registry import solver_table
from tuning.validation import Amount, Count, Integer, OneOrMore, Table

if TYPE_CHECKING:
    StrategyTable = Table
else:
    StrategyTable = any_strategy_table()


class InstancesTable(Table):
    """The table `[instances]`."""

    train: OneOrMore[Any]
    test: OneOrMore[Any] = []
    only: OneOrMore[str] = []
    layout: str | None = None
    folder: str | None = None
    references: Any = None
    features: Any = None


class LimitsTable(Table):
    """The table `[limits]`."""

    evaluations: Count | None = None
    seconds: float | None = None
    target: Literal["best_known"] | None = None
    timeout: Annotated[float, Field(gt=0, le=1e9)] | None = None
    cutoff: Amount | None = None
    cpus: Annotated[Count, Field(le=10_000)] = 1


class ConfirmationTable(Table):
    """The table `[confirmation]`."""

    # One seed for an instance would leave its spread unknown.
    replicates: Annotated[Integer, Field(ge=2)] | None = None


def _as_instances_table(written: Any) -> Any:
    if isinstance(written, dict):
        return written
    return {"train": written}


class StudyTable(Table):
    """A whole study file."""

    checked_later: ClassVar = {"solver": solver_table()}
    examples: ClassVar = {
        "solver": 'solver = "bfoa"',
        "instances": '[instances] with train = ["gk01"]',
        "instances.train": 'train = ["gk01"]',
    }

    name: str
    description: str = ""
    published: str | None = None
    solver: Any
    seed: Annotated[Integer, Field(ge=0, lt=2**63)] = 1
    forbidden: OneOrMore[str] = []
    instances: Annotated[InstancesTable, BeforeValidator(_as_instances_table)]
    objectives: dict[str, Any] = Field(default_factory=dict)
    limits: LimitsTable = LimitsTable()
    parameters: dict[str, Any] | None = None
    strategy: StrategyTable = StrategyTable()
    confirmation: ConfirmationTable = ConfirmationTable()
