"""Finds values that meet a condition which random values hardly ever meet.

It is a local search. A round goes down through the conditions that fail, and moves a parameter of
each comparison that is in the way. What it finds is checked; what it misses may still exist.
"""

import math
import random
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from solvers.parameters import Params, Value
from solvers.terms import Term
from tuning.space.parameter import Levels, Range
from tuning.space.space import Space

ROUNDS = 300
RESTART = 10  # rounds, after which it starts again from random values
WORK = 3_000_000  # values looked at for one witness, which takes a second or two


class Witnesses:
    """It changes only the `free` parameters. The others keep their defaults."""

    def __init__(self, space: Space, free: Collection[str]) -> None:
        self._space = space
        self._rng = random.Random(0)
        self._domains = {name: space.domain(name) for name in free}
        self.start = {name: self._first_value(name) for name in space.parameters}
        ruled = {name for rule in space.forbidden for name in rule.names}
        self._ruled = space.ancestry(ruled.union(space.bounds))

    def find(self, name: str | None, scattered: bool = False) -> tuple[Params, Params] | None:
        """Values that make `name` active and are allowed if the others are as in `start`, and the
        part of that configuration which decides this. For None, they need only be allowed.
        It sets out from `start`, or if `scattered` from random values."""
        space = self._space
        causes = space.ancestry(space.parents(name) if name else ())
        scope = space.in_order(causes | self._ruled)
        movable = [one for one in scope if one in self._domains]
        self._values = {one: self.start.get(one, space.default(one)) for one in scope}
        self._moved: dict[str, int] = {}  # in the order of their last move
        self._work = 0
        for one in movable if scattered else ():
            self._move(one, self._domains[one].between(self._rng.random()))
        for number in range(1, ROUNDS + 1):
            params = space.settle(scope, self._values.__getitem__)
            goals = [(rule.term, True) for rule in (space.conditions(name) if name else ())]
            goals += [(rule.term, False) for rule in space.forbidden if rule.holds(params)]
            if all(_is(*goal, params) for goal in goals) and not space.forbids(params):
                needed = (one for one in movable if one in causes or one in self._moved)
                return {one: self._values[one] for one in needed if one in params}, params
            self._work += 5 * len(scope) + len(space.forbidden)
            if self._work > WORK:
                break
            if number % RESTART:
                self._repair(goals, params)
            else:
                for one in movable:
                    self._move(one, self._domains[one].between(self._share()))
        return None

    def _first_value(self, name: str) -> Value:
        default, domain = self._space.default(name), self._domains.get(name)
        return default if domain is None or default in domain else domain.between(0.5)

    def _share(self) -> float:
        return self._rng.choice([0, self._rng.random(), 1 - 1e-16])

    def _move(self, name: str, value: Value) -> None:
        self._values[name] = value
        self._moved[name] = self._work

    def _repair(self, goals: list[tuple[Term, bool]], params: Params) -> None:
        space, activated = self._space, set[str]()
        while goals and self._work <= WORK:
            term, wanted = goals.pop()
            if _is(term, wanted, params):
                continue
            if term.form == "not":
                goals.append((term.parts[0], not wanted))
            elif term.form in ("and", "or"):
                needs_all = wanted == (term.form == "and")
                parts = term.parts if needs_all else [self._rng.choice(term.parts)]
                goals += [(part, wanted) for part in parts]
            elif term.form == "active" and not wanted:
                goals += [(rule.term, False) for rule in space.conditions(term.parts[0].name)[:1]]
            else:
                names = list(dict.fromkeys(term.names()))
                for name in (name for name in names if name not in activated):
                    goals += [(rule.term, True) for rule in space.conditions(name)]
                activated.update(names)
                self._meet(term, wanted, names)

    def _meet(self, term: Term, wanted: bool, names: list[str]) -> None:
        """First those move that have rested longest, so that earlier repairs tend to last."""
        free = [name for name in names if name in self._domains]
        self._rng.shuffle(free)
        if self._rng.random() < 0.7:
            free.sort(key=lambda name: self._moved.get(name, -1))
        least = self._distance(term, wanted)
        for candidates in (self._leaps, self._steps):
            for name in free:
                for value in candidates(name, term):
                    if not least or self._work > WORK:
                        return
                    before, self._values[name] = self._values[name], value
                    self._work += len(names)
                    if (distance := self._distance(term, wanted)) < least:
                        least = distance
                        self._move(name, value)
                    else:
                        self._values[name] = before

    def _distance(self, term: Term, wanted: bool) -> float:
        if _is(term, wanted, self._values):
            return 0
        sides = self._sides(term)
        return abs(sides[0] - sides[1]) + 1e-300 if len(sides) == 2 else math.inf

    def _sides(self, term: Term) -> list[Any]:
        sides = [part.value(self._values) for part in term.parts]
        return [side for side in sides if isinstance(side, int | float) and abs(side) < 1e308]

    def _leaps(self, name: str, term: Term) -> Iterable[Value]:
        """To what it is compared with, to just beside that, and to anywhere."""
        domain = self._domains[name]
        if isinstance(domain, Levels):
            sides = [part.value(self._values) for part in term.parts]
            yield from (domain.level(side) for side in sides if side in domain)
            first = self._rng.randrange(len(domain.values))
            yield from domain.values[first:] + domain.values[:first]
            return
        for side in self._sides(term):
            unit = self._rng.choice(_units(domain)) if not domain.step else domain.step
            yield from (domain.nearest(side + k * unit) for k in (0, 1, -1))
        yield from (domain.low, domain.high, domain.between(self._rng.random()))

    def _steps(self, name: str, term: Term) -> Iterator[Value]:
        """A pattern search: ever smaller steps, each for as long as it helps."""
        domain = self._domains[name]
        for unit in _units(domain) if isinstance(domain, Range) else ():
            for step in (unit, -unit):
                for _ in range(10):
                    before: Any = self._values[name]
                    yield domain.nearest(before + step)  # type: ignore[union-attr]
                    if self._values[name] == before:
                        break


def _is(term: Term, wanted: bool, params: Params) -> bool:
    value = term.value(params)
    return value is not None and bool(value) == wanted


def _units(domain: Range) -> list[float]:
    """Powers of ten, from its width down to its step, or to a billionth."""
    width = domain.high - domain.low
    least = domain.step or domain.whole or 10.0 ** (math.floor(math.log10(width)) - 9)
    return [least * 10**k for k in range(int(math.log10(width / least)), -1, -1)]
