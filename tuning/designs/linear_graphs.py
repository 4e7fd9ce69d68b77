"""Assigns factors to an array's columns so that some interactions have columns of their own.

Taguchi looks that up in his linear graphs. Here it is searched for: the columns of an array of p**k
rows are the vectors of k digits modulo p. A factor takes a subspace, and an interaction takes the
sums of its factors' vectors. Stored studies rely on the order of this search.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from swarmtune.errors import InputError
from tuning.designs import arrays
from tuning.designs.arrays import MAX_ROWS, PRIME_POWERS, Array
from tuning.designs.effects import Effect, linked
from tuning.designs.finite_fields import digits, sums

TRIES = 20_000  # of a subspace for a factor, before a larger array is taken


def array_with(levels: Sequence[int], interactions: Sequence[Effect], rows: int | None) -> Array:
    """As `orthogonal_array`. The interactions are clear of all main effects and of each other."""
    if not interactions:
        return arrays.orthogonal_array(levels, rows)
    for size in arrays.sizes_for(levels) if rows is None else [rows]:
        found = (way(levels, interactions, size) for way in (_by_subspaces, _by_compounds))
        if fitting := [array for array in found if array is not None]:
            array = min(fitting, key=arrays.imbalance)
            return np.asarray(array[np.lexsort(array.T[::-1])])
    if rows is not None:
        smallest = len(array_with(levels, interactions, None))
        raise InputError(
            f"found no L{rows} that keeps these interactions clear. The smallest is L{smallest}."
        )
    raise InputError(
        f"the design is too large: no array of up to {MAX_ROWS} rows was found that keeps these "
        "interactions clear. Ask for fewer, or use fewer levels or factors."
    )


def _by_compounds(levels: Sequence[int], interactions: Sequence[Effect], size: int) -> Array | None:
    """Linked factors share one column, as two and three levels share L18's column of six."""
    groups = linked(len(levels), interactions)
    shapes = [[levels[k] for k in group] for group in groups]
    if (compounds := arrays.of_size(list(map(math.prod, shapes)), size)) is None:
        return None
    array = np.zeros((size, len(levels)), int)
    for group, shape, column in zip(groups, shapes, compounds.T, strict=True):
        if len(group) > 1 and np.ptp(np.bincount(column)):  # dummy levels would tie its factors
            return None
        array[:, group] = np.transpose(np.unravel_index(column, shape))
    return array


def _by_subspaces(levels: Sequence[int], interactions: Sequence[Effect], size: int) -> Array | None:
    if size not in PRIME_POWERS:
        return None
    p, k = PRIME_POWERS[size]
    dimensions = [next(d for d in itertools.count(1) if p**d >= count) for count in levels]
    own = [p**d - 1 for d in dimensions]
    if sum(own) + sum(own[a] * own[b] for a, b in interactions) >= size:
        return None
    if (bases := _Search(p, k, dimensions, interactions).bases()) is None:
        return None
    vectors = digits(p, k)
    columns = [vectors @ vectors[basis].T % p @ p ** np.arange(len(basis)) for basis in bases]
    return np.asarray(np.column_stack(columns) % levels)


class _Search:
    """A vector is a number. Those below `reach` are the sums of the vectors that are in use."""

    def __init__(
        self, p: int, k: int, dimensions: list[int], interactions: Sequence[Effect]
    ) -> None:
        self._p, self._size, self._plus = p, p**k, sums(p, k)
        self._dimensions = dimensions
        factors = range(len(dimensions))
        self._partners = [[sum(pair) - f for pair in interactions if f in pair] for f in factors]
        self._order = sorted(factors, key=lambda f: (-len(self._partners[f]), -dimensions[f]))
        self._placed: dict[int, tuple[list[int], Array]] = {}  # a basis, and all vectors but 0
        self._tries = TRIES

    def bases(self) -> list[list[int]] | None:
        nothing, zero = np.zeros(self._size, int), np.eye(1, self._size, dtype=int)[0]
        if not self._place(zero, nothing, reach=1):
            return None
        return [self._placed[factor][0] for factor in sorted(self._placed)]

    def _place(self, taken: Array, aliases: Array, reach: int) -> bool:
        """`aliases` counts the interactions in each vector, also those that were not asked for."""
        if len(self._placed) == len(self._order):
            return True
        factor = self._order[len(self._placed)]
        partners = [self._placed[k][1] for k in self._partners[factor] if k in self._placed]
        others = np.concatenate([np.zeros(0, int), *(one for _, one in self._placed.values())])
        ranked = sorted(np.flatnonzero(taken == 0).tolist(), key=lambda v: (aliases[v], -v))
        choices = self._subspaces(self._dimensions[factor], [], np.zeros(1, int), reach, ranked)
        for basis, span, new_reach in choices:
            if (claimed := self._claimed(span, partners, taken)) is not None:
                self._placed[factor] = basis, span
                shared = np.bincount(self._sums(span, others), minlength=self._size)
                if self._place(claimed, aliases + shared, new_reach):
                    return True
                del self._placed[factor]
        return False

    def _subspaces(
        self, dimension: int, basis: list[int], span: Array, reach: int, ranked: list[int]
    ) -> Iterator[tuple[list[int], Array, int]]:
        """All vectors beyond `reach` are alike, so one stands for them."""
        if len(basis) == dimension:
            yield basis, span[1:], reach
            return
        for vector in [reach] * (reach < self._size) + [v for v in ranked if v < reach]:
            self._tries -= 1
            if self._tries < 0:
                return
            steps = itertools.accumulate([vector] * (self._p - 1), lambda a, b: self._plus[a, b])
            added = self._sums(np.array(list(steps)), span)
            if vector not in span and set(ranked).issuperset(added.tolist()):
                further = reach * self._p if vector == reach else reach
                larger = np.concatenate([span, added])
                yield from self._subspaces(dimension, [*basis, vector], larger, further, ranked)

    def _claimed(self, span: Array, partners: list[Array], taken: Array) -> Array | None:
        """The vectors that are taken with this factor and its interactions, if none clash."""
        wanted = np.concatenate([span, *(self._sums(span, other) for other in partners)])
        counts = taken + np.bincount(wanted, minlength=self._size)
        return counts if counts.max() == 1 else None

    def _sums(self, one: Array, other: Array) -> Array:
        return np.asarray(self._plus[one[:, None], other].ravel())
