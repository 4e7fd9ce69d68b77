"""The configurations that a study may try."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from instances.errors import InputError, located
from solvers.conditions import Condition
from solvers.parameters import Params, Value, show
from solvers.solver import Tunable
from tuning.studies.dimensions import Dimension, Range, as_declared, as_written, with_hull


class Space:
    def __init__(
        self, solver: Tunable, parameters: Mapping[str, Any] | None, forbidden: Sequence[str]
    ) -> None:
        self.solver = solver
        self.is_solvers_own = parameters is None
        self.dimensions: dict[str, Dimension] = {}
        if parameters is None:
            self.dimensions = {p.name: as_declared(p) for p in solver.parameters}
        for name, written in (parameters or {}).items():
            with located("parameters"):
                declared = solver.parameter(name)
            with located(f"parameters.{name}"):
                if declared.name in self.dimensions:
                    raise InputError(f"it is listed twice, also as {declared.name}. Remove one.")
                self.dimensions[declared.name] = as_written(solver, declared, written)
        with located("forbidden"):
            self.forbidden = [Condition(text, solver.declared) for text in forbidden]
        self._order = self._conditions_first()
        self.bounded = [
            name for name in self._order if name in self.dimensions and self.dimensions[name].bounds
        ]
        for name in self.bounded:
            with located(f"parameters.{name}"):
                self.dimensions[name] = with_hull(self.dimensions[name], self._values)

    def factors(self) -> dict[str, list[Value]]:
        """The levels of each tuned parameter, for the strategies that need levels."""
        factors = {}
        for name, dimension in self.dimensions.items():
            levels = dimension.values
            if isinstance(levels, Range):
                levels = levels.four_levels()
                if not self.is_solvers_own:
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

    def combinations(self) -> Iterator[Params]:
        """Every configuration of levels once, forbidden ones too."""
        return self._walk(self.factors().__getitem__, {}, 0)

    def baseline(self) -> Params:
        """What tuning has to beat: the defaults, with what the study fixes left fixed."""
        return self.configuration(self.default)

    def default(self, name: str) -> Value:
        own = self.dimensions[name].default
        return self.solver.declared[name].default if own is None else own

    def tuned(self, params: Params) -> Params:
        """The part of a configuration that was chosen: neither fixed nor left at its default."""
        return {
            name: params[name]
            for name, dimension in self.dimensions.items()
            if dimension.varies() and all(rule.holds(params) for rule in self.conditions(name))
        }

    def forbids(self, params: Params) -> bool:
        return any(rule.holds(params) for rule in self.forbidden) or any(
            self.dimensions[name].is_empty(params) for name in self.bounded if name in params
        )

    def conditions(self, name: str) -> list[Condition]:
        own = self.dimensions[name].when if name in self.dimensions else None
        return [rule for rule in (self.solver.conditions.get(name), own) if rule]

    def require_active(self, configurations: Sequence[Params]) -> None:
        """A parameter that is tuned in no configuration is a mistake that would pass unseen."""
        for name, dimension in self.dimensions.items():
            rules = self.conditions(name)
            active = any(all(rule.holds(params) for rule in rules) for params in configurations)
            if dimension.varies() and not active:
                texts = " and ".join(rule.text for rule in rules)
                raise InputError(
                    f"parameters.{name}: it is tuned only when {texts}, which holds in no "
                    "configuration of this study. Remove it, or list levels that make it active."
                )

    def describe(self) -> dict[str, dict[str, Any]]:
        """Each listed parameter as plain data, in the study's order."""
        described: dict[str, dict[str, Any]] = {}
        for name, dimension in self.dimensions.items():
            values = dimension.values
            entry: dict[str, Any] = (
                dict(vars(values)) if isinstance(values, Range) else {"levels": values}
            )
            more = {"digits": dimension.digits, "ordered": dimension.ordered or None}
            entry |= {key: value for key, value in more.items() if value is not None}
            if dimension.bounds:
                entry["bounds"] = [bound.text for bound in dimension.bounds]
            if rules := [rule.text for rule in self.conditions(name)]:
                entry["when"] = rules[0] if len(rules) == 1 else f"({') and ('.join(rules)})"
            described[name] = entry
        return described

    def _walk(
        self, options: Callable[[str], Sequence[Value]], so_far: Params, at: int
    ) -> Iterator[Params]:
        if at == len(self._order):
            yield {name: so_far[name] for name in self.solver.declared if name in so_far}
            return
        name = self._order[at]
        needed, dimension = self.solver.conditions.get(name), self.dimensions.get(name)
        if needed and not needed.holds(so_far):
            yield from self._walk(options, so_far, at + 1)
            return
        if dimension is None:
            values: Sequence[Value] = [self.solver.declared[name].default]
        elif dimension.when and not dimension.when.holds(so_far):  # the solver still needs one
            values = [self.default(name)]
        elif isinstance(dimension.values, list) and len(dimension.values) == 1:
            values = dimension.values
        else:
            values = [dimension.fit(value, so_far) for value in options(name)]
        for value in values:
            yield from self._walk(options, {**so_far, name: value}, at + 1)

    def needs(self, name: str) -> set[str]:
        """The parameters that decide whether it is active, and its bounds."""
        bounds = self.dimensions[name].bounds if name in self.dimensions else ()
        return {other for rule in (*self.conditions(name), *bounds) for other in rule.names}

    def _values(self, name: str) -> list[Value] | Range:
        listed = self.dimensions.get(name)
        return listed.values if listed else [self.solver.declared[name].default]

    def _conditions_first(self) -> list[str]:
        names = {**self.dimensions, **self.solver.declared}
        needs = {name: sorted(self.needs(name)) for name in names}
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise InputError(
                f"parameters: the conditions are circular ({' -> '.join(error.args[1])}). "
                "Remove one `when`."
            ) from None
