"""The part of a study's space that the search may enter, and where it starts."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from solvers.parameters import Params, show, show_all
from swarmtune.errors import InputError, located
from tuning.space.parameter import Floats
from tuning.space.ruled import RuledEncoding
from tuning.space.space import Space
from tuning.space.tables import value_of
from tuning.space.witnesses import Witness, Witnesses

_DRAWS_PER_ROUND = 1000
_DRAW_ROUNDS = 20  # at most, to find allowed configurations
_WALK_STEPS = 20
_SAMPLE_SIZE = 200  # allowed points that stand for the region
_TOO_FEW = 10  # allowed ones among the draws; more are then found near those that are known
_SCATTERED_SEARCHES = 50  # for allowed ones, if none is near those that are known
_RARE_SHARE = 0.01  # of random points; a parameter that is active in fewer needs a witness


class Region:
    """The allowed configurations of a space. `allowed` holds a sample of them, as points.

    It refuses a space that has too little to search, or a parameter that is never active.

    Args:
        space: The study's space.
        listed: The entries of `strategy.initial`, each with the values of some parameters.
        few_changes: Whether a value should stay at its default unless a change pays.
    """

    def __init__(
        self, space: Space, listed: Sequence[Mapping[str, object]], few_changes: bool = False
    ) -> None:
        self.space = space
        if not any(parameter.is_tuned for parameter in space.parameters.values()):
            raise InputError(
                "there is nothing to tune: give a parameter a range or two or more levels, or "
                "remove [parameters] to search the solver's own space."
            )
        self.encoding = RuledEncoding(space)
        if few_changes:
            self._favour_defaults()
        self.listed = []
        for number, values in enumerate(listed, 1):
            with located(f"strategy.initial, configuration {number}"):
                self.listed.append(self._completed(values))
        self._search = Witnesses(space, self.encoding.names)
        self.allowed = self._sample()

    def first(self) -> dict[str, Params]:
        """Gives the configurations that are tried before any proposal, by their labels."""
        labelled = {"defaults": self.space.baseline()}
        for number, params in enumerate(self.listed, 1):
            labelled[f"listed {number}"] = params
        first = {}
        seen = set()
        for label, params in labelled.items():
            text = show_all(params)
            if text not in seen and not self.space.forbids(params):
                first[label] = params
            seen.add(text)
        return first

    def may_recommend(self, params: Params) -> bool:
        """Tells whether a configuration lies within what the study asked for.

        The defaults are tried even if they lie outside the study's ranges and levels.
        """
        is_inside = self.encoding.covers(self.space.tuned(params))
        return is_inside or self.space.is_suggested or params in self.listed

    def point(self, params: Params) -> list[float]:
        """Gives the point of a configuration."""
        return self.encoding.encode(self.space.tuned(params))

    def configuration(self, point: Floats) -> Params:
        """Gives the configuration that a point stands for."""
        values = self.encoding.decode(point)
        declared = self.space.solver.declared
        return self.space.configuration(lambda name: declared[name].check(values[name]))

    def _favour_defaults(self) -> None:
        domains = self.encoding.domains
        defaults = {name: self.space.default(name) for name in domains}
        defaults = {name: value for name, value in defaults.items() if value in domains[name]}
        self.encoding.keep_exact(defaults)
        self.encoding.favour(defaults)

    def _sample(self) -> Floats:
        """Gives allowed points, with one for each rare condition, and steers later draws there."""
        points = self._find_allowed()
        active_shares = 1 - np.isnan(points).mean(axis=0)
        rare = {
            name
            for name, share in zip(self.encoding.names, active_shares, strict=True)
            if share < _RARE_SHARE
        }
        witnesses = self._witness_values(rare)
        if not witnesses and _count_distinct(points) == 1:
            only = self.space.tuned(self.configuration(points[0]))
            raise InputError(
                "there is nothing to tune: forbidden leaves one configuration "
                f"({show_all(only)}). Loosen a rule."
            )
        self.encoding.steer_to(witnesses)
        witness_points = self._allowed_points(self.encoding.witnesses[:_SAMPLE_SIZE])
        return np.vstack([points[:_SAMPLE_SIZE], witness_points])

    def _find_allowed(self) -> Floats:
        """Finds allowed points by chance, else near known ones, else by many searches."""
        points = np.empty((0, len(self.encoding.names)))
        for drawn in self._draws():
            points = np.vstack([points, drawn])
            if len(points) >= _SAMPLE_SIZE:
                break
        if len(points) >= _TOO_FEW:
            return points
        points = self._random_walks(np.vstack([points, self._known_points()]))
        if _count_distinct(points) >= _TOO_FEW:
            return points
        # As where a rule fixes a sum, and every step breaks it.
        return np.vstack([self._scattered_points(), points])

    def _draws(self) -> Iterator[Floats]:
        """Yields the allowed points of each round of random draws, the same on every call."""
        rng = np.random.default_rng(0)
        for _ in range(_DRAW_ROUNDS):
            yield self.encoding.random(rng, _DRAWS_PER_ROUND)

    def _allowed_points(self, partial: Sequence[Params]) -> Floats:
        """Completes partial configurations with the defaults. Gives the allowed ones' points."""
        if not partial:
            return np.empty((0, len(self.encoding.names)))
        places = np.array([self.encoding.encode(self._search.start | values) for values in partial])
        points, allowed = self.encoding.project(places)
        return np.asarray(points[allowed])

    def _exact_points(self, partial: Sequence[Params]) -> Floats:
        """Does as `_allowed_points`, and rounds no value."""
        for values in partial:
            self.encoding.keep_exact(values)
        return self._allowed_points(partial)

    @cached_property
    def _given(self) -> list[Params]:
        """The tuned values of the first configurations, if they lie within the space."""
        tuned = [self.space.tuned(params) for params in self.first().values()]
        return [values for values in tuned if self.encoding.covers(values)]

    def _known_points(self) -> Floats:
        witness = self._search.find(None)
        known = list(self._given)
        if witness is not None:
            known.append(witness.values)
        return self._exact_points(known)

    def _scattered_points(self) -> Floats:
        scattered = []
        for _ in range(_SCATTERED_SEARCHES):
            witness = self._search.find(None, scattered=True)
            if witness is None:
                break
            scattered.append(witness.values)
        return self._exact_points(scattered)

    def _random_walks(self, known: Floats) -> Floats:
        """Spreads out from a few allowed points, and never steps on a forbidden one."""
        if len(known) == 0:
            raise InputError(
                "forbidden rules out every configuration that could be found. Remove or loosen a "
                "rule, narrow the ranges to what is allowed, or list one in strategy.initial."
            )
        rng = np.random.default_rng(0)
        dimensions = len(self.encoding.names)
        walkers = np.resize(known, (_SAMPLE_SIZE, dimensions))
        for _ in range(_WALK_STEPS):
            changes = np.exp(rng.uniform(0, np.log(2 + dimensions / 10), (_SAMPLE_SIZE, 1)))
            is_changed = np.isnan(walkers) | (rng.random(walkers.shape) < changes / dimensions)
            places = np.where(is_changed, rng.random(walkers.shape), walkers)
            points, allowed = self.encoding.project(places)
            walkers[allowed] = points[allowed]
        return np.vstack([walkers[len(known) :], known])

    def _witness_values(self, rare: set[str]) -> list[Params]:
        """Finds values that make each of these parameters active."""
        space = self.space
        witness_values = []
        unserved = set(rare)
        for name in reversed(space.in_order(rare)):  # the last of a chain serves all before it
            if name not in unserved:
                continue
            witness = self._witness(name)
            if witness is None:
                raise self._never_active(space.in_order(unserved & space.ancestry([name])))
            witness_values.append(witness.values)
            for other in witness.params:
                if space.meets_conditions(other, witness.params):
                    unserved.discard(other)
        return witness_values

    def _never_active(self, chain: list[str]) -> InputError:
        """Blames the first parameter of a chain that has no witness. The last one has none."""
        position = bisect_left(chain[:-1], True, key=lambda name: self._witness(name) is None)
        name = chain[position]
        if name in self.space.tuned(self.space.baseline()):
            cure = "The defaults meet it, but lie outside the search. Widen a range to hold them."
        else:
            cure = (
                "Remove it, or loosen the condition. If some values do meet it, list them in "
                "strategy.initial."
            )
        return self.space.never_active(name, cure)

    def _witness(self, name: str) -> Witness | None:
        """Finds one by a search, else among the first configurations, else by chance."""
        witness = self._search.find(name)
        if witness is not None:
            return witness
        for values in self._given:
            if name in values:
                return Witness(values, self.space.with_defaults(values))
        if name not in self._active_by_chance:
            return None
        values = self.encoding.decode(self._active_by_chance[name])
        return Witness(values, self.space.with_defaults(values))

    @cached_property
    def _active_by_chance(self) -> dict[str, Floats]:
        """For each parameter, the first random point in which it is active, if there is any."""
        examples: dict[str, Floats] = {}
        for points in self._draws():
            is_active = ~np.isnan(points)
            for axis in np.flatnonzero(is_active.any(axis=0)):
                name = self.encoding.names[axis]
                if name not in examples:
                    examples[name] = points[is_active[:, axis].argmax()]
        return examples

    def _completed(self, written: Mapping[str, object]) -> Params:
        """Checks an entry of `strategy.initial`, and fills it up with the defaults."""
        declarations = [self.space.solver.parameter(name) for name in written]
        given = {
            declared.name: declared.check(value_of(value))
            for declared, value in zip(declarations, written.values(), strict=True)
        }
        params = self.space.with_defaults(given)
        domains = self.encoding.domains
        for name, value in given.items():
            if name not in params or params[name] != value:
                why = self._why_not_taken(name, params)
                raise InputError(f"{name} is {why}, so it cannot be {show(value)}. Remove it.")
            is_outside = name in domains and value not in domains[name]
            if is_outside and value != self.space.parameters[name].default:
                raise InputError(
                    f"{name} = {show(value)} lies outside what the study searches. Add it there."
                )
        if self.space.forbids(params):
            raise InputError("it is forbidden. Remove it, or loosen the rule.")
        return params

    def _why_not_taken(self, name: str, params: Params) -> str:
        if name in self.space.tuned(params):
            return "rounded or bounded"
        if name in self.encoding.domains or name not in params:
            return "inactive here"
        return "not tuned"


def _count_distinct(points: Floats) -> int:
    return len(np.unique(np.nan_to_num(points, nan=-1), axis=0))
