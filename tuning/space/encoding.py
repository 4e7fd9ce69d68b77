"""Configurations as points of a unit cube, so that thousands can be drawn and compared at once.

A point holds each tuned parameter's place. NaN is an inactive parameter, or a default that lies
outside its range or levels.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache

import numpy as np

from solvers.parameters import Params
from tuning.space.parameter import Floats, Ints, Levels, Mask, Parameter

APART = 0.5  # two categories; also an inactive number and one at the end of its range
ONE_HOT = 10_000  # categories at most; a column for each of more would take gigabytes
CODE = 64  # columns for those


class Encoding:
    """`parents` are the parameters that rules look at. Given their values, `inactive` names the
    inactive parameters, or is None if those values are forbidden."""

    def __init__(
        self,
        parameters: Iterable[Parameter],
        parents: Collection[str] = (),
        inactive: Callable[[Params], Collection[str] | None] = lambda values: (),
    ) -> None:
        self.domains = {one.name: one.domain for one in parameters if one.is_tuned}
        self.names = list(self.domains)
        self.ordered = np.array([domain.is_ordered for domain in self.domains.values()])
        self._parents = {name: j for j, name in enumerate(self.names) if name in parents}
        self._inactive = inactive
        self._mask = lru_cache(maxsize=50_000)(self._mask_of)

    def covers(self, params: Params) -> bool:
        return all(params[name] in self.domains[name] for name in self.names if name in params)

    def encode(self, params: Params) -> list[float]:
        domains = self.domains.items()
        return [one.place(params[name]) if name in params else math.nan for name, one in domains]

    def decode(self, point: Floats) -> Params:
        places = zip(self.names, point.tolist(), strict=True)
        return {name: self.domains[name].value(at) for name, at in places if not math.isnan(at)}

    def random(self, rng: np.random.Generator, count: int) -> Floats:
        """Those of `count` random points that are allowed."""
        points, allowed = self.project(self.steered(rng.random((count, len(self.names))), rng))
        return np.asarray(points[allowed])

    def steered(self, places: Floats, rng: np.random.Generator) -> Floats:
        """Random places, with some moved to where chance would hardly lead."""
        return places

    def project(self, places: Floats) -> tuple[Floats, Mask]:
        """Any places as the points of real configurations, and which of those are allowed."""
        columns = zip(self.domains.values(), places.T, strict=True)
        points = np.column_stack([domain.snap(column) for domain, column in columns])
        return points, self._restrict(points)

    def features(self, points: Floats) -> tuple[Floats, Ints]:
        """Coordinates in which distance is Euclidean, and the parameter that owns each column.

        Two points that both lack a parameter do not differ in its columns.
        """
        blocks = []
        for domain, column in zip(self.domains.values(), points.T, strict=True):
            if isinstance(domain, Levels) and not domain.is_ordered:
                blocks.append(_categories(column, len(domain.values)) * APART / math.sqrt(2))
            else:
                absent = np.isnan(column) * APART / math.sqrt(2)
                blocks.append(np.column_stack([np.nan_to_num(column - 0.5), absent]))
        return np.hstack(blocks), np.repeat(np.arange(len(blocks)), [b.shape[1] for b in blocks])

    def _restrict(self, points: Floats) -> Mask:
        """Applies the rules to the points, in place. Gives which are allowed."""
        keys = map(tuple, points[:, list(self._parents.values())].tolist())
        masks = np.array([self._mask(key) for key in keys]).reshape(len(points), -1)
        points[masks[:, :-1]] = np.nan
        return masks[:, -1]

    def _parent_values(self, places: Iterable[float]) -> Params:
        pairs = zip(self._parents, places, strict=True)
        return {name: self.domains[name].value(place) for name, place in pairs}

    def _mask_of(self, places: tuple[float, ...]) -> list[bool]:
        """Whether each parameter is inactive, and last whether the point is allowed."""
        inactive = self._inactive(self._parent_values(places))
        return [*(name in (inactive or ()) for name in self.names), inactive is not None]


def _categories(places: Floats, count: int) -> Floats:
    """Unit vectors that are at right angles, or nearly so. NaN gives zeros."""
    ranks = np.floor(places * count)
    if count <= ONE_HOT:
        return np.asarray(ranks[:, None] == np.arange(count), float)
    signs = _signs(count)[np.nan_to_num(ranks).astype(int)]
    return np.asarray(signs * ~np.isnan(places)[:, None] / math.sqrt(CODE))


@cache
def _signs(count: int) -> Ints:
    return np.random.default_rng(0).choice([-1, 1], (count, CODE))
