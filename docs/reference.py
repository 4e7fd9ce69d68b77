"""Prints docs/python.md from the docstrings of the public names. `make reference` saves it."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import instances
import solvers
import tuning
from tuning import api

OPENING = """\
# Python reference

These are the names that you import from `tuning`, `solvers` and `instances`. They
[keep working](commands.md#what-stays-stable) in later releases. This page is made from their
docstrings by `make reference`, so change those and not this page.
"""
RETURNED = {"compare": api.Comparison, "analyze": api.Analysis}  # classes that nobody imports
# Optuna calls these; users do not.
HOOKS = {"after_trial", "infer_relative_search_space", "sample_independent", "sample_relative"}


def signature(name: str, function: Any) -> str:
    """Without types, which the text explains, and without private arguments."""
    found = inspect.signature(function)
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in found.parameters.values()
        if argument.name != "self" and not argument.name.startswith("_")
    ]
    text = str(found.replace(parameters=arguments, return_annotation=found.empty))
    return name + text.replace("<factory>", "{}")


def text_of(documented: Any) -> Iterator[str]:
    """A docstring's paragraphs. Its sections, such as `Args:`, become lists and code."""
    for part in re.split(r"\n\n(?=\S)", inspect.getdoc(documented) or ""):
        title, _, body = part.partition(":\n")
        body = textwrap.dedent(body)
        if title == "Example":
            yield f"```python\n{body}\n```"
        elif title in ("Args", "Attributes", "Raises"):
            items = re.sub(r"^(\w+):", r"- `\1`:", body, flags=re.MULTILINE).replace("    ", "  ")
            yield f"{'Arguments' if title == 'Args' else title}:\n\n{items}"
        else:
            yield part


def members(kind: type) -> Iterator[str]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("inst", "solv", "tuning"))]
    for name in dict.fromkeys(name for base in ours for name in vars(base)):
        member = inspect.getattr_static(kind, name)
        is_attribute = isinstance(member, property | cached_property)
        if name[0] != "_" and name not in HOOKS and (is_attribute or inspect.isroutine(member)):
            heading = name if is_attribute else signature(name, getattr(kind, name))
            yield f"#### `{kind.__name__}.{heading}`"
            yield from text_of(getattr(kind, name))


def entry(package: Any, name: str) -> Iterator[str]:
    found = getattr(package, name)
    yield f"### `{package.__name__}.{name}`"
    is_made_by_us = found is solvers.Run or found is instances.InputError
    if not is_made_by_us:
        call = textwrap.fill(signature(name, found), 100, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from text_of(found)
    if dataclasses.is_dataclass(returned := RETURNED.get(name)):
        yield from text_of(returned)
        yield from members(returned)
    elif inspect.isclass(found):
        yield from members(found)


def page() -> str:
    parts = [OPENING.rstrip()]
    for package in (tuning, solvers, instances):
        parts.append(f"## `{package.__name__}`")
        for name in package.__all__:
            if (package, name) != (tuning, "InputError"):
                parts += entry(package, name)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
