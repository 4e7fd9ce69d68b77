"""Finds the parameters that are active in no configuration. irace lets them be, and people switch a
part of their solver off by removing one level. A study takes them for a mistake."""

from collections.abc import Sequence

import numpy as np

from solvers.parameters import Params
from tuning.space.ruled import RuledEncoding
from tuning.space.space import Space
from tuning.space.witnesses import Witnesses

_ROUNDS = 20
_DRAWS = 1000  # in a round


def never_active(space: Space, known: Sequence[Params]) -> list[str]:
    """Those that neither `known`, nor chance, nor a search for each has made active."""
    tuned = [name for name, one in space.parameters.items() if one.is_tuned]
    unseen = set(filter(space.conditions, tuned)).difference(*known)
    encoding, rng = RuledEncoding(space), np.random.default_rng(0)
    for _ in range(_ROUNDS):
        if not unseen:
            return []
        is_seen = ~np.isnan(encoding.random(rng, _DRAWS)).all(axis=0)
        unseen.difference_update(np.array(encoding.names)[is_seen].tolist())
    search = Witnesses(space, tuned)
    for name in reversed(space.in_order(unseen)):  # the last of a chain serves all before it
        if name in unseen and (found := search.find(name)):
            unseen.difference_update([name], found[1])
    return [name for name in tuned if name in unseen]
