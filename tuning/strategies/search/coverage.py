"""Which instances each configuration has met, for a solver whose runs are never repeated."""

from solvers.parameters import Params, show_all

PATIENCE = 80  # proposals in a row that have run on every instance


class Coverage:
    """For a solver with noise, every run is new and nothing is ever exhausted."""

    is_exhausted = False

    def has_all(self, params: Params) -> bool:
        """Whether no run of this configuration could tell anything more."""
        return False

    def moved(self, params: Params, blocks: range) -> range:
        """Gives blocks that begin on an instance which the configuration has not met."""
        return blocks

    def add(self, params: Params, block: int) -> bool:
        """Notes a run, and says whether it is new."""
        return True


class DeterministicCoverage(Coverage):
    """A deterministic solver's run on an instance is made, and paid for, only once.

    Args:
        instances: how many training instances there are.
    """

    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._met: dict[str, set[int]] = {}  # by configuration: places in the cycle of instances
        self._in_vain = 0

    def has_all(self, params: Params) -> bool:
        return len(self._met.get(show_all(params), ())) == self._instances

    def moved(self, params: Params, blocks: range) -> range:
        if self.has_all(params):
            self._in_vain += 1
        else:
            self._in_vain = 0
        self.is_exhausted = self._in_vain >= PATIENCE
        met = self._met.setdefault(show_all(params), set())
        place = blocks.start % self._instances
        if place not in met:
            return blocks
        unmet = next((other for other in range(self._instances) if other not in met), place)
        return range(blocks.start + unmet - place, blocks.stop + unmet - place)

    def add(self, params: Params, block: int) -> bool:
        met = self._met[show_all(params)]
        place = block % self._instances
        is_new = place not in met
        met.add(place)
        return is_new
