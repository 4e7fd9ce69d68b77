"""Pooling: small effects count as error, so that a saturated design can be tested."""

from collections.abc import Sequence

from swarmtune.errors import InputError, unknown
from tuning.designs.anova import ERROR_ROW, anova
from tuning.designs.effects import Effect, effects_of, interactions_of, is_part_of, name_of
from tuning.space.parameter import Floats, Ints

AUTO = "auto"


def pooled_effects(
    asked: str | Sequence[str],
    factors: Sequence[str],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect],
) -> list[Effect]:
    """Lists the effects that are to count as error.

    A factor stays in the model for as long as one of its interactions does.

    Args:
        asked: the effects' names, or `auto` for the smallest.
        factors: the factors' names.
        array: each experiment's levels, counted from 0.
        responses: each experiment's response.
        interactions: the interactions that are in the model.
    """
    names = [asked] if isinstance(asked, str) else list(asked)
    if names == [AUTO] and AUTO not in factors:
        return _smallest_effects(factors, array, responses, interactions)

    effects = effects_of(array, interactions)
    named = [_effect_named(name, factors, effects) for name in names]
    kept = [effect for effect in effects if effect not in named]
    for effect in named:
        for other in kept:
            if is_part_of(effect, other):
                raise InputError(
                    f"{name_of(effect, factors)} cannot be pooled while "
                    f"{name_of(other, factors)} is not. Pool both, or neither."
                )
    if not kept:
        raise InputError("with every effect pooled there is nothing to test. Pool fewer.")
    return [effect for effect in effects if effect in named]


def _smallest_effects(
    factors: Sequence[str], array: Ints, responses: Floats, interactions: Sequence[Effect]
) -> list[Effect]:
    """Pools the least mean squares, until the error has half of all degrees of freedom."""
    table = anova(factors, array, responses, interactions)
    effects = effects_of(array, interactions)
    mean_squares = dict(zip(effects, table["ms"].fillna(0), strict=False))
    freedoms = dict(zip(effects, table["df"], strict=False))
    error_freedom = table["df"].iloc[ERROR_ROW]

    kept = list(effects)
    while 2 * error_freedom < len(array) - 1 and len(kept) > 1:
        poolable = [effect for effect in kept if not _is_in_interaction(effect, kept)]
        smallest = min(poolable, key=lambda effect: mean_squares[effect])
        if mean_squares[smallest] == max(mean_squares[effect] for effect in kept):
            break
        kept.remove(smallest)
        error_freedom += freedoms[smallest]
    return [effect for effect in effects if effect not in kept]


def _is_in_interaction(effect: Effect, effects: list[Effect]) -> bool:
    return any(is_part_of(effect, other) for other in effects)


def _effect_named(name: str, factors: Sequence[str], effects: list[Effect]) -> Effect:
    if name in factors:
        return (factors.index(name),)
    if ":" in name:
        (pair,) = interactions_of(factors, [name])
        for effect in effects:
            if set(effect) == set(pair):
                return effect
    known = [name_of(effect, factors) for effect in effects]
    raise unknown("effect to pool", name, [AUTO, *known])
