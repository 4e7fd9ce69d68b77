"""The alias table: the effects that an array cannot tell from those in its model."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from tuning.designs.effects import (
    Effect,
    design_matrix,
    effects_of,
    indicators,
    level_counts,
    name_of,
)
from tuning.space.parameter import Floats, Ints

LEAST_SHARE = 0.01  # a smaller one is left out
MAX_WORK = 2e7  # the rows, times the pairs of levels of all pairs of factors

Aliases = dict[str, dict[str, float]]  # for each effect, the share of each of its aliases


def aliases(factors: Sequence[str], array: Ints, interactions: Sequence[Effect]) -> Aliases:
    """Finds, for each effect, the other main effects and two-factor interactions that overlap it.

    Each has the share of the effect's degrees of freedom that it could account for, and the
    largest comes first. The result is empty for a table that is too large.

    Args:
        factors: the factors' names.
        array: each experiment's levels, counted from 0.
        interactions: the interactions that are in the model.
    """
    if len(array) * level_counts(array).sum() ** 2 / 2 > MAX_WORK:
        return {}
    effects = effects_of(array, interactions)
    bases = [_contrasts(array, effect) for effect in effects]
    contrasts = np.hstack(bases)
    freedoms = np.array([basis.shape[1] for basis in bases])
    effect_of_contrast = np.repeat(np.arange(len(effects)), freedoms)

    shares_by_effect: dict[Effect, dict[str, float]] = {effect: {} for effect in effects}
    for other in [*effects, *_other_pairs(len(factors), interactions)]:
        overlaps = np.sum((contrasts.T @ _contrasts(array, other)) ** 2, axis=1)
        shares = np.bincount(effect_of_contrast, overlaps, len(effects)) / np.maximum(freedoms, 1)
        for place in np.flatnonzero(shares >= LEAST_SHARE):
            effect = effects[place]
            if effect != other:
                shares_by_effect[effect][name_of(other, factors)] = round(float(shares[place]), 4)
    return {
        name_of(effect, factors): _largest_first(shares_by_effect[effect]) for effect in effects
    }


def _other_pairs(factor_count: int, interactions: Sequence[Effect]) -> list[Effect]:
    """Lists the pairs of factors that are not among these interactions."""
    in_model = {frozenset(pair) for pair in interactions}
    pairs = itertools.combinations(range(factor_count), 2)
    return [pair for pair in pairs if frozenset(pair) not in in_model]


def _largest_first(shares: dict[str, float]) -> dict[str, float]:
    names = sorted(shares, key=lambda name: -shares[name])
    return {name: shares[name] for name in names}


def _contrasts(array: Ints, effect: Effect) -> Floats:
    """Gives orthonormal contrasts of what an effect adds to the mean and to its main effects."""
    main_effects = []
    if len(effect) > 1:
        main_effects = [(factor,) for factor in effect]
    simpler_model = design_matrix(array, main_effects)
    columns = indicators(array, effect)
    coefficients, *_ = np.linalg.lstsq(simpler_model, columns, rcond=1e-10)
    residuals = columns - simpler_model @ coefficients
    vectors, lengths, _ = scipy.linalg.svd(residuals, full_matrices=False)
    return np.asarray(vectors[:, lengths > 1e-8])
