"""Checks a table of a study file against its schema, with messages for people."""

from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from swarmtune.errors import InputError, excerpt, unknown


def _as_list(value: Any) -> Any:
    if isinstance(value, list | tuple | range):
        return list(value)
    return [value]


def _as_int(value: Any) -> Any:
    """TOML reads 1e5 as a float, and NumPy's integers are not Python's."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if hasattr(value, "__index__") and type(value) is not bool:
        return value.__index__()
    return value


Item = TypeVar("Item")
OneOrMore = Annotated[list[Item], BeforeValidator(_as_list)]
Integer = Annotated[int, BeforeValidator(_as_int)]
Count = Annotated[Integer, Field(ge=1)]
Amount = Annotated[float, Field(gt=0, le=1e18)]


class Table(BaseModel):
    """A table of a study file, with a field for each key.

    Attributes:
        examples: a line to suggest for each key that must be there.
        checked_later: the inner tables whose fields have the type `Any`.
    """

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)
    examples: ClassVar[dict[str, str]] = {}
    checked_later: ClassVar[dict[str, type["Table"]]] = {}


AnyTable = TypeVar("AnyTable", bound=Table)


def checked(table: type[AnyTable], content: object) -> AnyTable:
    """Gives the content as a table of this kind.

    Args:
        table: the schema.
        content: what the user wrote.

    Raises:
        InputError: it names the first key that is unknown, missing or of the wrong type.
    """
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
    needed = error["msg"].removeprefix("Input should ")
    if error["type"] in ("model_type", "dict_type"):
        needed = "be a table"
    raise InputError(f"{path} should {needed}; found {excerpt(error['input'])}.")


def _unknown_key(root: type[Table], here: str, key: str) -> InputError:
    tables = {"": root}
    for name, field in root.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Table):
                tables[name] = kind
    tables |= root.checked_later
    for name, table in tables.items():
        if key in table.model_fields:
            return InputError(f"the key {key!r} belongs {_place(name)}, not {_place(here)}.")
    known = tables[here].model_fields
    place = _place(here) if here else "here"
    return unknown("key", key, known, f"The keys {place} are {', '.join(known)}.")


def _place(table: str) -> str:
    if not table:
        return "above the first table"
    return f"under [{table}]"
