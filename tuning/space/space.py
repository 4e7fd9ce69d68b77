"""The configurations that a study may try."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from instances.errors import InputError, located
from solvers.conditions import Condition
from solvers.parameters import Params, Value, show
from solvers.solver import Tunable
from tuning.space.bounds import Bounds
from tuning.space.parameter import Levels, Parameter, Range
from tuning.space.tables import as_declared, as_written


class Space:
    """Without `written`, the study's `[parameters]`, it is the space that the solver suggests."""

    def __init__(
        self, solver: Tunable, written: Mapping[str, object] | None, forbidden: Sequence[str]
    ) -> None:
        self.solver = solver
        self.is_suggested = written is None
        self.parameters: dict[str, Parameter] = {}
        self.bounds: dict[str, Bounds] = {}
        self._tuned_when: dict[str, Condition] = {}
        for declared in solver.parameters if written is None else ():
            self._add(as_declared(declared))
        for name, entry in (written or {}).items():
            with located("parameters"):
                declared = solver.parameter(name)
            with located(f"parameters.{name}"):
                self._add(as_written(declared, entry))
        with located("forbidden"):
            self.forbidden = [Condition(text, solver.declared) for text in forbidden]
        self._order = self._conditions_first()
        for name in filter(self.bounds.__contains__, self._order):
            with located(f"parameters.{name}"):
                domain = self.bounds[name].narrow(self._domain)
            self.parameters[name] = replace(self.parameters[name], domain=domain)

    def factors(self) -> dict[str, list[Value]]:
        """The levels of each tuned parameter, for the strategies that need levels."""
        factors = {}
        for name, parameter in self.parameters.items():
            domain = parameter.domain
            levels = domain.four_levels() if isinstance(domain, Range) else domain.values
            if isinstance(domain, Range) and not self.is_suggested:
                raise InputError(
                    f"parameters.{name}: this strategy needs levels, not a range. "
                    f"Write, for example, {name} = [{', '.join(map(show, levels))}], or use "
                    'kind = "search".'
                )
            if len(levels) > 1:
                factors[name] = levels
        return factors

    def configuration(self, choose: Callable[[str], Value]) -> Params:
        """Every active parameter, with `choose` asked for each one that is tuned and active."""
        return next(self._walk(lambda name: [choose(name)], {}, 0))

    def with_defaults(self, given: Params) -> Params:
        return self.configuration(lambda name: given.get(name, self.parameters[name].default))

    def baseline(self) -> Params:
        """What tuning has to beat: the defaults, with what the study fixes left fixed."""
        return self.with_defaults({})

    def combinations(self) -> Iterator[Params]:
        """Every configuration of levels once, forbidden ones too."""
        return self._walk(self.factors().__getitem__, {}, 0)

    def tuned(self, params: Params) -> Params:
        """The part of a configuration that was chosen: neither fixed nor left at its default."""
        return {
            name: params[name]
            for name, parameter in self.parameters.items()
            if parameter.is_tuned and all(rule.holds(params) for rule in self.conditions(name))
        }

    def forbids(self, params: Params) -> bool:
        return any(rule.holds(params) for rule in self.forbidden) or any(
            bounds.leave_nothing(params) for name, bounds in self.bounds.items() if name in params
        )

    def conditions(self, name: str) -> list[Condition]:
        """The solver's own condition, and the study's."""
        return list(filter(None, (self.solver.conditions.get(name), self._tuned_when.get(name))))

    def parents(self, name: str) -> set[str]:
        """The parameters that decide whether it is active, and its bounds."""
        parents = {other for rule in self.conditions(name) for other in rule.names}
        return parents.union(self.bounds[name].names if name in self.bounds else ())

    def require_active(self, configurations: Sequence[Params]) -> None:
        """A parameter that is tuned in no configuration is a mistake that would pass unseen."""
        for name, parameter in self.parameters.items():
            rules = self.conditions(name)
            active = any(all(rule.holds(params) for rule in rules) for params in configurations)
            if parameter.is_tuned and not active:
                texts = " and ".join(rule.text for rule in rules)
                raise InputError(
                    f"parameters.{name}: it is tuned only when {texts}, which holds in no "
                    "configuration of this study. Remove it, or list levels that make it active."
                )

    def _add(self, parameter: Parameter) -> None:
        name = parameter.name
        if name in self.parameters:
            raise InputError(f"it is listed twice, also as {name}. Remove one.")
        if isinstance(parameter.domain, Range) and parameter.domain.bounds:
            self.bounds[name] = Bounds(parameter.domain, self.solver)
        if parameter.when is not None:
            self._tuned_when[name] = Condition(parameter.when, self.solver.declared)
        rules = [rule.text for rule in self.conditions(name)]
        when = f"({rules[0]}) and ({rules[1]})" if len(rules) > 1 else next(iter(rules), None)
        self.parameters[name] = replace(parameter, when=when)

    def _walk(
        self, options: Callable[[str], Sequence[Value]], so_far: Params, at: int
    ) -> Iterator[Params]:
        if at == len(self._order):
            yield {name: so_far[name] for name in self.solver.declared if name in so_far}
            return
        name = self._order[at]
        if name in self.solver.conditions and not self.solver.conditions[name].holds(so_far):
            yield from self._walk(options, so_far, at + 1)
            return
        domain = self._domain(name)
        if name in self._tuned_when and not self._tuned_when[name].holds(so_far):
            values = [self.parameters[name].default]  # the solver still needs one
        elif isinstance(domain, Range):
            values = [self._fitted(name, domain, value, so_far) for value in options(name)]
        else:
            values = list(options(name)) if len(domain.values) > 1 else domain.values
        for value in values:
            yield from self._walk(options, {**so_far, name: value}, at + 1)

    def _fitted(self, name: str, domain: Range, value: Any, others: Params) -> Any:
        if isinstance(value, str):  # a word, such as "random"
            return value
        if name in self.bounds:
            value = self.bounds[name].fit(value, others)
        return value if domain.digits is None else round(value, domain.digits) + 0

    def _domain(self, name: str) -> Range | Levels:
        listed = self.parameters.get(name)
        return listed.domain if listed else Levels([self.solver.declared[name].default])

    def _conditions_first(self) -> list[str]:
        names = {**self.parameters, **self.solver.declared}
        parents = {name: sorted(self.parents(name)) for name in names}
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            raise InputError(
                f"parameters: the conditions are circular ({' -> '.join(error.args[1])}). "
                "Remove one `when`."
            ) from None
