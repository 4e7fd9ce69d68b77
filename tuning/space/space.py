"""The configurations that a study may try."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solvers.conditions import Condition
from solvers.parameters import Params, Value, show
from solvers.solver import Tunable
from swarmtune.errors import InputError, located
from tuning.space.bounds import FormulaBounds
from tuning.space.parameter import Levels, Parameter, Range
from tuning.space.tables import MAX_LEVELS, as_declared, as_written

_LONGEST_QUOTE = 200  # characters of a condition, in a message


class Space:
    """A study's parameters, with their conditions, bounds and forbidden rules.

    Args:
        solver: It declares the parameters, and the conditions under which they are active.
        written: The study's `[parameters]`. None stands for the space that the solver suggests.
        forbidden: The conditions that no configuration may meet.
    """

    def __init__(
        self, solver: Tunable, written: Mapping[str, object] | None, forbidden: Sequence[str]
    ) -> None:
        self.solver = solver
        self.is_suggested = written is None
        self.parameters: dict[str, Parameter] = {}
        self.bounds: dict[str, FormulaBounds] = {}
        self._tuned_when: dict[str, Condition] = {}
        if written is None:
            self._add_suggested()
        else:
            self._add_written(written)
        with located("forbidden"):
            self.forbidden = [Condition(text, solver.declared) for text in forbidden]
        self.order = self._parents_first()
        self._rank = {name: rank for rank, name in enumerate(self.order)}
        self._narrow_bounded_ranges()

    def names(self) -> list[str]:
        """Lists the solver's parameters, less the optional ones that the study does not mention."""
        mentioned = set(self.parameters)
        for rule in [*self.forbidden, *self._tuned_when.values()]:
            mentioned.update(rule.names)
        return [
            declared.name
            for declared in self.solver.parameters
            if declared.name in mentioned or not declared.optional
        ]

    def factors(self) -> dict[str, list[Value]]:
        """Gives the levels of each tuned parameter, for the strategies that need levels."""
        levels = {name: self._levels(name) for name in self.parameters}
        return {name: values for name, values in levels.items() if len(values) > 1}

    def configuration(self, choose: Callable[[str], Value]) -> Params:
        """Gives a value to every active parameter.

        Args:
            choose: It is asked for the value of each parameter that is tuned and active.
        """
        return self._in_declared_order(self.settle(self.order, choose))

    def settle(self, names: Iterable[str], choose: Callable[[str], Value]) -> Params:
        """Gives a part of a configuration.

        Args:
            names: The parameters of that part. Each must come after its `parents`.
            choose: It is asked for the value of each that is tuned and active.
        """

        def only_choice(name: str) -> list[Value]:
            return [choose(name)]

        params: Params = {}
        for name in names:
            for value in self._next_values(name, only_choice, params):
                params[name] = value
        return params

    def with_defaults(self, given: Params) -> Params:
        """Completes some values to a configuration, with the defaults for the others."""
        return self.configuration(lambda name: given.get(name, self.parameters[name].default))

    def baseline(self) -> Params:
        """Gives what tuning has to beat: the defaults, with what the study fixes left fixed."""
        return self.with_defaults({})

    def combinations(self) -> Iterator[Params]:
        """Yields every configuration of levels once, forbidden ones too."""
        factors = self.factors()
        params: Params = {}
        # A stack in place of recursion, since there may be thousands of parameters.
        untried: list[Iterator[Value]] = []  # the values left, for each name of `order` so far
        while True:
            for name in self.order[len(untried) :]:
                values = iter(self._next_values(name, lambda factor: factors[factor], params))
                untried.append(values)
                _advance(params, name, values)
            yield self._in_declared_order(params)
            while untried:
                last_name = self.order[len(untried) - 1]
                if _advance(params, last_name, untried[-1]):
                    break
                untried.pop()
            if not untried:
                return

    def tuned(self, params: Params) -> Params:
        """Gives the chosen part of a configuration: neither fixed nor left at its default."""
        return {
            name: params[name]
            for name, parameter in self.parameters.items()
            if parameter.is_tuned and self.meets_conditions(name, params)
        }

    def meets_conditions(self, name: str, params: Params) -> bool:
        """Tells whether all the conditions of a parameter hold.

        Args:
            name: The parameter.
            params: A configuration, or at least the values of the parameter's `parents`.
        """
        return all(rule.holds(params) for rule in self.conditions(name))

    def forbids(self, params: Params) -> bool:
        """Tells whether a rule forbids a configuration, or some bounds leave no value in it."""
        if any(rule.holds(params) for rule in self.forbidden):
            return True
        return any(
            bounds.leave_nothing(params) for name, bounds in self.bounds.items() if name in params
        )

    def conditions(self, name: str) -> list[Condition]:
        """Lists the conditions of a parameter: first the solver's, then the study's."""
        conditions = []
        if name in self.solver.conditions:
            conditions.append(self.solver.conditions[name])
        if name in self._tuned_when:
            conditions.append(self._tuned_when[name])
        return conditions

    def parents(self, name: str) -> set[str]:
        """Gives the parameters that decide whether this one is active, and its bounds."""
        parents: set[str] = set()
        for rule in self.conditions(name):
            parents.update(rule.names)
        if name in self.bounds:
            parents.update(self.bounds[name].names)
        return parents

    def ancestry(self, names: Iterable[str]) -> set[str]:
        """Gives these parameters, their parents, the parents of those, and so on."""
        ancestry = set(names)
        waiting = list(ancestry)
        while waiting:
            new_parents = self.parents(waiting.pop()) - ancestry
            ancestry |= new_parents
            waiting += new_parents
        return ancestry

    def in_order(self, names: Iterable[str]) -> list[str]:
        """Sorts parameters so that each comes after its parents."""
        return sorted(names, key=lambda name: self._rank[name])

    def domain(self, name: str) -> Range | Levels:
        """Gives a parameter's range or levels. One that the study omits has only its default."""
        if name in self.parameters:
            return self.parameters[name].domain
        return Levels([self.default(name)])

    def default(self, name: str) -> Any:
        """Gives the study's default of a parameter, or else the solver's."""
        if name in self.parameters:
            return self.parameters[name].default
        return self.solver.declared[name].default

    def fitted(self, name: str, value: Any, others: Params) -> Any:
        """Puts a chosen value within its bounds, with no more digits than it may have.

        Args:
            name: The parameter.
            value: What was chosen for it.
            others: The values of the parameters that its bounds read.
        """
        domain = self.domain(name)
        if isinstance(domain, Levels) or value is None or isinstance(value, str):
            return value  # also a word, such as "random"
        if name in self.bounds:
            value = self.bounds[name].fit(value, others)
        if domain.step and value in domain:
            return type(value)(domain.nearest(value))  # Optuna's three steps of 0.1 are not 0.3
        if domain.digits is None:
            return value
        return round(value, domain.digits) + 0  # adding zero turns -0.0 into 0.0

    def require_active(self, configurations: Sequence[Params]) -> None:
        """Refuses a parameter that is tuned in none of these, a mistake that would pass unseen."""
        for name, parameter in self.parameters.items():
            is_active = any(self.meets_conditions(name, params) for params in configurations)
            if parameter.is_tuned and not is_active:
                raise self.never_active(name, "Remove it, or list levels that make it active.")

    def never_active(self, name: str, cure: str) -> InputError:
        """Gives the error for a parameter whose conditions never hold.

        Args:
            name: The parameter.
            cure: A sentence that tells the user what to do.
        """
        text = " and ".join(rule.text for rule in self.conditions(name))
        if len(text) > _LONGEST_QUOTE:
            text = text[:_LONGEST_QUOTE] + "..."
        return InputError(
            f"parameters.{name}: it is tuned only when {text}, "
            f"which holds in no configuration of this study. {cure}"
        )

    def _add_suggested(self) -> None:
        for declared in self.solver.parameters:
            if not declared.optional:
                self._add(as_declared(declared))

    def _add_written(self, written: Mapping[str, object]) -> None:
        for name, entry in written.items():
            with located("parameters"):
                declared = self.solver.parameter(name)
            with located(f"parameters.{name}"):
                self._add(as_written(declared, entry))

    def _add(self, parameter: Parameter) -> None:
        name = parameter.name
        if name in self.parameters:
            raise InputError(f"it is listed twice, also as {name}. Remove one.")
        if isinstance(parameter.domain, Range) and parameter.domain.bounds:
            self.bounds[name] = FormulaBounds(parameter.domain, self.solver)
        if parameter.when is not None:
            self._tuned_when[name] = Condition(parameter.when, self.solver.declared)
        self.parameters[name] = replace(parameter, when=_as_one_text(self.conditions(name)))

    def _narrow_bounded_ranges(self) -> None:
        for name in self.in_order(self.bounds):
            with located(f"parameters.{name}"):
                domain = self.bounds[name].narrow(self.domain)
            self.parameters[name] = replace(self.parameters[name], domain=domain)

    def _levels(self, name: str) -> list[Value]:
        domain = self.domain(name)
        if isinstance(domain, Levels):
            return domain.values
        if self.is_suggested:
            return domain.four_levels()
        if domain.step and not domain.bounds and domain.steps() <= MAX_LEVELS:
            declared = self.solver.declared[name]
            return [declared.check(domain.at_step(count)) for count in range(domain.steps())]
        example = ", ".join(show(level) for level in domain.four_levels())
        message = (
            f"parameters.{name}: this strategy needs levels, not a range. Write, for example, "
            f'{name} = [{example}], or use kind = "search".'
        )
        if not domain.step:
            message += " A range with a `step` gives levels too."
        raise InputError(message)

    def _next_values(
        self, name: str, options: Callable[[str], Sequence[Value]], so_far: Params
    ) -> Sequence[Value]:
        """Gives the values that a parameter may take after `so_far`: none if it is inactive."""
        if name in self.solver.conditions and not self.solver.conditions[name].holds(so_far):
            return []
        if name in self._tuned_when and not self._tuned_when[name].holds(so_far):
            return [self.default(name)]  # the solver still needs one
        domain = self.domain(name)
        if isinstance(domain, Range):
            return [self.fitted(name, value, so_far) for value in options(name)]
        if len(domain.values) > 1:
            return options(name)
        return domain.values

    def _in_declared_order(self, params: Params) -> Params:
        return {name: params[name] for name in self.solver.declared if name in params}

    def _parents_first(self) -> list[str]:
        names = dict.fromkeys([*self.parameters, *self.names()])
        parents = {name: sorted(self.parents(name)) for name in names}
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            _, cycle = error.args
            raise InputError(
                f"parameters: the conditions are circular ({' -> '.join(cycle)}). "
                "Remove one `when`."
            ) from None


def _as_one_text(conditions: list[Condition]) -> str | None:
    if not conditions:
        return None
    if len(conditions) == 1:
        return conditions[0].text
    return " and ".join(f"({condition.text})" for condition in conditions)


def _advance(params: Params, name: str, untried: Iterator[Value]) -> bool:
    """Gives a parameter its next value. If there is none, takes it out and returns False."""
    try:
        params[name] = next(untried)
    except StopIteration:
        params.pop(name, None)
        return False
    return True
