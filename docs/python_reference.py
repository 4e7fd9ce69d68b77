"""Writes reference/python.md from the docstrings of the public names. Run `make reference`."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import instances
import solvers
import tuning
from tuning import api
from tuning.asked_run import AskedRun
from tuning.progress import Progress

PAGE = Path(__file__).parent / "reference" / "python.md"
PACKAGES = (tuning, solvers, instances)
OPENING = """\
# Python reference

These are the names that you import from `tuning`, `solvers` and `instances`. They
[keep working](commands.md#what-stays-stable) in later releases. This page is made from their
docstrings by `make reference`, so change those and not this page."""

# Nobody imports these classes, so each is described under the name that gives it to users.
RETURNED_CLASSES = {
    "compare": api.Comparison,
    "analyze": api.Analysis,
    "run": Progress,
    "Tuner": AskedRun,
}
# Users get objects of these classes and never make one, so no call is shown.
NEVER_CALLED = (solvers.Run, instances.InputError)
# Optuna calls these methods; users do not.
OPTUNA_HOOKS = {
    "after_trial",
    "infer_relative_search_space",
    "sample_independent",
    "sample_relative",
}
LIST_TITLES = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Raises"}


@dataclass
class Entry:
    """One public name on the page.

    Attributes:
        heading: its line of Markdown, or "" to go on under the heading before it.
        documented: the function, class or property whose docstring is the text.
        call: its signature, if that is shown below the heading.
    """

    heading: str
    documented: Any
    call: str = ""


def signature(name: str, function: Any) -> str:
    """Gives a call without types, which the text explains, and without private arguments."""
    declared = inspect.signature(function)
    arguments = [
        argument.replace(annotation=argument.empty)
        for argument in declared.parameters.values()
        if argument.name != "self" and not argument.name.startswith("_")
    ]
    text = str(declared.replace(parameters=arguments, return_annotation=declared.empty))
    return name + text.replace("<factory>", "{}")


def docstring(documented: Any) -> str:
    """Gives the docstring that a person wrote, or "" if there is none."""
    text = inspect.getdoc(documented) or ""
    # A dataclass without a docstring gets its signature as one.
    if inspect.isclass(documented) and text.startswith(f"{documented.__name__}("):
        return ""
    return text


def paragraphs(text: str) -> Iterator[str]:
    """Turns a docstring into Markdown. Its sections, such as `Args:`, become lists and code."""
    for part in re.split(r"\n\n(?=\S)", text):
        title, _, body = part.partition(":\n")
        body = textwrap.dedent(body)
        if title == "Example":
            yield f"```python\n{body}\n```"
        elif title in LIST_TITLES:
            items = re.sub(r"^(\w+):", r"- `\1`:", body, flags=re.MULTILINE).replace("    ", "  ")
            yield f"{LIST_TITLES[title]}:\n\n{items}"
        elif title == "Returns":
            yield f"Returns: {body}"
        else:
            yield part


def member_names(kind: type) -> list[str]:
    """Gives the public names that our code defines in a class and its bases, in their order."""
    our_packages = tuple(package.__name__ for package in PACKAGES)
    names: list[str] = []
    for base in kind.__mro__:
        if base.__module__.startswith(our_packages):
            names += [name for name in vars(base) if name not in names]
    return [name for name in names if not name.startswith("_") and name not in OPTUNA_HOOKS]


def member_entries(kind: type) -> Iterator[Entry]:
    """Gives an entry for each public property and method of a class."""
    for name in member_names(kind):
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            yield Entry(f"#### `{kind.__name__}.{name}`", member)
        elif inspect.isroutine(member):
            method = getattr(kind, name)
            yield Entry(f"#### `{kind.__name__}.{signature(name, method)}`", method)


def entries(package: ModuleType) -> Iterator[Entry]:
    """Gives the entries of all that a package exports."""
    for name in package.__all__:
        if package is tuning and name == "InputError":  # it stands under `instances`
            continue
        exported = getattr(package, name)
        entry = Entry(f"### `{package.__name__}.{name}`", exported)
        if exported not in NEVER_CALLED:
            entry.call = signature(name, exported)
        yield entry
        if inspect.isclass(exported):
            yield from member_entries(exported)
        if name in RETURNED_CLASSES:
            returned = RETURNED_CLASSES[name]
            yield Entry(f"#### `{returned.__name__}`", returned)
            yield from member_entries(returned)


def blank_entries() -> list[str]:
    """Names the entries that have no text."""
    blank = []
    for package in PACKAGES:
        for entry in entries(package):
            if not docstring(entry.documented).strip():
                blank.append(entry.heading.strip("#` ") or entry.documented.__name__)
    return blank


def page() -> str:
    """Gives the whole page."""
    parts = [OPENING]
    for package in PACKAGES:
        parts.append(f"## `{package.__name__}`")
        for entry in entries(package):
            if entry.heading:
                parts.append(entry.heading)
            if entry.call:
                call = textwrap.fill(entry.call, 100, subsequent_indent="    ")
                parts.append(f"```text\n{call}\n```")
            parts += paragraphs(docstring(entry.documented))
    return "\n\n".join(parts) + "\n"


def main() -> None:
    """Writes the page, unless an entry would be blank."""
    blank = blank_entries()
    if blank:
        sys.exit(f"{PAGE.name} was not written. Give these a docstring: {', '.join(blank)}")
    PAGE.write_text(page())


if __name__ == "__main__":
    main()
