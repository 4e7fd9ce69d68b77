"""How many runs each batch has, and on which blocks.

Nothing here knows the budget. So a study with more `runs` begins with the runs of one with fewer.
"""

import math

BATCH = 8  # runs, at least
GROWTH = 12  # a batch has this fraction of the runs before it
MAX_PROPOSALS = 24  # a larger batch gives each more runs, as the model is cubic in its points
MOST_AT_ONCE = 300  # proposals, however large the cluster
FIRST_INSTANCES = 4
RUNS_AN_INSTANCE = 15  # one more comes in after so many


def random_start(parameters: int, most: int) -> int:
    """Proposals are random until this many have their results."""
    return min(max(8, 2 * parameters), most)


def next_batch(spent: int, least: int) -> tuple[int, int]:
    """Its number of proposals, and the runs of each."""
    runs = max(least, spent // GROWTH)
    each = max(1, math.ceil(spent // GROWTH / MAX_PROPOSALS))
    return math.ceil(runs / each), each


def runs_of_each(spent: int, runs: int) -> int:
    """Of each proposal, where the cluster decides that a batch has so many `runs`."""
    return max(next_batch(spent, BATCH)[1], math.ceil(runs / MOST_AT_ONCE))


class BlockSequence:
    """Gives out each block once, in order, but brings in the instances gradually.

    An instance's scores need several runs to mean something, from early and late in the search.
    """

    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._next = 0
        self.taken = 0

    def take(self, count: int) -> range:
        in_use = FIRST_INSTANCES + self.taken // RUNS_AN_INSTANCE
        if in_use < self._instances and self._next % self._instances + count > in_use:
            self._next += -self._next % self._instances
        self._next += count
        self.taken += count
        return range(self._next - count, self._next)
