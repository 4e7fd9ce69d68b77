"""Every public name, argument, flag and key, as lines. To add to the list of those released:

python tests/support/interface.py > tests/interface.txt
"""

import dataclasses
import inspect

import typer

import instances
import solvers
import tuning
from tuning.asked_run import AskedRun
from tuning.cli import app
from tuning.progress import Progress


def arguments(name, function):
    for at, argument in enumerate(inspect.signature(function).parameters.values()):
        if not argument.name.startswith("_") and argument.name != "self":
            place = "" if argument.kind is argument.KEYWORD_ONLY else f"{at}: "
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            yield f"{name}({place}{argument.name}{default})"


def python_names():
    for package in (instances, solvers, tuning):
        for name in package.__all__:
            found, full = getattr(package, name), f"{package.__name__}.{name}"
            yield full
            if name != "InputError":
                yield from arguments(full, found)
            if name != "InputError" and inspect.isclass(found):
                yield from members(full, found)


def handed_out():
    """Users get objects of these classes, and never import them."""
    for kind in (AskedRun, Progress):
        yield from members(kind.__name__, kind)


def members(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("inst", "solv", "tuning"))]
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(kind, member, None)) and callable(method):
                yield from arguments(f"{name}.{member}", method)


def commands(name, command):
    yield name
    for option in command.params:
        flags = option.opts if option.opts[0].startswith("-") else [option.metavar]
        yield from (f"{name} {flag} (default {option.default})" for flag in flags)
    for inner, subcommand in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {inner}", subcommand)


def lines():
    return sorted(
        {*python_names(), *handed_out(), *commands("swarmtune", typer.main.get_command(app))}
    )


if __name__ == "__main__":
    print("\n".join(lines()))
