"""Finds the parameters that are active in no configuration. Other tuners let them be, and people
switch a part of their solver off by removing one level. A study takes them for a mistake."""

from collections.abc import Sequence, Set

import numpy as np

from solvers.parameters import Params
from solvers.terms import Term
from tuning.space.ruled import RuledEncoding
from tuning.space.space import Space
from tuning.space.witnesses import Witnesses

_DRAWS = 1000  # in a round
_ROUNDS = 20


def never_active(space: Space, known: Sequence[Params]) -> list[str]:
    """Those that neither `known`, nor chance, nor a search for each has made active."""
    tuned = [name for name, one in space.parameters.items() if one.is_tuned]
    unseen = set(filter(space.conditions, tuned)).difference(*known)
    encoding, rng = RuledEncoding(space), np.random.default_rng(0)
    search = Witnesses(space, tuned)

    def draw() -> None:
        if unseen:
            is_seen = ~np.isnan(encoding.random(rng, _DRAWS)).all(axis=0)
            unseen.difference_update(np.array(encoding.names)[is_seen].tolist())

    def finds(name: str) -> bool:
        if found := search.find(name):
            unseen.difference_update([name], found[1])
        return found is not None

    draw()
    # A chain of conditions takes one search: for its end if that can be active, else for its start.
    doubtful, absent = set[str](), set[str]()
    for name in reversed(space.in_order(unseen)):
        if name in unseen and (name in doubtful or not finds(name)):
            doubtful |= space.parents(name)
    for _ in range(_ROUNDS):
        draw()
    for name in space.in_order(unseen):
        may_be_active = all(_may_hold(rule.term, absent) for rule in space.conditions(name))
        if name in unseen and not (may_be_active and name in doubtful and finds(name)):
            absent.add(name)
    return [name for name in tuned if name in unseen]


def left_out(absent: Sequence[str]) -> str:
    return f"Left out, as they seem active in no configuration: {', '.join(absent)}."


def _may_hold(term: Term, absent: Set[str]) -> bool:
    if term.form in ("and", "or"):
        parts = (_may_hold(part, absent) for part in term.parts)
        return all(parts) if term.form == "and" else any(parts)
    return any(name not in absent for name in term.names()) or term.value({}) is True
