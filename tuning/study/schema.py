"""The keys of a study file and their types. Strategies and objectives bring their own tables."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple

from pydantic import BeforeValidator, ByteSize, Field, TypeAdapter, ValidationError, WrapValidator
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


class LimitRange(NamedTuple):
    """A limit that is written as `{ low = ..., high = ... }`."""

    low: float
    high: float


def _or_range(written: Any, validate: Callable[[Any], Any]) -> Any:
    if not isinstance(written, Mapping):
        return validate(written)
    if written.keys() == {"low", "high"} and None not in written.values():
        ends = LimitRange(validate(written["low"]), validate(written["high"]))
        if 0 < ends.low <= ends.high < math.inf:
            return ends
    raise PydanticCustomError("range", "be a number, or a range such as { low = 1, high = 81 }")


def _as_written(written: Any, validate: Callable[[Any], Any]) -> Any:
    """A solver that counts epochs needs a whole number."""
    number = validate(written)
    return int(number) if isinstance(written, Integral) else number


class LimitsTable(Table):
    """The table `[limits]`."""

    evaluations: Annotated[Count | None, WrapValidator(_or_range)] = None
    seconds: Annotated[float | None, WrapValidator(_or_range)] = None
    fidelity: Annotated[Amount | None, WrapValidator(_as_written), WrapValidator(_or_range)] = None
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
    stop_early: bool | None = None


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
