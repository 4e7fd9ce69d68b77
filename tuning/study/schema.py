"""The keys of a study file and their types. Strategies and objectives bring their own tables."""

from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, ByteSize, Field, TypeAdapter, ValidationError
from pydantic_core import PydanticCustomError

from tuning.strategies.registry import any_strategy_table
from tuning.targets.registry import solver_table
from tuning.validation import Amount, Count, Integer, OneOrMore, Table

LEAST_MEMORY = 10**8  # bytes; the process that makes a run needs about half of that itself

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


def _as_bytes(written: Any) -> Any:
    with suppress(ValidationError, OverflowError):
        size = TypeAdapter(ByteSize).validate_python(written)
        if LEAST_MEMORY <= size < 2**63:
            return size
    raise PydanticCustomError("memory", 'be a size from "100 MB" up, such as "4 GB"')


class LimitsTable(Table):
    """The table `[limits]`."""

    evaluations: Count | None = None
    seconds: float | None = None
    target: Literal["best_known"] | None = None
    timeout: Annotated[float, Field(gt=0, le=1e9)] | None = None
    cutoff: Amount | None = None
    cpus: Annotated[Count, Field(le=10_000)] = 1
    gpus: Annotated[float, Field(ge=0, le=1000)] = 0
    memory: Annotated[ByteSize | None, BeforeValidator(_as_bytes)] = None
    resources: dict[str, Annotated[float, Field(ge=0.001, le=1e9)]] = {}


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
