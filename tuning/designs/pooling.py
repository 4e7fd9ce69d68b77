"""Pooling: small effects count as error, so that a saturated design can be tested."""

from collections.abc import Sequence

from swarmtune.errors import InputError, unknown
from tuning.designs.anova import anova
from tuning.designs.effects import Effect, effects_of, interactions_of, name_of
from tuning.space.parameter import Floats, Ints

AUTO = "auto"


def pooled_effects(
    asked: str | Sequence[str],
    factors: Sequence[str],
    array: Ints,
    responses: Floats,
    interactions: Sequence[Effect],
) -> list[Effect]:
    """A factor stays in the model for as long as one of its interactions does."""
    names, effects = [asked] if isinstance(asked, str) else asked, effects_of(array, interactions)
    if list(names) == [AUTO] and AUTO not in factors:
        return _smallest(factors, array, responses, interactions)
    named = [_named(name, factors, effects) for name in names]
    kept = [effect for effect in effects if effect not in named]
    for effect in named:
        if holders := _holders(effect, kept):
            raise InputError(
                f"{name_of(effect, factors)} cannot be pooled while "
                f"{name_of(holders[0], factors)} is not. Pool both, or neither."
            )
    if not kept:
        raise InputError("with every effect pooled there is nothing to test. Pool fewer.")
    return [effect for effect in effects if effect in named]


def _smallest(
    factors: Sequence[str], array: Ints, responses: Floats, interactions: Sequence[Effect]
) -> list[Effect]:
    """By their mean squares, until the error has half of all degrees of freedom."""
    table, effects = anova(factors, array, responses, interactions), effects_of(array, interactions)
    squares = dict(zip(effects, table["ms"].fillna(0), strict=False))
    freedom = dict(zip(effects, table["df"], strict=False))
    kept, error = list(effects), table["df"].iloc[-2]
    while 2 * error < len(array) - 1 and len(kept) > 1:
        least = min((one for one in kept if not _holders(one, kept)), key=squares.__getitem__)
        if squares[least] == max(map(squares.__getitem__, kept)):
            break
        kept.remove(least)
        error += freedom[least]
    return [effect for effect in effects if effect not in kept]


def _named(name: str, factors: Sequence[str], effects: list[Effect]) -> Effect:
    if name in factors:
        return (factors.index(name),)
    pairs = interactions_of(factors, [name]) if ":" in name else []
    for effect in effects:
        if pairs and set(effect) == set(pairs[0]):
            return effect
    raise unknown("effect to pool", name, [AUTO, *(name_of(one, factors) for one in effects)])


def _holders(effect: Effect, effects: list[Effect]) -> list[Effect]:
    return [other for other in effects if set(effect) < set(other)]
