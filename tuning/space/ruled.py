"""A study's space as a unit cube: its rules, applied to thousands of points at once."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solvers.parameters import Params, Value
from tuning.space.columns import ABSENT, Columns
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Ints, Mask, Range
from tuning.space.space import Space

STEERED = 3  # one random point in so many meets a rare condition


class RuledEncoding(Encoding):
    def __init__(self, space: Space) -> None:
        super().__init__(space.parameters.values())
        self.witnesses: list[Params] = []
        self._overlays: list[tuple[list[int], list[float]]] = []
        self._space = space
        self._index = {name: j for j, name in enumerate(self.names)}
        named = {name for rule in space.forbidden for name in rule.names}
        self._named = named.union(space.bounds, *map(space.parents, space.order))

    def steer_to(self, witnesses: Iterable[Params]) -> None:
        """From now on, some random points take the values of one of these."""
        self.witnesses = list({tuple(one.items()): one for one in witnesses}.values())
        for witness in self.witnesses:
            self.keep_exact(witness)
            places = [self.domains[name].place(value) for name, value in witness.items()]
            self._overlays.append(([self._index[name] for name in witness], places))

    def keep_exact(self, values: Params) -> None:
        """Makes them values that a point can stand for, however many digits they have."""
        for name, value in values.items():
            domain = self.domains[name]
            if isinstance(domain, Range) and domain.value(domain.place(value)) != value:
                self.domains[name] = replace(domain, exact=(*domain.exact, value))

    def steered(self, places: Floats, rng: np.random.Generator) -> Floats:
        if self._overlays:
            turns = rng.permutation(len(self._overlays))
            for turn, row in enumerate(places[::STEERED]):
                columns, values = self._overlays[turns[turn % len(turns)]]
                row[columns] = values
        return places

    def _restrict(self, points: Floats) -> Mask:
        space = self._space
        if space.bounds:
            fitted = self._columns(points)[0]
            for name in self._named.intersection(self.names):
                codes, values = fitted.get(name)
                place = self.domains[name].place
                places = np.array([math.nan if v is ABSENT else place(v) for v in values])[codes]
                np.copyto(points[:, self._index[name]], places, where=~np.isnan(places))
        columns, tuned = self._columns(points)
        points[~tuned] = np.nan
        allowed = np.ones(len(points), bool)
        for rule in space.forbidden:
            allowed &= ~columns.meet([rule])
        for name, bounds in space.bounds.items():
            codes, values = columns.get(name)
            is_there = np.array([value is not ABSENT for value in values])[codes]
            allowed &= ~(is_there & columns.where(bounds.names, bounds.leave_nothing))
        return allowed

    def _columns(self, points: Floats) -> tuple[Columns, Mask]:
        """The values that rules look at, as `Space.configuration` gives them, and what is tuned."""
        space, columns = self._space, Columns(len(points))
        tuned = np.empty(points.shape, bool, order="F")
        for name in space.order:
            is_tuned = columns.meet(space.conditions(name))
            if name in self._index:
                tuned[:, self._index[name]] = is_tuned
            if name in self._named:
                codes, values = self._chosen(name, points, columns)
                own = space.solver.conditions.get(name)
                codes = np.where(is_tuned, codes, len(values))
                codes = np.where(columns.meet([own] if own else []), codes, len(values) + 1)
                columns.put(name, codes, [*values, space.default(name), ABSENT])
        return columns, tuned

    def _chosen(self, name: str, points: Floats, columns: Columns) -> tuple[Ints, list[Value]]:
        space = self._space
        if name not in self._index:
            return np.zeros(len(points), np.int64), [space.domain(name).between(0)]
        places, codes = np.unique(points[:, self._index[name]], return_inverse=True)
        columns.put(name, codes, self.domains[name].values_at(places))
        others = space.bounds[name].names if name in space.bounds else []
        return columns.apply([name, *others], lambda case: space.fitted(name, case[name], case))
