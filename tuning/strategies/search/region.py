"""The part of a study's space that the search may enter, and where it starts."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import takewhile

import numpy as np

from solvers.parameters import Params, show, show_all
from swarmtune.errors import InputError, located
from tuning.space.parameter import Floats
from tuning.space.ruled import RuledEncoding
from tuning.space.space import Space
from tuning.space.tables import value_of
from tuning.space.witnesses import Witnesses

DRAWS = 20_000  # at most, to find allowed configurations
KEPT = 200
TOO_FEW = 10  # allowed ones among the draws; more are then found near those that are known
SCATTERED = 50  # searches for allowed ones, if none is near those that are known
RARE = 0.01  # of random points; a parameter that is active in fewer needs a witness


class Region:
    def __init__(self, space: Space, listed: Sequence[Mapping[str, object]]) -> None:
        self.space = space
        if not any(parameter.is_tuned for parameter in space.parameters.values()):
            raise InputError(
                "there is nothing to tune: give a parameter a range or two or more levels, or "
                "remove [parameters] to search the solver's own space."
            )
        self.encoding = RuledEncoding(space)
        self.listed = []
        for k, values in enumerate(listed, 1):
            with located(f"strategy.initial, configuration {k}"):
                self.listed.append(self._completed(values))
        self._search = Witnesses(space, self.encoding.names)
        self.allowed = self._some_allowed()

    def first(self) -> dict[str, Params]:
        """What is tried before any proposal, by its label."""
        labelled = {"defaults": self.space.baseline()}
        labelled |= {f"listed {k}": params for k, params in enumerate(self.listed, 1)}
        labels = {show_all(params): label for label, params in reversed(labelled.items())}
        return {
            label: params
            for label, params in labelled.items()
            if labels[show_all(params)] == label and not self.space.forbids(params)
        }

    def may_recommend(self, params: Params) -> bool:
        """The defaults are tried even if they lie outside the study's ranges and levels."""
        inside = self.encoding.covers(self.space.tuned(params))
        return inside or self.space.is_suggested or params in self.listed

    def point(self, params: Params) -> list[float]:
        return self.encoding.encode(self.space.tuned(params))

    def configuration(self, point: Floats) -> Params:
        values, declared = self.encoding.decode(point), self.space.solver.declared
        return self.space.configuration(lambda name: declared[name].check(values[name]))

    def _some_allowed(self) -> Floats:
        """Refuses a space that has too little to search, or a parameter that is never active."""
        found = np.empty((0, len(self.encoding.names)))
        for points in self._draws():
            if len(found := np.vstack([found, points])) >= KEPT:
                break
        if len(found) < TOO_FEW:
            found = self._spread(np.vstack([found, self._known()]))
            if _count(found) < TOO_FEW:  # as where a rule fixes a sum, and every step breaks it
                found = np.vstack([self._scattered(), found])
        shares = dict(zip(self.encoding.names, 1 - np.isnan(found).mean(axis=0), strict=True))
        witnesses = list(self._witnesses({name for name in shares if shares[name] < RARE}))
        if not witnesses and _count(found) == 1:
            raise InputError(
                "there is nothing to tune: forbidden leaves one configuration "
                f"({show_all(self.space.tuned(self.configuration(found[0])))}). Loosen a rule."
            )
        self.encoding.steer_to(witnesses)
        return np.vstack([found[:KEPT], self._points(self.encoding.witnesses[:KEPT])])

    def _draws(self) -> Iterator[Floats]:
        rng = np.random.default_rng(0)
        return (self.encoding.random(rng, 1000) for _ in range(DRAWS // 1000))

    def _points(self, partial: Sequence[Params]) -> Floats:
        """The allowed ones, with the defaults for the values that they lack."""
        if not partial:
            return np.empty((0, len(self.encoding.names)))
        places = np.array([self.encoding.encode(self._search.start | one) for one in partial])
        points, allowed = self.encoding.project(places)
        return np.asarray(points[allowed])

    @cached_property
    def _given(self) -> list[Params]:
        """The tuned values of the first configurations, if they lie within the space."""
        return list(filter(self.encoding.covers, map(self.space.tuned, self.first().values())))

    def _known(self) -> Floats:
        found = self._search.find(None)
        return self._exactly(self._given + ([found[0]] if found else []))

    def _scattered(self) -> Floats:
        searches = (self._search.find(None, scattered=True) for _ in range(SCATTERED))
        return self._exactly([found[0] for found in takewhile(bool, searches) if found])

    def _exactly(self, known: list[Params]) -> Floats:
        for values in known:
            self.encoding.keep_exact(values)
        return self._points(known)

    def _spread(self, known: Floats) -> Floats:
        """Random walks from a few allowed points, which never step on a forbidden one."""
        if not len(known):
            raise InputError(
                "forbidden rules out every configuration that could be found. Remove or loosen a "
                "rule, narrow the ranges to what is allowed, or list one in strategy.initial."
            )
        rng = np.random.default_rng(0)
        walkers = np.resize(known, (KEPT, known.shape[1]))
        for _ in range(DRAWS // 1000):
            counts = np.exp(rng.uniform(0, np.log(2 + known.shape[1] / 10), (KEPT, 1)))
            changed = np.isnan(walkers) | (rng.random(walkers.shape) < counts / known.shape[1])
            places = np.where(changed, rng.random(walkers.shape), walkers)
            points, allowed = self.encoding.project(places)
            walkers[allowed] = points[allowed]
        return np.vstack([walkers[len(known) :], known])

    def _witnesses(self, rare: set[str]) -> Iterator[Params]:
        """For each, values that make it active. The last of a chain serves all before it."""
        space = self.space
        for name in reversed(space.in_order(rare)):
            if name not in rare:
                continue
            if not (found := self._witness(name)):
                chain = space.in_order(rare & space.ancestry([name]))
                first = bisect_left(chain[:-1], True, key=lambda one: not self._witness(one))
                raise space.never_active(chain[first], self._cure(chain[first]))
            witness, params = found
            rare -= {one for one in params if all(c.holds(params) for c in space.conditions(one))}
            yield witness

    def _cure(self, name: str) -> str:
        if name in self.space.tuned(self.space.baseline()):
            return "The defaults meet it, but lie outside the search. Widen a range to hold them."
        return (
            "Remove it, or loosen the condition. If some values do meet it, list them in "
            "strategy.initial."
        )

    def _witness(self, name: str) -> tuple[Params, Params] | None:
        if found := self._search.find(name):
            return found
        if (example := next((one for one in self._given if name in one), None)) is None:
            if np.isnan(point := self._by_chance[self.encoding.names.index(name)]).all():
                return None
            example = self.encoding.decode(point)
        return example, self.space.with_defaults(example)

    @cached_property
    def _by_chance(self) -> list[Floats]:
        """For each parameter, a random point in which it is active, or one that is all NaN."""
        found = [np.full(len(self.encoding.names), np.nan)] * len(self.encoding.names)
        for points in self._draws():
            active = ~np.isnan(points)
            for j in np.flatnonzero(active.any(axis=0)):
                if np.isnan(found[j][j]):
                    found[j] = points[active[:, j].argmax()]
        return found

    def _completed(self, written: Mapping[str, object]) -> Params:
        among = self.encoding.domains
        pairs = [(self.space.solver.parameter(name), value) for name, value in written.items()]
        given = {declared.name: declared.check(value_of(value)) for declared, value in pairs}
        params = self.space.with_defaults(given)
        for name, value in given.items():
            if name not in params or params[name] != value:
                why = "inactive here" if name in among or name not in params else "not tuned"
                why = "rounded or bounded" if name in self.space.tuned(params) else why
                raise InputError(f"{name} is {why}, so it cannot be {show(value)}. Remove it.")
            is_outside = name in among and value not in among[name]
            if is_outside and value != self.space.parameters[name].default:
                raise InputError(
                    f"{name} = {show(value)} lies outside what the study searches. Add it there."
                )
        if self.space.forbids(params):
            raise InputError("it is forbidden. Remove it, or loosen the rule.")
        return params


def _count(points: Floats) -> int:
    """Of the different ones."""
    return len(np.unique(np.nan_to_num(points, nan=-1), axis=0))
