"""The kinds of target, by their key in a study's `[solver]`. A plain name is a built-in solver."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import create_model

from solvers import registry
from solvers.conditions import Condition
from swarmtune.errors import InputError, excerpt, located, unknown
from tuning.space.parameter import Parameter
from tuning.targets.built_in import BuiltIn
from tuning.targets.command.target import Command, CommandOptions
from tuning.targets.external import External
from tuning.targets.function.target import Function
from tuning.targets.profile.loading import SHIPPED
from tuning.targets.profile.target import Profiled
from tuning.targets.target import SolverOptions, Target
from tuning.targets.user_solver import UserSolver
from tuning.validation import checked

TARGETS: dict[str, type[Target]] = {
    "function": Function,
    "command": Command,
    "external": External,
    "profile": Profiled,
}
_OPTIONS_OF_KIND = {"command": CommandOptions}  # only the kinds that have more keys than all share


class WrittenSolver(NamedTuple):
    """Holds what a study's `solver` says.

    Attributes:
        kind: the class of its target.
        source: the name, the function or the command.
        options: the other keys of `[solver]`.
    """

    kind: type[Target]
    source: Any
    options: SolverOptions


def solver_table() -> type[SolverOptions]:
    """Gives the model of `[solver]`, which has the keys of all kinds."""
    kind_fields: Any = dict.fromkeys(TARGETS, (Any, None))
    bases = tuple(_OPTIONS_OF_KIND.values())
    table: type[SolverOptions] = create_model("SolverTable", __base__=bases, **kind_fields)
    return table


def kind_in_study(solver: object) -> WrittenSolver:
    """Checks a study's `solver`, and gives its kind, its source and its options.

    Args:
        solver: the name of a built-in solver or of a profile, a function, or the table `[solver]`.
    """
    if isinstance(solver, str):
        if solver in registry.NAMES:
            return WrittenSolver(BuiltIn, solver, SolverOptions())
        if solver not in SHIPPED and ":" not in solver:
            raise unknown("solver", solver, [*registry.NAMES, *SHIPPED])
        solver = {"profile": solver}
    if callable(solver):
        solver = {"function": solver}
    if not isinstance(solver, dict):
        raise InputError(f"solver should be a name or a table; found {excerpt(solver)}.")
    with located("solver"):
        options = checked(solver_table(), solver)
        key = _key_of_kind(solver)
        _refuse_keys_of_other_kinds(key, options)
    return WrittenSolver(TARGETS[key], solver[key], options)


def kind_in_record(revision: object) -> type[Target]:
    """Gives the kind of the solver that a record's runs were made with.

    Args:
        revision: a built-in solver's number, or a table that has its kind's key.
    """
    if isinstance(revision, dict):
        for key, kind in TARGETS.items():
            if key in revision:
                return kind
    return BuiltIn


def conditions_in_record(
    kind: type[Target], solver: str, parameters: Mapping[str, Parameter]
) -> dict[str, Condition]:
    """Gives the conditions of the parameters that a configuration may have though they are untuned.

    A built-in solver gets the default where a study's `when` does not hold. A user's gets nothing.

    Args:
        kind: that of the record's solver.
        solver: its name.
        parameters: those of the study.
    """
    texts = {name: parameter.when for name, parameter in parameters.items() if parameter.when}
    if not (texts and issubclass(kind, BuiltIn)):
        return {}
    declared = registry.get(solver).declared
    return {name: Condition(text, declared) for name, text in texts.items()}


def is_users(kind: type[Target]) -> bool:
    """Tells whether a kind of solver is a user's own, of which we know only what its runs show."""
    return issubclass(kind, UserSolver)


def is_external(kind: type[Target]) -> bool:
    """Tells whether only a `Tuner` can have the runs of a kind of solver made."""
    return issubclass(kind, External)


def data_files(target: Target, instances: Iterable[str]) -> dict[str, Path]:
    """Gives the files that a solver may read and its revision does not cover, by their names.

    Args:
        target: the solver.
        instances: the names of the study's instances.
    """
    if isinstance(target, UserSolver):
        return target.data_files(instances)
    return {}


def installed(target: Target) -> dict[str, dict[str, str]]:
    """Gives the versions of a solver's installed `packages`, and the digests of its `programs`."""
    if isinstance(target, UserSolver):
        return {"packages": target.packages(), "programs": target.programs()}
    return {"packages": {}, "programs": {}}


def unwatched(target: Target) -> list[str]:
    """Describes what may decide a solver's runs, and could change without our noticing."""
    if isinstance(target, UserSolver):
        return target.unwatched()
    return []


def forgive_changes(target: Target) -> None:
    """Accepts what a run in this process has changed in a function, such as its cache."""
    if isinstance(target, Function):
        target.forgive_changes()


def comparable(target: Target, stored: Any) -> Any:
    """Gives a solver's revision in a form that can be compared with a record's.

    Args:
        target: the solver.
        stored: the revision that the record has.
    """
    if isinstance(target, UserSolver):
        return target.comparable(stored)
    return target.revision


def _key_of_kind(table: dict[str, Any]) -> str:
    keys = [key for key in TARGETS if table.get(key) is not None]
    if len(keys) != 1:
        raise InputError(
            'give either function = "mine.py:solve", or command = ["./mine", "{instance}"].'
        )
    return keys[0]


def _refuse_keys_of_other_kinds(key: str, options: SolverOptions) -> None:
    options_class = _OPTIONS_OF_KIND.get(key, SolverOptions)
    foreign_keys = options.model_fields_set - {*TARGETS, *options_class.model_fields}
    if foreign_keys:
        raise InputError(f"a {key} has no {min(foreign_keys)}. Remove that key.")
