"""What a solver is, what limits a run, and what a run returns."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from solvers.conditions import Condition
from solvers.parameters import Parameter, Params, find
from swarmtune.errors import InputError, excerpt, located

if TYPE_CHECKING:
    from instances.instance import Instance
    from solvers.kernel.running import Curve, Setup, Watch

MAX_EVALUATIONS = 10**18
BEST_KNOWN = "best_known"  # as a target: the instance's own, if it has one


@dataclass(frozen=True)
class Limits:
    """The limits of a run, which ends at the first of them that it reaches.

    Attributes:
        evaluations: how many solutions it may evaluate.
        seconds: how long it may search.
        target: a value that is good enough, or `BEST_KNOWN`.
    """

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

    def or_default(
        self, *, evaluations: int | None = None, seconds: float | None = None
    ) -> "Limits":
        """Gives these limits, with a default budget if they have none. A target is no budget.

        Args:
            evaluations: the default limit on evaluations.
            seconds: the default limit on time.
        """
        if self.evaluations is None and self.seconds is None:
            return Limits(evaluations, seconds, self.target)
        return self


@dataclass(frozen=True)
class Run:
    """The best solution of one run, checked against the instance.

    Attributes:
        params: the value of every parameter that was active in the run.
        seed: the run's seed. With the same parameters and evaluations, it gives this run again.
        value: the solution's profit or cost.
        evaluations: how many solutions the run evaluated.
        seconds: the time of the search alone, without reading, preparing or compiling.
        selected: the solution's items or columns, counting from 0 in the instance's own order.
    """

    params: Params
    seed: int
    value: int | float
    evaluations: int
    seconds: float
    selected: list[int]


class Tunable:
    """The base of all that has parameters: a built-in solver, or a user's own."""

    name: str
    parameters: tuple[Parameter, ...]

    @cached_property
    def declared(self) -> dict[str, Parameter]:
        """The parameters by their names."""
        return {parameter.name: parameter for parameter in self.parameters}

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        """For each parameter that is not always active, the condition under which it is."""
        conditions = {}
        for parameter in self.parameters:
            if parameter.when is not None:
                with located(f"parameters.{parameter.name}"):
                    conditions[parameter.name] = Condition(parameter.when, self.declared)
        return conditions

    def parameter(self, name: str) -> Parameter:
        """Finds a parameter by its name or its alias, or raises `InputError`."""
        return find(self.declared, name, f"{self.name} has")


@dataclass(frozen=True)
class Solver(Tunable):
    """A built-in solver: its paper, its parameters, and how a run of it is set up."""

    name: str
    title: str
    paper: str
    problem: str
    revision: int  # raised whenever a seed would give another run, so that records never mix
    parameters: tuple[Parameter, ...]  # one with a condition comes after those that it names
    set_up: Callable[[Any, Params], "Setup"]
    evaluations: int | None = 100_000  # the default limit; None if it ends by itself

    def require_problem(self, instance: "Instance") -> None:
        """Refuses an instance of a problem that this solver does not solve."""
        from instances.instance import TITLES

        if instance.problem != self.problem:
            raise InputError(
                f"{self.name} solves {TITLES[self.problem]} problems, and {instance.name} is a "
                f"{TITLES[instance.problem]} problem. `swarmtune solvers` shows each one's problem."
            )

    def complete(self, params: Mapping[str, Any]) -> Params:
        """Checks the values, adds the defaults and leaves out what is inactive or optional."""
        parameters = {name: self.parameter(name) for name in params}  # a name may be an alias
        given: Params = {}
        for name, parameter in parameters.items():
            given[parameter.name] = parameter.check(params[name])
        active: Params = {}
        for name, parameter in self.declared.items():
            if parameter.optional and name not in given:
                continue
            if name not in self.conditions or self.conditions[name].holds(active):
                active[name] = given.get(name, parameter.default)
        return active

    def with_default(self, limits: Limits) -> Limits:
        """Gives the limits, with the paper's count of evaluations if they set no budget."""
        return limits.or_default(evaluations=self.evaluations)

    def warm_up(self, instance: "Instance", params: Mapping[str, Any]) -> None:
        """Prepares and compiles what a run needs, so that it can be timed without that."""
        from solvers.kernel.running import warm_up

        warm_up(self.set_up(instance, self.complete(params)))

    def run(
        self, instance: "Instance", params: Mapping[str, Any], seed: int, limits: Limits
    ) -> Run:
        """Makes one run.

        Args:
            instance: an instance of this solver's problem.
            params: the parameters that differ from their defaults, or all of them.
            seed: a whole number of 0 or more.
            limits: when the run ends.
        """
        run, _ = self.watched_run(instance, params, seed, limits, watch=None)
        return run

    def watched_run(
        self,
        instance: "Instance",
        params: Mapping[str, Any],
        seed: int,
        limits: Limits,
        watch: "Watch | None",
    ) -> tuple[Run, "Curve"]:
        """Makes a run as `run` does. With a `watch`, which may end it, it has its curve too."""
        from solvers.kernel.running import execute

        params = self.complete(params)
        seed = whole("the seed", seed, 0)
        self.require_problem(instance)
        limits = self.with_default(limits)
        target = limits.target
        if isinstance(target, str):
            target = instance.best_known
        search = execute(
            self.set_up(instance, params),
            instance,
            seed,
            evaluations=limits.evaluations or MAX_EVALUATIONS,
            seconds=limits.seconds,
            target=target,
            watch=watch,
        )
        run = Run(
            params=params,
            seed=seed,
            value=instance.value(search.selected),
            evaluations=search.evaluations,
            seconds=search.seconds,
            selected=search.selected,
        )
        return run, search.curve


def whole(what: str, value: Any, least: int) -> int:
    """Checks that a value is a whole number, and gives it as an `int`.

    Args:
        what: what a message calls it.
        value: the number, which may be a float such as 1e5.
        least: the smallest value that it may have.
    """
    if not (_is_finite(value) and value == int(value) and least <= value <= MAX_EVALUATIONS):
        raise InputError(
            f"{what} must be a whole number from {least} to 10^18; found {excerpt(value)}."
        )
    return int(value)


def _is_finite(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_number and -math.inf < value < math.inf
