"""The configurations that a study may try."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solvers.conditions import Condition
from solvers.parameters import Params, Value, show
from solvers.solver import Tunable
from swarmtune.errors import InputError, located
from tuning.space.bounds import Bounds
from tuning.space.parameter import Levels, Parameter, Range
from tuning.space.tables import MAX_LEVELS, as_declared, as_written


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
            if not declared.optional:
                self._add(as_declared(declared))
        for name, entry in (written or {}).items():
            with located("parameters"):
                declared = solver.parameter(name)
            with located(f"parameters.{name}"):
                self._add(as_written(declared, entry))
        with located("forbidden"):
            self.forbidden = [Condition(text, solver.declared) for text in forbidden]
        self.order = self._conditions_first()
        self._rank = {name: rank for rank, name in enumerate(self.order)}
        for name in filter(self.bounds.__contains__, self.order):
            with located(f"parameters.{name}"):
                domain = self.bounds[name].narrow(self.domain)
            self.parameters[name] = replace(self.parameters[name], domain=domain)

    def names(self) -> list[str]:
        """The solver's parameters, less the optional ones that the study does not mention."""
        rules = [*self.forbidden, *self._tuned_when.values()]
        mentioned = set(self.parameters).union(*(rule.names for rule in rules))
        return [
            one.name for one in self.solver.parameters if one.name in mentioned or not one.optional
        ]

    def factors(self) -> dict[str, list[Value]]:
        """The levels of each tuned parameter, for the strategies that need levels."""
        levels = {name: self._levels(name) for name in self.parameters}
        return {name: values for name, values in levels.items() if len(values) > 1}

    def configuration(self, choose: Callable[[str], Value]) -> Params:
        """Every active parameter, with `choose` asked for each one that is tuned and active."""
        return self._as_declared(self.settle(self.order, choose))

    def settle(self, names: Iterable[str], choose: Callable[[str], Value]) -> Params:
        """As `configuration`, for some names. Each must come after its `parents`."""
        params: Params = {}
        for name in names:
            for value in self._values(name, lambda name: [choose(name)], params):
                params[name] = value
        return params

    def with_defaults(self, given: Params) -> Params:
        return self.configuration(lambda name: given.get(name, self.parameters[name].default))

    def baseline(self) -> Params:
        """What tuning has to beat: the defaults, with what the study fixes left fixed."""
        return self.with_defaults({})

    def combinations(self) -> Iterator[Params]:
        """Every configuration of levels once, forbidden ones too."""
        levels = self.factors().__getitem__
        params: Params = {}
        untried: list[Iterator[Value]] = []  # for each name so far
        while True:
            for name in self.order[len(untried) :]:
                untried.append(iter(self._values(name, levels, params)))
                _advance(params, name, untried[-1])
            yield self._as_declared(params)
            while untried and not _advance(params, self.order[len(untried) - 1], untried[-1]):
                untried.pop()
            if not untried:
                return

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

    def ancestry(self, names: Iterable[str]) -> set[str]:
        """These, their parents, and so on."""
        waiting = list(found := set(names))
        while waiting:
            waiting += (new := self.parents(waiting.pop()) - found)
            found |= new
        return found

    def in_order(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=self._rank.__getitem__)

    def domain(self, name: str) -> Range | Levels:
        listed = self.parameters.get(name)
        return listed.domain if listed else Levels([self.default(name)])

    def default(self, name: str) -> Any:
        return (self.parameters.get(name) or self.solver.declared[name]).default

    def fitted(self, name: str, value: Any, others: Params) -> Any:
        """A chosen value within its bounds, and with no more digits than it may have."""
        domain = self.domain(name)
        if isinstance(domain, Levels) or value is None or isinstance(value, str):
            return value  # also a word, such as "random"
        if name in self.bounds:
            value = self.bounds[name].fit(value, others)
        if domain.step and value in domain:
            return type(value)(domain.nearest(value))  # Optuna's three steps of 0.1 are not 0.3
        return value if domain.digits is None else round(value, domain.digits) + 0

    def require_active(self, configurations: Sequence[Params]) -> None:
        """A parameter that is tuned in no configuration is a mistake that would pass unseen."""
        for name, parameter in self.parameters.items():
            rules = self.conditions(name)
            active = any(all(rule.holds(params) for rule in rules) for params in configurations)
            if parameter.is_tuned and not active:
                raise self.never_active(name, "Remove it, or list levels that make it active.")

    def never_active(self, name: str, cure: str) -> InputError:
        text = " and ".join(rule.text for rule in self.conditions(name))
        return InputError(
            f"parameters.{name}: it is tuned only when {text[:200]}{'...' * (len(text) > 200)}, "
            f"which holds in no configuration of this study. {cure}"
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

    def _levels(self, name: str) -> list[Value]:
        domain = self.domain(name)
        if isinstance(domain, Levels):
            return domain.values
        if self.is_suggested:
            return domain.four_levels()
        if domain.step and not domain.bounds and domain.steps() <= MAX_LEVELS:
            check = self.solver.declared[name].check
            return [check(domain.at_step(k)) for k in range(domain.steps())]
        raise InputError(
            f"parameters.{name}: this strategy needs levels, not a range. Write, for example, "
            f"{name} = [{', '.join(map(show, domain.four_levels()))}], or use "
            f'kind = "search".{" A range with a `step` gives levels too." * (not domain.step)}'
        )

    def _values(
        self, name: str, options: Callable[[str], Sequence[Value]], so_far: Params
    ) -> Sequence[Value]:
        """Those that it may take next: none if it is inactive."""
        if name in self.solver.conditions and not self.solver.conditions[name].holds(so_far):
            return []
        if name in self._tuned_when and not self._tuned_when[name].holds(so_far):
            return [self.default(name)]  # the solver still needs one
        domain = self.domain(name)
        if isinstance(domain, Range):
            return [self.fitted(name, value, so_far) for value in options(name)]
        return options(name) if len(domain.values) > 1 else domain.values

    def _as_declared(self, params: Params) -> Params:
        return {name: params[name] for name in self.solver.declared if name in params}

    def _conditions_first(self) -> list[str]:
        names = dict.fromkeys([*self.parameters, *self.names()])
        parents = {name: sorted(self.parents(name)) for name in names}
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            raise InputError(
                f"parameters: the conditions are circular ({' -> '.join(error.args[1])}). "
                "Remove one `when`."
            ) from None


def _advance(params: Params, name: str, untried: Iterator[Value]) -> bool:
    """Gives it its next value, or takes it out if there is none."""
    for params[name] in untried:
        return True
    params.pop(name, None)
    return False
