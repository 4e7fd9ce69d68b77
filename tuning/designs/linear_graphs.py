"""Assigns factors to an array's columns so that some interactions have columns of their own.

Taguchi looks that up in his linear graphs. Here it is searched for: the columns of an array of p**k
rows are the vectors of k digits modulo p. A factor takes a subspace, and an interaction takes the
sums of its factors' vectors. Stored studies rely on the order of this search.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swarmtune.errors import InputError
from tuning.designs import arrays
from tuning.designs.arrays import MAX_ROWS, PRIME_POWERS, Array
from tuning.designs.effects import Effect, linked
from tuning.designs.finite_fields import digits, digits_needed, from_digits, sums

TRIES = 20_000  # of a vector for a factor, before a larger array is taken


def array_with(levels: Sequence[int], interactions: Sequence[Effect], rows: int | None) -> Array:
    """Makes an orthogonal array whose interactions are clear of the main effects and each other.

    Args:
        levels: each factor's number of levels.
        interactions: the pairs of factors to keep clear.
        rows: the size of the array, or None for the smallest.

    Raises:
        InputError: if no such array is found.
    """
    if not interactions:
        return arrays.orthogonal_array(levels, rows)
    sizes = arrays.sizes_for(levels) if rows is None else [rows]
    for size in sizes:
        by_subspaces = _by_subspaces(levels, interactions, size)
        by_compounds = _by_compounds(levels, interactions, size)
        array = arrays.most_balanced([by_subspaces, by_compounds])
        if array is not None:
            row_order = np.lexsort(array.T[::-1])
            return np.asarray(array[row_order])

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
    """Lets linked factors share one column, as two and three levels share L18's column of six."""
    groups = linked(len(levels), interactions)
    shapes = []
    for group in groups:
        shapes.append([levels[factor] for factor in group])
    compounds = arrays.of_size([math.prod(shape) for shape in shapes], size)
    if compounds is None:
        return None

    array = np.zeros((size, len(levels)), int)
    for group, shape, column in zip(groups, shapes, compounds.T, strict=True):
        if len(group) > 1 and arrays.is_uneven(column):  # dummy levels would tie its factors
            return None
        array[:, group] = np.transpose(np.unravel_index(column, shape))
    return array


def _by_subspaces(levels: Sequence[int], interactions: Sequence[Effect], size: int) -> Array | None:
    """Gives each factor a subspace of the columns of an array of p**k rows."""
    if size not in PRIME_POWERS:
        return None
    p, k = PRIME_POWERS[size]
    dimensions = [digits_needed(count, p) for count in levels]
    freedoms = [p**dimension - 1 for dimension in dimensions]
    freedom_of_interactions = sum(freedoms[a] * freedoms[b] for a, b in interactions)
    if sum(freedoms) + freedom_of_interactions >= size:
        return None

    bases = _SubspaceSearch(p, k, dimensions, interactions).bases()
    if bases is None:
        return None
    vectors = digits(p, k)
    columns = [from_digits(vectors @ vectors[basis].T, p) for basis in bases]
    return np.asarray(np.column_stack(columns) % levels)


class _Subspace(NamedTuple):
    basis: list[int]
    vectors: Array  # all but 0
    reach: int  # the search's reach, once this subspace is in use too


class _SubspaceSearch:
    """Finds a subspace for each factor, by backtracking.

    A vector is a number. Those below the *reach* are the sums of the vectors that are in use.

    Args:
        p: the prime, for an array of p**k rows.
        k: the exponent.
        dimensions: the dimension of the subspace that each factor needs.
        interactions: the pairs of factors to keep clear.
    """

    def __init__(
        self, p: int, k: int, dimensions: list[int], interactions: Sequence[Effect]
    ) -> None:
        self._p = p
        self._size: int = p**k
        self._addition = sums(p, k)
        self._dimensions = dimensions
        self._partners: list[list[int]] = [[] for _ in dimensions]
        for first, second in interactions:
            self._partners[first].append(second)
            self._partners[second].append(first)
        self._order = sorted(range(len(dimensions)), key=self._difficulty, reverse=True)
        self._placed: dict[int, _Subspace] = {}
        self._tries_left = TRIES

    def bases(self) -> list[list[int]] | None:
        """Gives the basis of each factor's subspace, or None if the search finds none."""
        taken = np.zeros(self._size, int)
        taken[0] = 1  # the vector 0 is the mean's
        if not self._place_remaining(taken, aliases=np.zeros(self._size, int), reach=1):
            return None
        return [self._placed[factor].basis for factor in sorted(self._placed)]

    def _difficulty(self, factor: int) -> tuple[int, int]:
        return len(self._partners[factor]), self._dimensions[factor]

    def _place_remaining(self, taken: Array, aliases: Array, reach: int) -> bool:
        """Places the factors that have no subspace yet, and tells whether it could.

        Args:
            taken: 1 for each vector that a factor or one of the interactions has, else 0.
            aliases: counts the interactions in each vector, also those that were not asked for.
            reach: the first vector that is no sum of those in use.
        """
        if len(self._placed) == len(self._order):
            return True
        factor = self._order[len(self._placed)]
        partners = [
            self._placed[other] for other in self._partners[factor] if other in self._placed
        ]
        in_use = np.concatenate(
            [np.zeros(0, int), *(subspace.vectors for subspace in self._placed.values())]
        )
        free = np.flatnonzero(taken == 0).tolist()
        free.sort(key=lambda vector: (aliases[vector], -vector))

        empty = _Subspace(basis=[], vectors=np.zeros(0, int), reach=reach)
        for subspace in self._extensions(empty, self._dimensions[factor], free):
            now_taken = taken + self._claims(subspace, partners)
            if now_taken.max() > 1:
                continue
            self._placed[factor] = subspace
            new_aliases = np.bincount(self._sums(subspace.vectors, in_use), minlength=self._size)
            if self._place_remaining(now_taken, aliases + new_aliases, subspace.reach):
                return True
            del self._placed[factor]
        return False

    def _extensions(
        self, subspace: _Subspace, dimension: int, free: list[int]
    ) -> Iterator[_Subspace]:
        """Yields the subspaces of this dimension that hold `subspace` and only `free` vectors."""
        if len(subspace.basis) == dimension:
            yield subspace
            return
        candidates = [vector for vector in free if vector < subspace.reach]
        if subspace.reach < self._size:
            # All vectors beyond the reach are alike, so one stands for them.
            candidates.insert(0, subspace.reach)

        span = np.array([0, *subspace.vectors.tolist()])
        free_vectors = set(free)
        for vector in candidates:
            self._tries_left -= 1
            if self._tries_left < 0:
                return
            added = self._sums(self._multiples(vector), span)
            # A vector that is in the span already would add 0, which is never free.
            if not free_vectors.issuperset(added.tolist()):
                continue
            reach = subspace.reach
            if vector == reach:
                reach *= self._p
            vectors = np.concatenate([subspace.vectors, added])
            larger = _Subspace([*subspace.basis, vector], vectors, reach)
            yield from self._extensions(larger, dimension, free)

    def _claims(self, subspace: _Subspace, partners: list[_Subspace]) -> Array:
        """Counts how often a factor and its interactions with these partners need each vector."""
        needed = [subspace.vectors]
        for partner in partners:
            needed.append(self._sums(subspace.vectors, partner.vectors))
        return np.bincount(np.concatenate(needed), minlength=self._size)

    def _multiples(self, vector: int) -> Array:
        """Gives the vector times 1, 2, and so on up to p - 1."""
        multiples = [vector]
        for _ in range(self._p - 2):
            multiples.append(self._addition[multiples[-1], vector])
        return np.array(multiples)

    def _sums(self, first: Array, second: Array) -> Array:
        """Gives the sum of each of the first vectors with each of the second."""
        return np.asarray(self._addition[first[:, None], second].ravel())
