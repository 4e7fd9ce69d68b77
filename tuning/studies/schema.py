"""The keys of a study file and their types, with messages for people."""

from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from instances.errors import InputError, excerpt, unknown


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _whole(value: Any) -> Any:
    """TOML reads 1e5 as a float, and NumPy's integers are not Python's."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.__index__() if hasattr(value, "__index__") and type(value) is not bool else value


Count = Annotated[int, BeforeValidator(_whole), Field(ge=1)]
Entries = Annotated[list[Any], BeforeValidator(_listed)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class InstancesTable(Table):
    train: Entries
    test: Entries = []
    only: Annotated[list[str], BeforeValidator(_listed)] = []
    layout: str | None = None
    folder: str | None = None
    references: Any = None


class EntryTable(Table):
    """An instance of a user's own solver, taken to the letter."""

    instance: str
    arguments: Annotated[list[str], BeforeValidator(_listed)] = []


class SolverTable(Table):
    function: Any = None
    command: Any = None
    direction: Literal["minimize", "maximize"] = "minimize"
    name: str | None = None
    files: Annotated[list[str], BeforeValidator(_listed)] = []
    folder: str | None = None


class LimitsTable(Table):
    evaluations: Count | None = None
    seconds: float | None = None
    target: Literal["best_known"] | None = None
    timeout: Annotated[float, Field(gt=0, le=1e9)] | None = None
    cpus: Annotated[int, BeforeValidator(_whole), Field(ge=1, le=10_000)] = 1


class StrategyTable(Table):
    kind: str = "search"
    runs: Count | None = None
    sampler: Any = "swarmtune"
    batch: Count | None = None
    initial: Annotated[list[dict[str, Any]], BeforeValidator(_listed)] = []
    replicates: Count = 10
    array: str | None = None
    statistic: Literal["mean", "sn"] | None = None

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
    replicates: Annotated[int, BeforeValidator(_whole), Field(ge=2)] | None = None


class ParameterTable(Table):
    levels: Entries | None = None
    low: Any = None
    high: Any = None
    log: bool = False
    digits: Annotated[int, Field(ge=0, le=15)] | None = None
    ordered: bool = False
    when: str | None = None
    default: Any = None


class StudyTable(Table):
    name: str
    description: str = ""
    published: str | None = None
    solver: Any
    seed: Annotated[int, BeforeValidator(_whole), Field(ge=0, lt=2**63)] = 1
    forbidden: Annotated[list[str], BeforeValidator(_listed)] = []
    instances: Annotated[
        InstancesTable, BeforeValidator(lambda v: v if isinstance(v, dict) else {"train": v})
    ]
    limits: LimitsTable = LimitsTable()
    parameters: dict[str, Any] | None = None
    strategy: StrategyTable
    confirmation: ConfirmationTable = ConfirmationTable()


AnyTable = TypeVar("AnyTable", bound=Table)

_EXAMPLES = {
    "solver": 'solver = "bfoa"',
    "instance": 'instance = "a.txt"',
    "instances": '[instances] with train = ["gk01"]',
    "instances.train": 'train = ["gk01"]',
    "strategy": "[strategy] with runs = 500",
}


def checked(table: type[AnyTable], content: object) -> AnyTable:
    try:
        return table.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    *parents, key = [str(part) for part in error["loc"]]
    path = ".".join([*parents, key])
    if error["type"] == "extra_forbidden":
        raise _unknown_key(table, parents, key)
    if error["type"] == "missing":
        raise InputError(f"{path} is missing. Add, for example, {_EXAMPLES.get(path, key)}.")
    is_table = error["type"] in ("model_type", "dict_type")
    needed = "be a table" if is_table else error["msg"].removeprefix("Input should ")
    raise InputError(f"{path} should {needed}; found {excerpt(error['input'])}.")


def _unknown_key(root: type[Table], parents: list[str], key: str) -> InputError:
    tables = {"": root} | {
        name: kind
        for name, field in root.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, Table)
    }
    if root is StudyTable:
        tables["solver"] = SolverTable
    here = ".".join(parents)
    places = {name: f"under [{name}]" if name else "above the first table" for name in tables}
    for name, table in tables.items():
        if key in table.model_fields:
            return InputError(f"the key {key!r} belongs {places[name]}, not {places[here]}.")
    known = tables[here].model_fields
    hint = f"The keys {places[here] if here else 'here'} are {', '.join(known)}."
    return unknown("key", key, known, hint)
