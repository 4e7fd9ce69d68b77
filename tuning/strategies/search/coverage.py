"""A search on a deterministic solver, whose run on an instance is made and paid for once."""

from solvers.parameters import Params, show_all

PATIENCE = 80  # proposals in a row that have run on every instance


class Coverage:
    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._made: dict[str, set[int]] = {}  # by configuration: places in the cycle of instances
        self._in_vain = 0

    @property
    def is_exhausted(self) -> bool:
        return self._in_vain >= PATIENCE

    def has_all(self, params: Params) -> bool:
        return len(self._made.get(show_all(params), ())) == self._instances

    def moved(self, params: Params, blocks: range) -> range:
        """So that they begin on an instance that it has not met."""
        made, count = self._made.setdefault(show_all(params), set()), self._instances
        self._in_vain = self._in_vain + 1 if len(made) == count else 0
        start, place = blocks.start, blocks.start % count
        if place in made:
            start += next((other for other in range(count) if other not in made), place) - place
        return range(start, start + len(blocks))

    def is_new(self, params: Params, block: int) -> bool:
        return block % self._instances not in self._made[show_all(params)]

    def note(self, params: Params, block: int) -> None:
        self._made[show_all(params)].add(block % self._instances)
