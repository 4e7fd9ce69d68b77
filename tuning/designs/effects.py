"""Main effects and interactions. An `array` holds each experiment's levels, counted from 0."""

import math
from collections.abc import Sequence

import numpy as np

from swarmtune.errors import InputError, excerpt, listed, unknown
from tuning.space.parameter import Floats, Ints

MAX_COMBINATIONS = 200_000  # of the levels of factors that interactions link

Effect = tuple[int, ...]  # one factor's column, or those of two that interact


def interactions_of(factors: Sequence[str], asked: Sequence[str | Sequence[str]]) -> list[Effect]:
    """Each is asked for as two names, or as `A:B`."""
    found: dict[frozenset[int], Effect] = {}
    for one in [asked] if isinstance(asked, str) else asked:
        names = list(one) if isinstance(one, list | tuple) else _halves(str(one), factors)
        if len(names) != 2 or names[0] == names[1]:
            raise InputError(
                f'an interaction has two factors, as in A:B or [["A", "B"]]; found {excerpt(one)}.'
            )
        if missing := [name for name in names if name not in factors]:
            raise unknown("factor", missing[0], factors)
        pair = tuple(map(factors.index, names))
        found.setdefault(frozenset(pair), pair)
    return list(found.values())


def name_of(effect: Effect, factors: Sequence[str]) -> str:
    return ":".join(factors[k] for k in effect)


def effects_of(array: Ints, interactions: Sequence[Effect]) -> list[Effect]:
    return [*((k,) for k in range(array.shape[1])), *interactions]


def linked(factors: int, interactions: Sequence[Effect]) -> list[list[int]]:
    """All factors, in groups that no interaction leads out of."""
    first = list(range(factors))  # of each one's group
    for pair in interactions:
        low, high = sorted(first[k] for k in pair)
        first = [low if one == high else one for one in first]
    return [[k for k in range(factors) if first[k] == one] for one in sorted(set(first))]


def require_few_combinations(levels: dict[str, int], interactions: Sequence[Effect]) -> None:
    for group in linked(len(levels), interactions):
        names = [list(levels)[k] for k in group]
        if math.prod(levels[name] for name in names) > MAX_COMBINATIONS:
            raise InputError(
                f"the interactions link {listed(names, 8)}, whose levels have over "
                f"{MAX_COMBINATIONS:,} combinations. Ask for fewer."
            )


def indicators(array: Ints, effect: Effect) -> Floats:
    """A column for each level, or for each pair of levels."""
    columns = array[:, list(effect)]
    shape = columns.max(axis=0) + 1
    return np.asarray(np.eye(shape.prod())[np.ravel_multi_index(tuple(columns.T), shape)])


def design_matrix(array: Ints, effects: Sequence[Effect]) -> Floats:
    return np.hstack([np.ones((len(array), 1)), *(indicators(array, one) for one in effects)])


def joint_effects(
    array: Ints, responses: Floats, interactions: Sequence[Effect]
) -> list[tuple[list[int], Floats]]:
    """By least squares: each group of `linked` factors, and what each combination of its levels
    adds to the response. That is NaN for one with a pair of levels that no row has."""
    effects, counts = effects_of(array, interactions), array.max(axis=0) + 1
    design = design_matrix(array, effects)
    fitted = np.linalg.lstsq(design, responses - responses.mean())[0]
    fitted[~design.any(axis=0)] = np.nan
    ends = np.cumsum([counts[list(effect)].prod() for effect in effects])
    parts = dict(zip(effects, np.split(fitted[1:], ends[:-1]), strict=True))
    found = []
    for group in linked(len(counts), interactions):
        levels = dict(zip(group, np.indices(counts[group]), strict=True))
        added = (
            part.reshape(counts[list(effect)])[tuple(levels[k] for k in effect)]
            for effect, part in parts.items()
            if effect[0] in group
        )
        found.append((group, np.asarray(sum(added))))
    return found


def best_by_fit(array: Ints, responses: Floats, interactions: Sequence[Effect]) -> list[int]:
    """Each factor's level in the combination with the largest fitted response."""
    best = np.zeros(array.shape[1], int)
    for group, added in joint_effects(array, responses, interactions):
        best[group] = np.unravel_index(np.nanargmax(added), added.shape)
    return list(best.tolist())


def cell_means(array: Ints, responses: Floats, pair: Effect) -> Floats:
    """At each pair of two factors' levels; NaN where no row has it."""
    cells = indicators(array, pair)
    means = responses @ cells / np.where(cells.any(axis=0), cells.sum(axis=0), np.nan)
    return np.reshape(means, array[:, list(pair)].max(axis=0) + 1)


def _halves(text: str, factors: Sequence[str]) -> list[str]:
    """A factor's own name may have a colon."""
    splits = [[text[:k].strip(), text[k + 1 :].strip()] for k, c in enumerate(text) if c == ":"]
    known = [names for names in splits if set(names) <= set(factors)]
    return known[0] if known else [name.strip() for name in text.split(":")]
