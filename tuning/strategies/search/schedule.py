"""How many runs each batch has, and on which blocks.

Nothing here knows the budget. So a study with more `runs` begins with the runs of one with fewer,
up to that one's closing runs.
"""

import math
from typing import NamedTuple

BATCH = 8  # runs, at least
GROWTH = 12  # a batch has one run for every so many runs before it
MAX_PROPOSALS = 24  # a larger batch gives each more runs, as the model is cubic in its points
MOST_AT_ONCE = 300  # proposals, however large the cluster
LEAST_RANDOM_START = 8  # proposals
FIRST_INSTANCES = 4
RUNS_AN_INSTANCE = 15  # one more comes in after so many


class BatchSize(NamedTuple):
    """How many proposals a batch has, and how many runs each of them gets."""

    proposals: int
    runs_of_each: int


def random_start(parameters: int, most: int) -> int:
    """Gives how many proposals need their results before a model proposes the next ones.

    Args:
        parameters: how many are tuned.
        most: the limit that the kind of model sets.
    """
    return min(max(LEAST_RANDOM_START, 2 * parameters), most)


def next_batch(spent: int, least: int) -> BatchSize:
    """Gives the size of the next batch, which grows with the study.

    Args:
        spent: the runs before it.
        least: the fewest runs that it may have.
    """
    grown = spent // GROWTH
    runs = max(least, grown)
    repeats = max(1, math.ceil(grown / MAX_PROPOSALS))
    return BatchSize(proposals=math.ceil(runs / repeats), runs_of_each=repeats)


def runs_of_each(spent: int, runs: int) -> int:
    """Gives the runs of each proposal, where the cluster decides the size of a batch.

    Args:
        spent: the runs before the batch.
        runs: those of the whole batch.
    """
    return max(next_batch(spent, BATCH).runs_of_each, math.ceil(runs / MOST_AT_ONCE))


def instances_in_use(runs: int) -> int:
    """Gives how many instances a search has brought in after so many runs, if it has that many."""
    return FIRST_INSTANCES + runs // RUNS_AN_INSTANCE


def runs_to_reach(instances: int) -> int:
    """Gives after how many runs a search has brought in so many instances."""
    return max(instances - FIRST_INSTANCES, 0) * RUNS_AN_INSTANCE


class BlockSequence:
    """Gives out each block once, in order, but brings in the instances gradually.

    An instance's scores need several runs to mean something, from early and late in the search.

    Args:
        instances: how many training instances there are.

    Attributes:
        taken: how many blocks it has given out.
    """

    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._next = 0
        self.taken = 0

    def take(self, count: int) -> range:
        """Gives the next `count` blocks."""
        in_use = instances_in_use(self.taken)
        start = self._next
        if in_use < self._instances and start % self._instances + count > in_use:
            start += -start % self._instances  # skips to the next block of the first instance
        self._next = start + count
        self.taken += count
        return range(start, self._next)

    def take_at(self, place: int, count: int) -> range:
        """Gives the next `count` blocks that begin at this place in the cycle of instances."""
        self._next += (place - self._next) % self._instances
        return self.take(count)
