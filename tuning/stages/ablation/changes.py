"""The configurations between the defaults and the recommendation."""

from collections.abc import Iterable

from solvers.parameters import Params, show
from tuning.space.space import Space


class Changes:
    """A change gives one parameter its recommended value. A parameter that it switches on starts
    from its default, and is a change of its own."""

    def __init__(self, space: Space, recommended: Params) -> None:
        self._space, self.recommended = space, recommended
        tuned = space.tuned(recommended)
        self.names = [
            name for name in space.in_order(tuned) if show(tuned[name]) != show(space.default(name))
        ]

    def params(self, made: Iterable[str]) -> Params:
        return self._space.with_defaults({name: self.recommended[name] for name in made})

    def is_allowed(self, made: Iterable[str]) -> bool:
        return not self._space.forbids(self.params(made))

    def next_steps(self, made: list[str]) -> list[list[str]]:
        """Single changes, or else as few together as the forbidden rules allow."""
        left, now = [name for name in self.names if name not in made], self.params(made)
        if now == self.recommended:
            return []

        def possible(steps: list[list[str]]) -> list[list[str]]:
            moving = (step for step in steps if self.params(made + step) != now)
            return [step for step in moving if self.is_allowed(made + step)]

        return (
            possible([[name] for name in left])
            or possible([[one, other] for k, one in enumerate(left) for other in left[k + 1 :]])
            or [left]
        )
