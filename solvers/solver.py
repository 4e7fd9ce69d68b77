"""What a solver is, what limits a run, and what a run returns."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from solvers.conditions import Condition
from solvers.parameters import Parameter, Params, find
from swarmtune.errors import InputError, excerpt, located

if TYPE_CHECKING:
    from instances.instance import Instance
    from solvers.kernel.running import Setup

MAX_EVALUATIONS = 10**18
BEST_KNOWN = "best_known"  # as a target: the instance's own, if it has one


@dataclass(frozen=True)
class Limits:
    """A run ends at the first of these that it reaches."""

    evaluations: int | None = None
    seconds: float | None = None
    target: float | str | None = None

    def __post_init__(self) -> None:
        if self.evaluations is not None:
            object.__setattr__(self, "evaluations", whole("evaluations", self.evaluations, 1))
        if self.seconds is not None and not (_is_finite(self.seconds) and self.seconds > 0):
            raise InputError(f"seconds must be a number above 0; found {excerpt(self.seconds)}.")
        if self.target not in (None, BEST_KNOWN) and not _is_finite(self.target):
            raise InputError(
                f"target must be a number or {BEST_KNOWN}; found {excerpt(self.target)}."
            )


@dataclass(frozen=True)
class Run:
    """The best solution of one run, checked against the instance.

    Attributes:
        params: every active parameter.
        seed: with the same parameters and evaluation limit, it gives this run again.
        value: the solution's profit or cost.
        evaluations: how many solutions the run evaluated.
        seconds: of the search alone, without reading, preparing or compiling.
        selected: the solution's items or columns, counting from 0 in the instance's own order.
    """

    params: Params
    seed: int
    value: int | float
    evaluations: int
    seconds: float
    selected: list[int]
    _curve: Sequence[float] = field(default=(), repr=False, compare=False)  # after 2^k evaluations


class Tunable:
    """What has parameters: a built-in solver, or a user's own."""

    name: str
    parameters: tuple[Parameter, ...]

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        found = {}
        for parameter in self.parameters:
            with located(f"parameters.{parameter.name}"):
                if parameter.when is not None:
                    found[parameter.name] = Condition(parameter.when, self.declared)
        return found

    def parameter(self, name: str) -> Parameter:
        return find(self.declared, name, f"{self.name} has")


@dataclass(frozen=True)
class Solver(Tunable):
    name: str
    title: str
    paper: str
    problem: str
    revision: int  # raised whenever a seed would give another run, so that records never mix
    parameters: tuple[Parameter, ...]  # one with a condition comes after those that it names
    set_up: Callable[[Any, Params], "Setup"]
    evaluations: int | None = 100_000  # the default limit; None if it ends by itself

    def require_problem(self, instance: "Instance") -> None:
        from instances.instance import TITLES

        if instance.problem != self.problem:
            raise InputError(
                f"{self.name} solves {TITLES[self.problem]} problems, and {instance.name} is a "
                f"{TITLES[instance.problem]} problem. `swarmtune solvers` shows each one's problem."
            )

    def complete(self, params: Mapping[str, Any]) -> Params:
        """Checks the values, adds the defaults and leaves out what is inactive or optional."""
        pairs = [(self.parameter(name), value) for name, value in params.items()]
        given = {parameter.name: parameter.check(value) for parameter, value in pairs}
        active: Params = {}
        for name, parameter in self.declared.items():
            if parameter.optional and name not in given:
                continue
            if name not in self.conditions or self.conditions[name].holds(active):
                active[name] = given.get(name, parameter.default)
        return active

    def with_default(self, limits: Limits) -> Limits:
        if limits.evaluations is None and limits.seconds is None:
            return Limits(self.evaluations, None, limits.target)
        return limits

    def warm_up(self, instance: "Instance", params: Mapping[str, Any]) -> None:
        """Prepares and compiles what a run needs, so that it can be timed without that."""
        from solvers.kernel.running import warm_up

        warm_up(self.set_up(instance, self.complete(params)))

    def run(
        self, instance: "Instance", params: Mapping[str, Any], seed: int, limits: Limits
    ) -> Run:
        from solvers.kernel.running import execute

        params, seed = self.complete(params), whole("the seed", seed, 0)
        self.require_problem(instance)
        limits = self.with_default(limits)
        selected, evaluations, seconds, curve = execute(
            self.set_up(instance, params),
            instance,
            seed,
            limits.evaluations or MAX_EVALUATIONS,
            limits.seconds,
            instance.best_known if isinstance(limits.target, str) else limits.target,
        )
        return Run(params, seed, instance.value(selected), evaluations, seconds, selected, curve)


def whole(what: str, value: Any, least: int) -> int:
    if not (_is_finite(value) and value == int(value) and least <= value <= MAX_EVALUATIONS):
        raise InputError(
            f"{what} must be a whole number from {least} to 10^18; found {excerpt(value)}."
        )
    return int(value)


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and -math.inf < value < math.inf
