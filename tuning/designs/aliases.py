"""The alias table: the effects that an array cannot tell from those in its model."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from tuning.designs.effects import Effect, design_matrix, effects_of, indicators, name_of
from tuning.space.parameter import Floats, Ints

LEAST = 0.01  # a smaller share is left out
MAX_WORK = 2e7  # the rows, times the pairs of levels of all pairs of factors

Aliases = dict[str, dict[str, float]]


def aliases(factors: Sequence[str], array: Ints, interactions: Sequence[Effect]) -> Aliases:
    """For each effect: the other main effects and interactions of two factors that overlap it, the
    largest first. Each has the share of the effect's degrees of freedom that it could account for.
    It is empty for a table that is too large."""
    if len(array) * (array.max(axis=0) + 1).sum() ** 2 / 2 > MAX_WORK:
        return {}
    effects = effects_of(array, interactions)
    bases = [_basis(array, effect) for effect in effects]
    together = np.hstack(bases)
    sizes = np.array([basis.shape[1] for basis in bases])
    owners = np.repeat(np.arange(len(effects)), sizes)
    asked = set(map(frozenset, interactions))
    pairs = itertools.combinations(range(len(factors)), 2)
    found: list[dict[str, float]] = [{} for _ in effects]
    for other in [*effects, *(pair for pair in pairs if frozenset(pair) not in asked)]:
        overlaps = np.sum((together.T @ _basis(array, other)) ** 2, axis=1)
        shares = np.bincount(owners, overlaps, len(effects)) / np.maximum(sizes, 1)
        for k in np.flatnonzero(shares >= LEAST):
            if effects[k] != other:
                found[k][name_of(other, factors)] = round(float(shares[k]), 4)
    return {
        name_of(effect, factors): dict(sorted(own.items(), key=lambda entry: -entry[1]))
        for effect, own in zip(effects, found, strict=True)
    }


def _basis(array: Ints, effect: Effect) -> Floats:
    """Orthonormal contrasts of what it adds to the mean, and to its factors' main effects."""
    lower = design_matrix(array, [(k,) for k in effect] if len(effect) > 1 else [])
    columns = indicators(array, effect)
    rest = columns - lower @ np.linalg.lstsq(lower, columns, rcond=1e-10)[0]
    vectors, lengths, _ = scipy.linalg.svd(rest, full_matrices=False)
    return np.asarray(vectors[:, lengths > 1e-8])
