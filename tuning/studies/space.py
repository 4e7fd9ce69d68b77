"""The configurations that a study may try."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from instances.errors import InputError, located
from solvers.conditions import Condition
from solvers.parameters import Choice, Parameter, Params, Value, Whole, show
from solvers.solver import Solver
from tuning.studies.schema import ParameterTable, checked


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool
    whole: bool

    def four_levels(self) -> list[Value]:
        points = (np.geomspace if self.log else np.linspace)(self.low, self.high, 4).tolist()
        return list(dict.fromkeys(round(x) if self.whole else float(f"{x:.3g}") for x in points))


@dataclass(frozen=True)
class Dimension:
    """What the study says about one parameter. One level means that it is fixed."""

    values: list[Value] | Range
    when: Condition | None = None
    default: Value | None = None

    def varies(self) -> bool:
        return isinstance(self.values, Range) or len(self.values) > 1


class Space:
    def __init__(
        self, solver: Solver, parameters: Mapping[str, Any] | None, forbidden: Sequence[str]
    ) -> None:
        self.solver = solver
        self.is_solvers_own = parameters is None
        self.dimensions: dict[str, Dimension] = {}
        if parameters is None:
            self.dimensions = {p.name: Dimension(_own_values(p)) for p in solver.parameters}
        for name, written in (parameters or {}).items():
            with located("parameters"):
                declared = solver.parameter(name)
            with located(f"parameters.{name}"):
                if declared.name in self.dimensions:
                    raise InputError(f"it is listed twice, also as {declared.name}. Remove one.")
                self.dimensions[declared.name] = _dimension(solver, declared, written)
        with located("forbidden"):
            self.forbidden = [Condition(text, solver.declared) for text in forbidden]
        self._order = self._conditions_first()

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
        return any(rule.holds(params) for rule in self.forbidden)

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
            values = options(name)
        for value in values:
            yield from self._walk(options, {**so_far, name: value}, at + 1)

    def _conditions_first(self) -> list[str]:
        needs = {
            name: sorted({other for rule in self.conditions(name) for other in rule.names})
            for name in {**self.dimensions, **self.solver.declared}
        }
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            raise InputError(
                f"parameters: the conditions are circular ({' -> '.join(error.args[1])}). "
                "Remove one `when`."
            ) from None


def _own_values(declared: Parameter) -> list[Value] | Range:
    if isinstance(declared, Choice):
        return list(declared.choices)
    return Range(*declared.search, declared.log, isinstance(declared, Whole))


def _dimension(solver: Solver, declared: Parameter, written: Any) -> Dimension:
    if isinstance(written, np.ndarray):
        written = written.tolist()
    content = dict(written) if isinstance(written, Mapping) else {"levels": written}
    table = checked(ParameterTable, content)
    bounds = (table.low, table.high)
    if table.levels is not None and bounds == (None, None) and not table.log:
        values: list[Value] | Range = _levels(declared, table.levels)
    elif table.levels is None and None not in bounds:
        values = _range(declared, table)
    else:
        raise InputError("a table holds either `levels`, or `low` and `high` (and maybe `log`).")
    return Dimension(
        values,
        when=None if table.when is None else Condition(table.when, solver.declared),
        default=None if table.default is None else declared.check(table.default),
    )


def _levels(declared: Parameter, written: list[Any]) -> list[Value]:
    if not written:
        raise InputError("the list of levels is empty. List some, or remove it to use the default.")
    levels: dict[Value, None] = {}
    for level in map(declared.check, written):
        if level in levels:
            raise InputError(f"the level {show(level)} is listed twice. Remove one.")
        levels[level] = None
    return list(levels)


def _range(declared: Parameter, table: ParameterTable) -> Range:
    if isinstance(declared, Choice):
        raise InputError(f"it has no range. List levels from: {declared.allowed()}.")
    for bound in (table.low, table.high):
        if isinstance(declared.check(bound), str):
            raise InputError(f"low and high must be numbers; found {bound!r}.")
    if not table.low < table.high:
        raise InputError(f"low ({table.low}) must be below high ({table.high}).")
    if table.log and table.low <= 0:
        raise InputError(f"with log = true, low must be above 0; found {table.low}.")
    # A share or a chance is written from 0 to 1, and nobody means only its two ends by that.
    written_whole = all(isinstance(bound, numbers.Integral) for bound in (table.low, table.high))
    if isinstance(declared, Whole) or (written_whole and table.high - table.low > 1):
        return Range(int(table.low), int(table.high), table.log, whole=True)
    return Range(float(table.low), float(table.high), table.log, whole=False)
