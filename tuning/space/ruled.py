"""A study's space as a unit cube: its rules, applied to thousands of points at once."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params
from tuning.space.columns import ABSENT, CodedColumn, ParameterColumns
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats, Mask, Range
from tuning.space.space import Space

_STEER_EVERY = 3  # one random point in so many meets a rare condition


class _PartialPoint(NamedTuple):
    """The places of some parameters, and the axes that they belong to."""

    axes: list[int]
    places: list[float]


class RuledEncoding(Encoding):
    """An encoding that obeys a space's conditions, bounds and forbidden rules."""

    def __init__(self, space: Space) -> None:
        super().__init__(space.parameters.values())
        self.witnesses: list[Params] = []
        self._witness_points: list[_PartialPoint] = []
        self._space = space
        self._axes = {name: axis for axis, name in enumerate(self.names)}
        self._read_by_rules = set(space.bounds)
        for rule in space.forbidden:
            self._read_by_rules.update(rule.names)
        for name in space.order:
            self._read_by_rules.update(space.parents(name))

    def steer_to(self, witnesses: Iterable[Params]) -> None:
        """Makes some of the random points from now on take the values of a witness.

        Args:
            witnesses: Each has values that meet a condition which chance hardly meets.
        """
        distinct = {tuple(witness.items()): witness for witness in witnesses}
        self.witnesses = list(distinct.values())
        for witness in self.witnesses:
            self.keep_exact(witness)
            axes = [self._axes[name] for name in witness]
            places = [self.domains[name].place(value) for name, value in witness.items()]
            self._witness_points.append(_PartialPoint(axes, places))

    def keep_exact(self, values: Params) -> None:
        """Lets a point stand for these values, however many digits they have."""
        for name, value in values.items():
            domain = self.domains[name]
            if isinstance(domain, Range) and domain.value(domain.place(value)) != value:
                self.domains[name] = replace(domain, exact=(*domain.exact, value))

    def steered(self, places: Floats, rng: np.random.Generator) -> Floats:
        """Gives some of the random places the values of a witness.

        Args:
            places: A row for each random point. It is changed in place.
            rng: It draws the order in which the witnesses take turns.
        """
        if self._witness_points:
            order = rng.permutation(len(self._witness_points))
            for turn, row in enumerate(places[::_STEER_EVERY]):
                witness = self._witness_points[order[turn % len(order)]]
                row[witness.axes] = witness.places
        return places

    def _restrict(self, points: Floats) -> Mask:
        if self._space.bounds:
            self._move_within_bounds(points)
        columns, is_tuned = self._columns(points)
        points[~is_tuned] = np.nan
        return self._allowed(columns)

    def _move_within_bounds(self, points: Floats) -> None:
        columns, _ = self._columns(points)
        for name in self._read_by_rules.intersection(self.names):
            column = columns[name]
            domain = self.domains[name]
            place_of_code = [
                math.nan if value is ABSENT else domain.place(value) for value in column.values
            ]
            places = np.array(place_of_code)[column.codes]
            np.copyto(points[:, self._axes[name]], places, where=~np.isnan(places))

    def _allowed(self, columns: ParameterColumns) -> Mask:
        allowed = np.ones(columns.rows, bool)
        for rule in self._space.forbidden:
            allowed &= ~columns.meet([rule])
        for name, bounds in self._space.bounds.items():
            column = columns[name]
            is_active = np.array([value is not ABSENT for value in column.values])[column.codes]
            allowed &= ~(is_active & columns.where(bounds.names, bounds.leave_nothing))
        return allowed

    def _columns(self, points: Floats) -> tuple[ParameterColumns, Mask]:
        """Works out the values that rules look at, as `Space.configuration` gives them.

        Returns:
            Those values, and for each place of each point whether its parameter is tuned.
        """
        columns = ParameterColumns(len(points))
        tuned_places = np.empty(points.shape, bool, order="F")
        for name in self._space.order:
            is_tuned = columns.meet(self._space.conditions(name))
            if name in self._axes:
                tuned_places[:, self._axes[name]] = is_tuned
            if name in self._read_by_rules:
                columns[name] = self._final_values(name, points, columns, is_tuned)
        return columns, tuned_places

    def _final_values(
        self, name: str, points: Floats, columns: ParameterColumns, is_tuned: Mask
    ) -> CodedColumn:
        """Gives the chosen values, but the default where it is not tuned and none if inactive."""
        chosen = self._chosen_values(name, points, columns)
        default_code = len(chosen.values)
        absent_code = default_code + 1
        codes = np.where(is_tuned, chosen.codes, default_code)
        solver_condition = self._space.solver.conditions.get(name)
        if solver_condition:
            codes = np.where(columns.meet([solver_condition]), codes, absent_code)
        return CodedColumn(codes, [*chosen.values, self._space.default(name), ABSENT])

    def _chosen_values(self, name: str, points: Floats, columns: ParameterColumns) -> CodedColumn:
        """Gives the value that each point chooses, within the parameter's bounds."""
        space = self._space
        if name not in self._axes:
            fixed_value = space.domain(name).between(0)
            return CodedColumn(np.zeros(len(points), np.int64), [fixed_value])
        places, codes = np.unique(points[:, self._axes[name]], return_inverse=True)
        columns[name] = CodedColumn(codes, self.domains[name].values_at(places))
        names = [name]
        if name in space.bounds:
            names += space.bounds[name].names
        return columns.apply(names, lambda case: space.fitted(name, case[name], case))
