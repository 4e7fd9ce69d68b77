"""Finds a *witness*: values that meet a condition which random values hardly ever meet.

It is a local search. A round goes down through the conditions that fail, and moves a parameter of
each comparison that is in the way. What it finds is checked; what it misses may still exist.
"""

import math
import random
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from solvers.parameters import Params, Value
from solvers.terms import Term
from tuning.space.parameter import Levels, Range
from tuning.space.space import Space

_MAX_ROUNDS = 300
_RESTART_EVERY = 10  # rounds, after which it starts again from random values
_MAX_WORK = 3_000_000  # values looked at for one witness, which takes a second or two
_RESTED_FIRST = 0.7  # the chance that a repair starts with the parameter that has rested longest


class Witness(NamedTuple):
    """Values that meet a condition, and are allowed."""

    values: Params  # those that it takes, if all other parameters are as in `Witnesses.start`
    params: Params  # the part of that configuration which decides this


class _Requirement(NamedTuple):
    """A condition or a part of one, and the truth value that it should have."""

    term: Term
    wanted: bool

    def is_met(self, params: Params) -> bool:
        value = self.term.value(params)
        return value is not None and bool(value) == self.wanted


class Witnesses:
    """The search for witnesses in a space.

    Args:
        space: It has the conditions and the forbidden rules.
        free: The parameters that the search may change. The others keep their defaults.
    """

    def __init__(self, space: Space, free: Collection[str]) -> None:
        self._space = space
        self._rng = random.Random(0)
        self._domains = {name: space.domain(name) for name in free}
        self.start = {name: self._first_value(name) for name in space.parameters}
        restricted = set(space.bounds)
        for rule in space.forbidden:
            restricted.update(rule.names)
        self._deciding_if_allowed = space.ancestry(restricted)
        # The state of one search.
        self._values: Params = {}
        self._work = 0
        self._moved_at: dict[str, int] = {}  # the work that was done when each last moved

    def find(self, name: str | None, scattered: bool = False) -> Witness | None:
        """Searches for allowed values that make a parameter active. Gives None if it fails.

        Args:
            name: The parameter. For None, the values need only be allowed.
            scattered: Whether to set out from random values, and not from `start`.
        """
        space = self._space
        deciding_if_active: set[str] = set()
        if name:
            deciding_if_active = space.ancestry(space.parents(name))
        involved = space.in_order(deciding_if_active | self._deciding_if_allowed)
        movable = [other for other in involved if other in self._domains]
        self._reset(involved)
        if scattered:
            self._scatter(movable)
        for round_number in range(1, _MAX_ROUNDS + 1):
            params = space.settle(involved, lambda other: self._values[other])
            requirements = self._requirements(name, params)
            are_met = all(requirement.is_met(params) for requirement in requirements)
            if are_met and not space.forbids(params):
                needed = (deciding_if_active | self._moved_at.keys()) & params.keys()
                values = {other: self._values[other] for other in movable if other in needed}
                return Witness(values, params)
            self._work += 5 * len(involved) + len(space.forbidden)
            if self._work > _MAX_WORK:
                break
            if round_number % _RESTART_EVERY == 0:
                self._restart(movable)
            else:
                self._repair(requirements, params)
        return None

    def _first_value(self, name: str) -> Value:
        default: Value = self._space.default(name)
        domain = self._domains.get(name)
        if domain is None or default in domain:
            return default
        return domain.between(0.5)

    def _reset(self, names: list[str]) -> None:
        self._values = {name: self.start.get(name, self._space.default(name)) for name in names}
        self._moved_at = {}
        self._work = 0

    def _scatter(self, names: list[str]) -> None:
        for name in names:
            self._move(name, self._domains[name].between(self._rng.random()))

    def _restart(self, names: list[str]) -> None:
        """Moves each parameter to its first value, to its last or to a random one."""
        for name in names:
            share = self._rng.choice([0, self._rng.random(), 1 - 1e-16])
            self._move(name, self._domains[name].between(share))

    def _move(self, name: str, value: Value) -> None:
        self._values[name] = value
        self._moved_at[name] = self._work

    def _requirements(self, name: str | None, params: Params) -> list[_Requirement]:
        """Requires that a parameter be active, and that the rules which now forbid do not."""
        requirements = []
        if name:
            requirements += self._to_activate(name)
        for rule in self._space.forbidden:
            if rule.holds(params):
                requirements.append(_Requirement(rule.term, False))
        return requirements

    def _to_activate(self, name: str) -> list[_Requirement]:
        return [_Requirement(rule.term, True) for rule in self._space.conditions(name)]

    def _to_deactivate(self, name: str) -> list[_Requirement]:
        return [_Requirement(rule.term, False) for rule in self._space.conditions(name)[:1]]

    def _repair(self, waiting: list[_Requirement], params: Params) -> None:
        """Breaks the failed requirements down to comparisons, and tries to meet each of those."""
        activated: set[str] = set()
        while waiting and self._work <= _MAX_WORK:
            requirement = waiting.pop()
            if requirement.is_met(params):
                continue
            term, wanted = requirement
            if term.form == "not":
                (negated,) = term.parts
                waiting.append(_Requirement(negated, not wanted))
            elif term.form in ("and", "or"):
                waiting += self._of_parts(requirement)
            elif term.form == "active" and not wanted:
                (parameter,) = term.parts
                waiting += self._to_deactivate(parameter.name)
            else:
                names = list(dict.fromkeys(term.names()))
                for name in names:
                    if name not in activated:
                        activated.add(name)
                        waiting += self._to_activate(name)
                self._meet(requirement, names)

    def _of_parts(self, requirement: _Requirement) -> list[_Requirement]:
        """Gives what an `and` or an `or` requires of its parts: of all, or of a random one."""
        term, wanted = requirement
        needs_all = wanted == (term.form == "and")
        if needs_all:
            return [_Requirement(part, wanted) for part in term.parts]
        return [_Requirement(self._rng.choice(term.parts), wanted)]

    def _meet(self, comparison: _Requirement, names: list[str]) -> None:
        """Moves the parameters of a comparison, and keeps each move that brings it nearer."""
        free = [name for name in names if name in self._domains]
        self._rng.shuffle(free)
        if self._rng.random() < _RESTED_FIRST:  # so that earlier repairs tend to last
            free.sort(key=lambda name: self._moved_at.get(name, -1))
        least_distance = self._distance(comparison)
        for name, value in self._candidate_moves(free, comparison.term):
            if least_distance == 0 or self._work > _MAX_WORK:
                return
            before = self._values[name]
            self._values[name] = value
            self._work += len(names)
            distance = self._distance(comparison)
            if distance < least_distance:
                least_distance = distance
                self._move(name, value)
            else:
                self._values[name] = before

    def _distance(self, comparison: _Requirement) -> float:
        """Gives how far a comparison is from being met. It is 0 only if it is met."""
        if comparison.is_met(self._values):
            return 0
        sides = self._numeric_sides(comparison.term)
        if len(sides) != 2:
            return math.inf
        left, right = sides
        return abs(left - right) + 1e-300

    def _sides(self, term: Term) -> list[Any]:
        return [part.value(self._values) for part in term.parts]

    def _numeric_sides(self, term: Term) -> list[float]:
        sides = self._sides(term)
        return [side for side in sides if isinstance(side, int | float) and abs(side) < 1e308]

    def _candidate_moves(self, names: list[str], term: Term) -> Iterator[tuple[str, Value]]:
        """Yields parameters with values to try: first the leaps of all, then their steps."""
        for name in names:
            domain = self._domains[name]
            if isinstance(domain, Levels):
                leaps = self._leaps_among_levels(domain, term)
            else:
                leaps = self._leaps_in_range(domain, term)
            for value in leaps:
                yield name, value
        for name in names:
            domain = self._domains[name]
            if isinstance(domain, Range):
                for value in self._steps(name, domain):
                    yield name, value

    def _leaps_among_levels(self, domain: Levels, term: Term) -> Iterator[Value]:
        """Yields the levels that it is compared with, and then all, from a random one on."""
        for side in self._sides(term):
            if side in domain:
                yield domain.level(side)
        first = self._rng.randrange(len(domain.values))
        yield from domain.values[first:] + domain.values[:first]

    def _leaps_in_range(self, domain: Range, term: Term) -> Iterator[Value]:
        """Yields what it is compared with and values just beside, its ends, and a random value."""
        for side in self._numeric_sides(term):
            step = domain.step or self._rng.choice(_step_sizes(domain))
            for direction in (0, 1, -1):
                yield domain.nearest(side + direction * step)
        anywhere = domain.between(self._rng.random())
        yield from (domain.low, domain.high, anywhere)

    def _steps(self, name: str, domain: Range) -> Iterator[Value]:
        """Yields the values of a pattern search: ever smaller steps, each while it helps."""
        for size in _step_sizes(domain):
            for step in (size, -size):
                for _ in range(10):
                    before: Any = self._values[name]
                    yield domain.nearest(before + step)
                    if self._values[name] == before:
                        break


def _step_sizes(domain: Range) -> list[float]:
    """Gives powers of ten, from the range's width down to its step, or to a billionth."""
    width = domain.high - domain.low
    smallest = domain.spacing or 10.0 ** (math.floor(math.log10(width)) - 9)
    largest_power = int(math.log10(width / smallest))
    return [smallest * 10**power for power in range(largest_power, -1, -1)]
