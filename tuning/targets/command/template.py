"""A command's words, with `{name}` for each value. No shell ever sees them."""

import re
import shlex
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

from solvers.parameters import Params, Value, show

Template = Sequence[str | Sequence[str]]  # an inner list is kept or dropped as a whole

# `{{name}}` is the text `{name}`, and `${name}` is a shell's own.
_FIELD = re.compile(r"\{(\{[^{}]*\})\}|(?<!\$)\{([^{}]+?)(:words)?\}")
_NAME, _VALUE = "{*name}", "{*value}"
# With `{*value}`, these stay the run's own, whatever the parameters are called.
_OWN = {"seed", "instance", "configuration", "instance_number", "run", "cutoff"}
_OWN |= {"evaluations", "seconds"}


def fields(word: str) -> list[str]:
    return [found[2] for found in _FIELD.finditer(word) if found[2]]


def words_of(template: Template) -> list[str]:
    return [word for part in template for word in ([part] if isinstance(part, str) else part)]


def spelt_out(template: Template, names: Collection[str]) -> Template:
    """Repeats the words with `{*name}` and `{*value}` for each parameter that no other passes."""
    passed = {name for word in words_of(template) for name in fields(word)} - _OWN
    others = [name for name in names if passed.isdisjoint([name, f"params.{name}"])]

    def is_repeated(part: str | Sequence[str]) -> bool:
        return any(_NAME in word or _VALUE in word for word in words_of([part]))

    def for_one(word: str, name: str) -> str:
        return word.replace(_NAME, name).replace(_VALUE, f"{{params.{name}}}")

    parts: list[str | Sequence[str]] = []
    for repeats, group in groupby(template, is_repeated):
        if repeats:
            words = words_of(list(group))
            parts += [[for_one(word, name) for word in words] for name in others]
        else:
            parts += group
    return parts


def parameter_fields(template: Template, names: Collection[str]) -> dict[str, str]:
    """Each is `{NAME}`, unless the command has `{params.NAME}` to tell it from a run's own."""
    prefixed = {name for word in words_of(template) for name in fields(word)}.difference(names)
    return {name: f"params.{name}" if f"params.{name}" in prefixed else name for name in names}


def field_values(params: Params, of_parameter: Mapping[str, str]) -> dict[str, Value | None]:
    """For `fill`. The level None is passed as a word, unlike an inactive parameter."""
    given = {name: show(value) if value is None else value for name, value in params.items()}
    return {field: given.get(name) for name, field in of_parameter.items()}


def fill(
    template: Template, values: Mapping[str, Value | None], arguments: Sequence[str] = ()
) -> list[str]:
    """None is an inactive parameter's value. `arguments` follow the word that has the instance."""
    filled: list[str] = []
    for at, part in enumerate(template):
        if all(values.get(name, "") is not None for name in _served(template, at)):
            for word in words_of([part]):
                filled += _filled(word, values)
                filled += arguments if "instance" in fields(word) else []
    return filled


def switches_of(template: Template, names: Container[str]) -> Template:
    """The words that pass these parameters."""
    return [
        part for at, part in enumerate(template) if any(n in names for n in _served(template, at))
    ]


def _served(template: Template, at: int) -> list[str]:
    """The fields in a part; for a bare switch, the one that is the next word."""
    part, following = template[at], template[at + 1] if at + 1 < len(template) else None
    is_switch = isinstance(part, str) and re.fullmatch(r"--?[^\W\d][^=\s{]*", part)
    if is_switch and isinstance(following, str) and _FIELD.fullmatch(following):
        return fields(following)
    return [name for word in words_of([part]) for name in fields(word)]


def _filled(word: str, values: Mapping[str, Value | None]) -> Iterator[str]:
    def text(found: re.Match[str]) -> str:
        value = values.get(found[2])
        if value is None:
            return found[1] or found[0]
        # Many programs cannot read 1e-05.
        return format(Decimal(show(value)), "f") if isinstance(value, float) else show(value)

    whole = _FIELD.sub(text, word)
    yield from shlex.split(whole) if any(f[3] for f in _FIELD.finditer(word)) else [whole]
