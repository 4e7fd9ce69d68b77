"""The part of a study's space that the search may enter, and where it starts."""

from collections.abc import Mapping, Sequence

import numpy as np

from instances.errors import InputError, located
from solvers.parameters import Params, Value, show, show_all
from tuning.space.encoding import Encoding
from tuning.space.parameter import Floats
from tuning.space.space import Space

DRAWS = 20_000  # at most, to find allowed configurations
KEPT = 200


class Region:
    def __init__(self, space: Space, listed: Sequence[Mapping[str, object]]) -> None:
        self.space = space
        if not any(parameter.is_tuned for parameter in space.parameters.values()):
            raise InputError(
                "there is nothing to tune: give a parameter a range or two or more levels, or "
                "remove [parameters] to search the solver's own space."
            )
        parents = {name for rule in space.forbidden for name in rule.names}
        parents = parents.union(space.bounds, *map(space.parents, space.solver.declared))
        fit = self._fitted if space.bounds else None
        self.encoding = Encoding(space.parameters.values(), parents, self._inactive, fit)
        self.listed = []
        for k, values in enumerate(listed, 1):
            with located(f"strategy.initial, configuration {k}"):
                self.listed.append(self._completed(values))
        self.allowed = self._some_allowed()

    def first(self) -> dict[str, Params]:
        """What is tried before any proposal, by its label."""
        labelled = {"defaults": self.space.baseline()}
        labelled |= {f"listed {k}": params for k, params in enumerate(self.listed, 1)}
        labels = {show_all(params): label for label, params in reversed(labelled.items())}
        return {
            label: params
            for label, params in labelled.items()
            if label in labels.values() and not self.space.forbids(params)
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

    def _fitted(self, parents: Params) -> Params:
        return self.space.configuration(lambda name: parents.get(name, 0))

    def _inactive(self, parents: Params) -> set[str] | None:
        inactive = set(self.encoding.names)

        def choose(name: str) -> Value:
            inactive.remove(name)
            return parents.get(name, 0)  # no condition looks at the others

        return None if self.space.forbids(self.space.configuration(choose)) else inactive

    def _some_allowed(self) -> Floats:
        """Refuses a space in which chance finds too little to search."""
        rng = np.random.default_rng(0)
        found = np.empty((0, len(self.encoding.names)))
        for _ in range(DRAWS // 1000):
            found = np.vstack([found, self.encoding.random(rng, 1000)])
            if len(found) >= KEPT and not np.isnan(found).all(axis=0).any():
                break
        if not len(found):
            raise InputError(
                f"forbidden rules out every configuration, or all of {DRAWS:,} random ones. "
                "Remove or loosen a rule, or narrow the ranges to what is allowed."
            )
        rare = found[(~np.isnan(found)).argmax(axis=0)]  # each parameter's first active point
        self.space.require_active(list(map(self.configuration, rare)))
        if len(np.unique(np.nan_to_num(found, nan=-1), axis=0)) == 1:
            raise InputError(
                "there is nothing to tune: forbidden leaves one configuration "
                f"({show_all(self.space.tuned(self.configuration(found[0])))}). Loosen a rule."
            )
        return found[:KEPT]

    def _completed(self, written: Mapping[str, object]) -> Params:
        among = self.encoding.domains
        pairs = [(self.space.solver.parameter(name), value) for name, value in written.items()]
        given = {declared.name: declared.check(value) for declared, value in pairs}
        params = self.space.with_defaults(given)
        for name, value in given.items():
            if params.get(name) != value:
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
