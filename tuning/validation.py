"""Checks a table of a study file against its schema, with messages for people."""

from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from swarmtune.errors import InputError, excerpt, unknown


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | range) else [value]


def _as_int(value: Any) -> Any:
    """TOML reads 1e5 as a float, and NumPy's integers are not Python's."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.__index__() if hasattr(value, "__index__") and type(value) is not bool else value


Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(_as_list)]
Integer = Annotated[int, BeforeValidator(_as_int)]
Count = Annotated[Integer, Field(ge=1)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    examples: ClassVar[dict[str, str]] = {}  # for keys that are missing
    checked_later: ClassVar[dict[str, type["Table"]]] = {}  # inner tables of type Any


AnyTable = TypeVar("AnyTable", bound=Table)


def checked(table: type[AnyTable], content: object) -> AnyTable:
    try:
        return table.model_validate(content)
    except ValidationError as failure:
        # A misspelt key also shows up as a missing one, and is the better thing to report.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    *parents, key = [str(part) for part in error["loc"]]
    path = ".".join([*parents, key])
    if error["type"] == "extra_forbidden":
        raise _unknown_key(table, ".".join(parents), key)
    if error["type"] == "missing":
        raise InputError(f"{path} is missing. Add, for example, {table.examples.get(path, key)}.")
    is_table = error["type"] in ("model_type", "dict_type")
    needed = "be a table" if is_table else error["msg"].removeprefix("Input should ")
    raise InputError(f"{path} should {needed}; found {excerpt(error['input'])}.")


def _unknown_key(root: type[Table], here: str, key: str) -> InputError:
    inner = {
        name: kind
        for name, field in root.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, Table)
    }
    tables = {"": root} | inner | root.checked_later
    places = {name: f"under [{name}]" if name else "above the first table" for name in tables}
    for name, table in tables.items():
        if key in table.model_fields:
            return InputError(f"the key {key!r} belongs {places[name]}, not {places[here]}.")
    known = tables[here].model_fields
    hint = f"The keys {places[here] if here else 'here'} are {', '.join(known)}."
    return unknown("key", key, known, hint)
