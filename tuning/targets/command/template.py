"""A command's words, with a *field* `{name}` for each value. No shell ever sees them."""

import re
import shlex
from collections.abc import Collection, Container, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from solvers.parameters import Params, Value, show

Part = str | Sequence[str]  # a word, or a list of words that is kept or dropped as a whole
Template = Sequence[Part]

RUN_FIELDS = ("seed", "instance", "configuration", "instance_number", "run")

# `{{name}}` is the text `{name}`, and `${name}` is a shell's own.
_FIELD = re.compile(r"\{(?P<escaped>\{[^{}]*\})\}|(?<!\$)\{(?P<name>[^{}]+?)(?P<split>:words)?\}")
_BARE_SWITCH = re.compile(r"--?[^\W\d][^=\s{]*")
_EACH_NAME = "{*name}"
_EACH_VALUE = "{*value}"
# With `{*value}`, these stay the run's own, whatever the parameters are called.
_RESERVED_FIELDS = {*RUN_FIELDS, "cutoff", "evaluations", "seconds"}


def fields(word: str) -> list[str]:
    """Lists the names of the fields in a word."""
    return [match["name"] for match in _FIELD.finditer(word) if match["name"]]


def fields_of(template: Template) -> list[str]:
    """Lists the names of the fields in all the words of a template."""
    names = []
    for word in words_of(template):
        names += fields(word)
    return names


def words_of(template: Template) -> list[str]:
    """Lists the words of a template, with those of its inner lists."""
    words = []
    for part in template:
        if isinstance(part, str):
            words.append(part)
        else:
            words += part
    return words


def spelt_out(template: Template, names: Collection[str]) -> Template:
    """Repeats the words with `{*name}` and `{*value}` for each parameter that no other passes.

    Args:
        template: The command as the user wrote it.
        names: The names of all parameters.
    """
    passed = set(fields_of(template)) - _RESERVED_FIELDS
    unpassed = [name for name in names if name not in passed and f"params.{name}" not in passed]
    parts: list[Part] = []
    for is_repeated, group in groupby(template, _is_repeated):
        if is_repeated:
            words = words_of(list(group))
            for name in unpassed:
                parts.append([_for_parameter(word, name) for word in words])
        else:
            parts += group
    return parts


def parameter_fields(template: Template, names: Collection[str]) -> dict[str, str]:
    """Gives the field of each parameter.

    It is `{NAME}`, unless the command has `{params.NAME}` to tell it from a run's own.

    Args:
        template: The command, spelt out.
        names: The names of all parameters.
    """
    other_fields = set(fields_of(template)).difference(names)
    of_parameter = {}
    for name in names:
        if f"params.{name}" in other_fields:
            of_parameter[name] = f"params.{name}"
        else:
            of_parameter[name] = name
    return of_parameter


def field_values(params: Params, of_parameter: Mapping[str, str]) -> dict[str, Value | None]:
    """Gives the values of the parameters' fields, as `fill` takes them.

    Args:
        params: A configuration.
        of_parameter: The field of each parameter, inactive ones too.
    """
    values: dict[str, Value | None] = {}
    for name, field in of_parameter.items():
        if name not in params:
            values[field] = None
        elif params[name] is None:  # this level is passed as a word, unlike an inactive parameter
            values[field] = show(None)
        else:
            values[field] = params[name]
    return values


def fill(
    template: Template, values: Mapping[str, Value | None], arguments: Sequence[str] = ()
) -> list[str]:
    """Gives the words of one call.

    Args:
        template: The command, spelt out.
        values: The value of each field. None is an inactive parameter, whose words are dropped.
        arguments: The words that follow the one which has the instance.
    """
    inactive = {field for field, value in values.items() if value is None}
    filled: list[str] = []
    for position, part in enumerate(template):
        if not inactive.isdisjoint(_fields_served(template, position)):
            continue
        for word in words_of([part]):
            filled += _filled_word(word, values)
            if "instance" in fields(word):
                filled += arguments
    return filled


def switches_of(template: Template, names: Container[str]) -> Template:
    """Gives the parts of a command that pass some parameters.

    Args:
        template: The command, spelt out.
        names: The fields of those parameters.
    """
    return [
        part
        for position, part in enumerate(template)
        if any(name in names for name in _fields_served(template, position))
    ]


def _is_repeated(part: Part) -> bool:
    return any(_EACH_NAME in word or _EACH_VALUE in word for word in words_of([part]))


def _for_parameter(word: str, name: str) -> str:
    return word.replace(_EACH_NAME, name).replace(_EACH_VALUE, f"{{params.{name}}}")


def _fields_served(template: Template, position: int) -> list[str]:
    """Lists the fields in a part. A bare switch serves the field that is the next word."""
    part = template[position]
    is_bare_switch = isinstance(part, str) and _BARE_SWITCH.fullmatch(part)
    if is_bare_switch and position + 1 < len(template):
        following = template[position + 1]
        if isinstance(following, str) and _FIELD.fullmatch(following):
            return fields(following)
    return fields_of([part])


def _filled_word(word: str, values: Mapping[str, Value | None]) -> list[str]:
    """Puts the values into a word. With a field `{name:words}`, it may become several."""

    def replacement(match: re.Match[str]) -> str:
        value = values.get(match["name"])
        if value is None:
            return match["escaped"] or match.group()
        if isinstance(value, float):
            return format(Decimal(show(value)), "f")  # many programs cannot read 1e-05
        return show(value)

    text = _FIELD.sub(replacement, word)
    if any(match["split"] for match in _FIELD.finditer(word)):
        return shlex.split(text)
    return [text]
