"""The configurations between the defaults and the recommendation."""

import itertools
from collections.abc import Iterable

from solvers.parameters import Params, show
from tuning.space.space import Space


class Changes:
    """A change gives one parameter its recommended value.

    A parameter that a change switches on starts from its default, and is a change of its own.

    Attributes:
        names: the parameters in which the recommendation differs from the defaults.
    """

    def __init__(self, space: Space, recommended: Params) -> None:
        self._space = space
        self.recommended = recommended
        tuned = space.tuned(recommended)
        self.names = [
            name for name in space.in_order(tuned) if show(tuned[name]) != show(space.default(name))
        ]

    def params(self, made: Iterable[str]) -> Params:
        """Gives the defaults with these changes made."""
        return self._space.with_defaults({name: self.recommended[name] for name in made})

    def is_allowed(self, made: Iterable[str]) -> bool:
        """Whether no rule forbids the defaults with these changes made."""
        return not self._space.forbids(self.params(made))

    def next_steps(self, made: list[str]) -> list[list[str]]:
        """Gives the possible next steps: single changes, or as few together as the rules allow."""
        now = self.params(made)
        if now == self.recommended:
            return []
        left = [name for name in self.names if name not in made]
        for size in (1, 2):
            steps = [list(step) for step in itertools.combinations(left, size)]
            steps = [step for step in steps if self.params(made + step) != now]
            steps = [step for step in steps if self.is_allowed(made + step)]
            if steps:
                return steps
        return [left]
