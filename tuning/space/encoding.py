"""Configurations as points of a unit cube, so that thousands can be drawn and compared at once.

A point holds each tuned parameter's place. NaN is an inactive parameter, or a default that lies
outside its range or levels.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params
from tuning.space.parameter import Floats, Ints, Levels, Mask, Parameter, Range

# The distance of two categories; also of an inactive number from one at the end of its range.
APART = 0.5

_MAX_ONE_HOT = 10_000  # categories; a column for each of more would take gigabytes
_RANDOM_CODE_LENGTH = 64  # columns for a parameter that has more categories


class _Restriction(NamedTuple):
    """What the rules say of a point."""

    is_inactive: list[bool]  # for each parameter
    is_allowed: bool


class Encoding:
    """Turns configurations into points of the unit cube, and points back into values.

    Args:
        parameters: Each of these that is tuned gets an axis.
        parents: The names of the parameters that rules look at.
        inactive: Given the parents' values, it names the inactive parameters. It gives None if
            those values are forbidden.
    """

    def __init__(
        self,
        parameters: Iterable[Parameter],
        parents: Collection[str] = (),
        inactive: Callable[[Params], Collection[str] | None] = lambda values: (),
    ) -> None:
        self.domains = {
            parameter.name: parameter.domain for parameter in parameters if parameter.is_tuned
        }
        self.names = list(self.domains)
        self.ordered = np.array([domain.is_ordered for domain in self.domains.values()])
        self._parent_axes = {name: axis for axis, name in enumerate(self.names) if name in parents}
        self._inactive = inactive
        self._cached_restriction = lru_cache(maxsize=50_000)(self._restriction)
        self._defaults: Floats | None = None  # their places, if few changes are wanted

    @property
    def favours_defaults(self) -> bool:
        """Whether a point is the better the fewer values it changes."""
        return self._defaults is not None

    def favour(self, defaults: Params) -> None:
        """Makes these the values that a point should keep, unless a change pays."""
        self._defaults = np.array(self.encode(defaults))

    def is_changed(self, points: Floats) -> Mask:
        """Marks the values that differ from the favoured ones. Without any, it marks none."""
        if self._defaults is None:
            return np.zeros(points.shape, bool)
        return np.asarray(abs(points - self._defaults) > 1e-9)

    def taken_back(self, places: Floats, which: Mask) -> Floats:
        """Gives the places with the favoured values in place of some changed ones."""
        assert self._defaults is not None
        return np.where(which & self.is_changed(places), self._defaults, places)

    def covers(self, params: Params) -> bool:
        """Tells whether each of these values lies in its range or among its levels."""
        return all(params[name] in self.domains[name] for name in self.names if name in params)

    def encode(self, params: Params) -> list[float]:
        """Gives the point of a configuration."""
        point = []
        for name, domain in self.domains.items():
            if name in params:
                point.append(domain.place(params[name]))
            else:
                point.append(math.nan)
        return point

    def decode(self, point: Floats) -> Params:
        """Gives the values of the parameters that are active in a point."""
        return {
            name: self.domains[name].value(place)
            for name, place in zip(self.names, point.tolist(), strict=True)
            if not math.isnan(place)
        }

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws random points, and gives those that are allowed.

        Args:
            rng: The source of the draws.
            count: How many points are drawn. Fewer come back if some are forbidden.
        """
        places = rng.random((count, len(self.names)))
        points, allowed = self.project(self.steered(places, rng))
        return np.asarray(points[allowed])

    def steered(self, places: Floats, rng: np.random.Generator) -> Floats:
        """Moves some random places to where chance would hardly lead. This class moves none.

        Args:
            places: A row for each random point. It may be changed in place.
            rng: The source of any further draws.
        """
        return places

    def project(self, places: Floats) -> tuple[Floats, Mask]:
        """Turns any places into the points of real configurations.

        Args:
            places: A row for each point, with a number from 0 to 1 for each parameter.

        Returns:
            The points, and for each whether it is allowed.
        """
        columns = zip(self.domains.values(), places.T, strict=True)
        points = np.column_stack([domain.snap(column) for domain, column in columns])
        allowed = self._restrict(points)
        return points, allowed

    def features(self, points: Floats) -> tuple[Floats, Ints]:
        """Gives coordinates in which distance is Euclidean.

        Two points that both lack a parameter do not differ in its columns.

        Args:
            points: A row for each point.

        Returns:
            The coordinates, and for each of their columns the axis of the parameter that owns it.
        """
        columns = zip(self.domains.values(), points.T, strict=True)
        blocks = [_features_of(domain, column) for domain, column in columns]
        widths = [block.shape[1] for block in blocks]
        owners = np.repeat(np.arange(len(blocks)), widths)
        return np.hstack(blocks), owners

    def _restrict(self, points: Floats) -> Mask:
        """Applies the rules to the points, in place. Gives which are allowed."""
        parent_places = points[:, list(self._parent_axes.values())].tolist()
        restrictions = [self._cached_restriction(tuple(places)) for places in parent_places]
        is_inactive = np.array([restriction.is_inactive for restriction in restrictions], bool)
        points[is_inactive] = np.nan
        return np.array([restriction.is_allowed for restriction in restrictions], bool)

    def _restriction(self, parent_places: tuple[float, ...]) -> _Restriction:
        parent_values = {
            name: self.domains[name].value(place)
            for name, place in zip(self._parent_axes, parent_places, strict=True)
        }
        inactive = self._inactive(parent_values)
        if inactive is None:
            return _Restriction([False] * len(self.names), is_allowed=False)
        return _Restriction([name in inactive for name in self.names], is_allowed=True)


def _features_of(domain: Range | Levels, places: Floats) -> Floats:
    """Gives the columns of one parameter."""
    if isinstance(domain, Levels) and not domain.is_ordered:
        return _category_vectors(places, len(domain.values)) * APART / math.sqrt(2)
    absent = np.isnan(places) * APART / math.sqrt(2)
    return np.column_stack([np.nan_to_num(places - 0.5), absent])


def _category_vectors(places: Floats, count: int) -> Floats:
    """Gives unit vectors that are at right angles, or nearly so. NaN gives zeros."""
    ranks = np.floor(places * count)
    if count <= _MAX_ONE_HOT:
        return np.asarray(ranks[:, None] == np.arange(count), float)
    signs = _random_signs(count)[np.nan_to_num(ranks).astype(int)]
    is_active = ~np.isnan(places)
    return np.asarray(signs * is_active[:, None] / math.sqrt(_RANDOM_CODE_LENGTH))


@cache
def _random_signs(count: int) -> Ints:
    return np.random.default_rng(0).choice([-1, 1], (count, _RANDOM_CODE_LENGTH))
