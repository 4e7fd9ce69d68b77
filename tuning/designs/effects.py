"""Main effects and interactions.

An `array` holds each experiment's levels, counted from 0, and `responses` a number for each.
"""

import math
from collections.abc import Sequence

import numpy as np

from swarmtune.errors import InputError, excerpt, listed, unknown
from tuning.space.parameter import Floats, Ints

MAX_COMBINATIONS = 200_000  # of the levels of factors that interactions link

Effect = tuple[int, ...]  # one factor's column, or those of two that interact


def interactions_of(factors: Sequence[str], asked: Sequence[str | Sequence[str]]) -> list[Effect]:
    """Reads the interactions that a user asks for, and keeps each once.

    Args:
        factors: the factors' names.
        asked: each interaction as two names, or as `A:B`.
    """
    if isinstance(asked, str):
        asked = [asked]
    pairs: dict[frozenset[int], Effect] = {}
    for interaction in asked:
        names = _names_in(interaction, factors)
        if len(names) != 2 or names[0] == names[1]:
            raise InputError(
                'an interaction has two factors, as in A:B or [["A", "B"]]; '
                f"found {excerpt(interaction)}."
            )
        for name in names:
            if name not in factors:
                raise unknown("factor", name, factors)
        pair = tuple(factors.index(name) for name in names)
        pairs.setdefault(frozenset(pair), pair)
    return list(pairs.values())


def _names_in(interaction: str | Sequence[str], factors: Sequence[str]) -> list[str]:
    if isinstance(interaction, list | tuple):
        return list(interaction)
    parts = str(interaction).split(":")
    # A factor's own name may have a colon, so each is tried as the one between the names.
    for cut in range(1, len(parts)):
        first = ":".join(parts[:cut]).strip()
        second = ":".join(parts[cut:]).strip()
        if first in factors and second in factors:
            return [first, second]
    return [part.strip() for part in parts]


def name_of(effect: Effect, factors: Sequence[str]) -> str:
    """Gives an effect's name, such as `A` or `A:B`."""
    return ":".join(factors[factor] for factor in effect)


def effects_of(array: Ints, interactions: Sequence[Effect]) -> list[Effect]:
    """Lists each factor's main effect, and then the interactions."""
    main_effects = [(factor,) for factor in range(array.shape[1])]
    return [*main_effects, *interactions]


def is_part_of(effect: Effect, other: Effect) -> bool:
    """Tells whether `effect` is the main effect of a factor of the interaction `other`."""
    return set(effect) < set(other)


def level_counts(array: Ints) -> Ints:
    """Gives each factor's number of levels."""
    return np.asarray(array.max(axis=0) + 1)


def linked(factor_count: int, interactions: Sequence[Effect]) -> list[list[int]]:
    """Puts all factors into groups that no interaction leads out of.

    The factors of a group are in order, and so are the groups, by their first factors.
    """
    group_of = [{factor} for factor in range(factor_count)]
    for first, second in interactions:
        merged = group_of[first] | group_of[second]
        for factor in merged:
            group_of[factor] = merged
    return [sorted(group) for factor, group in enumerate(group_of) if factor == min(group)]


def require_few_combinations(levels: dict[str, int], interactions: Sequence[Effect]) -> None:
    """Refuses interactions that link too many levels to search for the best combination.

    Args:
        levels: each factor's number of levels, by its name.
        interactions: the interactions that were asked for.
    """
    factors = list(levels)
    for group in linked(len(factors), interactions):
        names = [factors[factor] for factor in group]
        if math.prod(levels[name] for name in names) > MAX_COMBINATIONS:
            raise InputError(
                f"the interactions link {listed(names, 8)}, whose levels have over "
                f"{MAX_COMBINATIONS:,} combinations. Ask for fewer."
            )


def indicators(array: Ints, effect: Effect) -> Floats:
    """Gives a column of 0 and 1 for each level of a factor, or for each pair of levels of two."""
    columns = array[:, list(effect)]
    shape = level_counts(columns)
    cell_of_row = np.ravel_multi_index(tuple(columns.T), shape)
    return np.asarray(np.eye(shape.prod())[cell_of_row])


def design_matrix(array: Ints, effects: Sequence[Effect]) -> Floats:
    """Gives a column of ones for the mean, and then each effect's indicators."""
    ones = np.ones((len(array), 1))
    return np.hstack([ones, *(indicators(array, effect) for effect in effects)])


def joint_effects(
    array: Ints, responses: Floats, interactions: Sequence[Effect]
) -> list[tuple[list[int], Floats]]:
    """Fits what each combination of linked factors' levels adds to the response.

    Args:
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        interactions: the interactions that are in the model.

    Returns:
        Each group of `linked` factors, with a table that has an axis for each of them. The table
        has NaN for a combination with a pair of levels that no row has.
    """
    counts = level_counts(array)
    fitted = _fitted_effects(array, responses, effects_of(array, interactions))
    tables = []
    for group in linked(len(counts), interactions):
        added = np.zeros(counts[group])
        level_grids = dict(zip(group, np.indices(added.shape), strict=True))
        for effect, coefficients in fitted.items():
            if set(effect).issubset(group):
                added += coefficients[tuple(level_grids[factor] for factor in effect)]
        tables.append((group, added))
    return tables


def _fitted_effects(array: Ints, responses: Floats, effects: list[Effect]) -> dict[Effect, Floats]:
    """Gives each effect's least-squares coefficients, with an axis for each of its factors."""
    design = design_matrix(array, effects)
    coefficients, *_ = np.linalg.lstsq(design, responses - responses.mean())
    coefficients[~design.any(axis=0)] = np.nan

    counts = level_counts(array)
    fitted = {}
    start = 1  # the first coefficient is the mean's
    for effect in effects:
        shape = counts[list(effect)]
        end = start + shape.prod()
        fitted[effect] = coefficients[start:end].reshape(shape)
        start = end
    return fitted


def best_by_fit(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> list[int]:
    """Gives each factor's level in the combination with the largest fitted response."""
    best = np.zeros(array.shape[1], int)
    for group, added in joint_effects(array, responses, interactions):
        best[group] = np.unravel_index(np.nanargmax(added), added.shape)
    return list(best.tolist())


def cell_means(array: Ints, responses: Floats, pair: Effect) -> Floats:
    """Gives the mean response at each pair of two factors' levels, or NaN where no row has it."""
    cells = indicators(array, pair)
    row_counts = np.where(cells.any(axis=0), cells.sum(axis=0), np.nan)
    means = (responses @ cells) / row_counts
    return np.reshape(means, level_counts(array[:, list(pair)]))
