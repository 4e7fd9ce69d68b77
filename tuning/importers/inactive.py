"""Finds the parameters that are active in no configuration.

Other tuners let them be, and people switch a part of their solver off by removing one level. A
study takes them for a mistake, so an import leaves them out.
"""

from collections.abc import Sequence, Set

import numpy as np

from solvers.parameters import Params
from solvers.terms import Term
from tuning.space.ruled import RuledEncoding
from tuning.space.space import Space
from tuning.space.witnesses import Witnesses

_DRAWS_PER_ROUND = 1000
_ROUNDS = 20


def never_active(space: Space, known: Sequence[Params]) -> list[str]:
    """Gives the tuned parameters that neither chance nor a search for each has made active.

    Args:
        space: the parameters and their rules.
        known: configurations, each with its active parameters only. Those need no search.
    """
    tuned = [name for name, parameter in space.parameters.items() if parameter.is_tuned]
    search = _ActivitySearch(space, tuned, known)
    search.draw_at_random()
    # A chain of conditions takes one search: for its end if that can be active, else for its start.
    postponed = search.try_children_first()
    for _ in range(_ROUNDS):
        search.draw_at_random()
    search.try_parents_first(postponed)
    return [name for name in tuned if name in search.unseen]


def left_out_note(absent: Sequence[str]) -> str:
    """Gives the note which tells the user that these parameters are not in the study."""
    return f"Left out, as they seem active in no configuration: {', '.join(absent)}."


class _ActivitySearch:
    """Looks for configurations in which conditional parameters are active.

    Attributes:
        unseen: the parameters that have been active in no configuration so far.
    """

    def __init__(self, space: Space, tuned: list[str], known: Sequence[Params]) -> None:
        conditional = {name for name in tuned if space.conditions(name)}
        self.unseen = conditional.difference(*known)
        self._space = space
        self._encoding = RuledEncoding(space)
        self._rng = np.random.default_rng(0)
        self._witnesses = Witnesses(space, tuned)

    def draw_at_random(self) -> None:
        """Draws one round of random configurations."""
        if not self.unseen:
            return
        points = self._encoding.random(self._rng, _DRAWS_PER_ROUND)
        is_seen = ~np.isnan(points).all(axis=0)
        seen = np.array(self._encoding.names)[is_seen]
        self.unseen.difference_update(seen.tolist())

    def try_children_first(self) -> set[str]:
        """Searches from the ends of the chains. Gives the ancestors of those where it failed."""
        postponed: set[str] = set()
        for name in reversed(self._space.in_order(self.unseen)):
            if name not in self.unseen:
                continue
            if name in postponed or not self._can_activate(name):
                postponed |= self._space.parents(name)
        return postponed

    def try_parents_first(self, postponed: Set[str]) -> None:
        """Searches for the postponed parameters, unless an absent parent rules them out."""
        absent: set[str] = set()
        for name in self._space.in_order(self.unseen):
            if name not in self.unseen:
                continue
            conditions = self._space.conditions(name)
            may_be_active = all(_may_hold(condition.term, absent) for condition in conditions)
            is_worth_a_search = may_be_active and name in postponed
            if not (is_worth_a_search and self._can_activate(name)):
                absent.add(name)

    def _can_activate(self, name: str) -> bool:
        witness = self._witnesses.find(name)
        if witness is None:
            return False
        _, active_params = witness
        self.unseen.difference_update([name], active_params)
        return True


def _may_hold(term: Term, absent: Set[str]) -> bool:
    """Tells whether a condition may be true although the `absent` parameters are inactive."""
    if term.form == "and":
        return all(_may_hold(part, absent) for part in term.parts)
    if term.form == "or":
        return any(_may_hold(part, absent) for part in term.parts)
    return any(name not in absent for name in term.names()) or term.value({}) is True
