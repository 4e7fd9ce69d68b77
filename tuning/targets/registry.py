"""The kinds of target, by their key in a study's `[solver]`. A plain name is a built-in solver."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import create_model

from swarmtune.errors import InputError, excerpt, located
from tuning.targets.built_in import BuiltIn
from tuning.targets.command.target import Command, CommandOptions
from tuning.targets.external import External
from tuning.targets.function.target import Function
from tuning.targets.target import SolverOptions, Target
from tuning.targets.user_solver import UserSolver
from tuning.validation import checked

TARGETS: dict[str, type[Target]] = {
    "function": Function,
    "command": Command,
    "external": External,
}
_OWN_OPTIONS = {"command": CommandOptions}  # of the kinds that have more keys than all share


def solver_table() -> type[SolverOptions]:
    keys: Any = dict.fromkeys(TARGETS, (Any, None))
    bases = tuple(_OWN_OPTIONS.values())
    table: type[SolverOptions] = create_model("SolverTable", __base__=bases, **keys)
    return table


def kind_in_study(solver: object) -> tuple[type[Target], Any, SolverOptions]:
    """The kind, the source and the options that a study's `solver` gives."""
    if isinstance(solver, str):
        return BuiltIn, solver, SolverOptions()
    written = {"function": solver} if callable(solver) else solver
    if not isinstance(written, dict):
        raise InputError(f"solver should be a name or a table; found {excerpt(solver)}.")
    with located("solver"):
        options = checked(solver_table(), written)
        if len(keys := [key for key in TARGETS if written.get(key) is not None]) != 1:
            raise InputError(
                'give either function = "mine.py:solve", or command = ["./mine", "{instance}"].'
            )
        allowed = {*TARGETS, *_OWN_OPTIONS.get(keys[0], SolverOptions).model_fields}
        if foreign := options.model_fields_set - allowed:
            raise InputError(f"a {keys[0]} has no {min(foreign)}. Remove that key.")
    return TARGETS[keys[0]], written[keys[0]], options


def kind_in_record(revision: object) -> type[Target]:
    """A revision is a built-in solver's number, or a table that has its kind's key."""
    keys = revision if isinstance(revision, dict) else ()
    return next((TARGETS[key] for key in TARGETS if key in keys), BuiltIn)


def data_files(target: Target, instances: Iterable[str]) -> dict[str, Path]:
    """Those that it may read and that its revision does not cover, by their names."""
    return target.data_files(instances) if isinstance(target, UserSolver) else {}


def unwatched(target: Target) -> list[str]:
    """What may decide its runs, and could change without our noticing."""
    return target.unwatched() if isinstance(target, UserSolver) else []


def comparable(target: Target, stored: Any) -> Any:
    """Its revision, in the form of one that a record has."""
    return target.comparable(stored) if isinstance(target, UserSolver) else target.revision
