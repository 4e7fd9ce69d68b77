"""The keys of a study file and their types."""

import os
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, WrapValidator
from pydantic_core import PydanticCustomError

from swarmtune.errors import InputError
from tuning.objectives.failures import LARGEST
from tuning.objectives.registry import DEFAULT
from tuning.targets.registry import solver_table
from tuning.validation import Count, Integer, OneOrMore, Table

AUTO: Any = "auto"  # in place of a number

Amount = Annotated[float, Field(gt=0, le=1e18)]
Cost = Annotated[float, Field(gt=-LARGEST, lt=LARGEST)]


def _or_auto(value: Any, validate: Callable[[Any], Any]) -> Any:
    if isinstance(value, str) and value != AUTO:
        raise PydanticCustomError("auto", 'Input should be a whole number or "auto"')
    return value if isinstance(value, str) else validate(value)


def _as_text(path: Any) -> Any:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


class InstancesTable(Table):
    train: OneOrMore[Any]
    test: OneOrMore[Any] = []
    only: OneOrMore[str] = []
    layout: str | None = None
    folder: str | None = None
    references: Any = None
    features: Any = None


class ObjectiveTable(Table):
    kind: str = DEFAULT
    failure: Cost | None = None
    direction: Literal["minimize", "maximize"] | None = None
    penalty: Annotated[float, Field(ge=1, le=1e6)] = 10
    clock: Literal["wall", "processor"] = "wall"
    at_least: Cost | None = None
    at_most: Cost | None = None

    @property
    def is_constraint(self) -> bool:
        return self.at_least is not None or self.at_most is not None


class LimitsTable(Table):
    evaluations: Count | None = None
    seconds: float | None = None
    target: Literal["best_known"] | None = None
    timeout: Annotated[float, Field(gt=0, le=1e9)] | None = None
    cutoff: Amount | None = None
    cpus: Annotated[Count, Field(le=10_000)] = 1


class StrategyTable(Table):
    kind: str = "search"
    runs: Count | None = None
    time: Amount | None = None
    wall: Amount | None = None
    capping: bool | None = None
    sampler: Any = "swarmtune"
    batch: Annotated[Count | None, WrapValidator(_or_auto)] = None
    initial: OneOrMore[dict[str, Any]] = []
    start_from: OneOrMore[Annotated[str, BeforeValidator(_as_text)]] = []
    replicates: Count = 10
    array: str | None = None
    statistic: Literal["mean", "sn"] | None = None
    interactions: OneOrMore[Any] = []

    def allow(self, *keys: str) -> None:
        """Refuses the keys of other kinds, which would be ignored."""
        for key in sorted(self.model_fields_set - {"kind", *keys}):
            if getattr(self, key) is not None:
                raise InputError(
                    f'strategy.{key} is not for kind = "{self.kind}", which takes '
                    f"{', '.join(keys)}. Remove it, or set another kind."
                )


class ConfirmationTable(Table):
    # One seed for an instance would leave its spread unknown.
    replicates: Annotated[Integer, Field(ge=2)] | None = None


class StudyTable(Table):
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
    instances: Annotated[
        InstancesTable, BeforeValidator(lambda v: v if isinstance(v, dict) else {"train": v})
    ]
    objectives: dict[str, Any] = Field(default_factory=dict)
    limits: LimitsTable = LimitsTable()
    parameters: dict[str, Any] | None = None
    strategy: StrategyTable = StrategyTable()
    confirmation: ConfirmationTable = ConfirmationTable()
