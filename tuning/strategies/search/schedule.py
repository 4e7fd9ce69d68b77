"""How many runs each batch has, and on which blocks.

Nothing here knows the budget, but for whether it is small. So a study with more `runs` begins with
the runs of one with fewer, up to that one's closing runs.
"""

import math
from typing import NamedTuple

GROWTH = 12  # a batch has one run for every so many runs before it
MAX_PROPOSALS = 24  # a larger batch gives each more runs, as the model is cubic in its points
MOST_AT_ONCE = 300  # proposals, however large the cluster
LEAST_RANDOM_START = 8  # proposals
RUNS_AN_INSTANCE = 15  # one more comes in after so many


class Opening(NamedTuple):
    """How a search begins.

    Attributes:
        batch: the fewest runs of a batch.
        given: in so many batches the defaults and the listed configurations run.
        instances: how many it uses at first.
        random_start: the most proposals that are random.
    """

    batch: int
    given: int
    instances: int
    random_start: float = math.inf


USUAL = Opening(batch=8, given=3, instances=4)
SMALL = Opening(batch=2, given=2, instances=2, random_start=4)
BATCH = USUAL.batch
AFTER_SHORT_RUNS = 6  # random proposals at most, where a lower fidelity has shown the way


def opening(is_small_budget: bool | None) -> Opening:
    """Gives how a search begins."""
    return SMALL if is_small_budget else USUAL


class BatchSize(NamedTuple):
    """How many proposals a batch has, and how many runs each of them gets."""

    proposals: int
    runs_of_each: int


def random_start(parameters: int, most: float) -> int:
    """Gives how many proposals need their results before a model proposes the next ones.

    Args:
        parameters: how many are tuned.
        most: the limit that the kind of model or of search sets.
    """
    return int(min(max(LEAST_RANDOM_START, 2 * parameters), most))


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


def instances_in_use(runs: int, first: int = USUAL.instances) -> int:
    """Gives how many instances a search has brought in after so many runs, if it has that many."""
    return first + runs // RUNS_AN_INSTANCE


def runs_to_reach(instances: int, first: int = USUAL.instances) -> int:
    """Gives after how many runs a search has brought in so many instances."""
    return max(instances - first, 0) * RUNS_AN_INSTANCE


class BlockSequence:
    """Gives out each block once, in order, but brings in the instances gradually.

    An instance's scores need several runs to mean something, from early and late in the search.

    Args:
        instances: how many training instances there are.
        begins: how the search does.
        skipped_cycles: of all instances, before its first block.

    Attributes:
        taken: how many blocks it has given out.
    """

    def __init__(self, instances: int, begins: Opening = USUAL, skipped_cycles: int = 0) -> None:
        self._instances = instances
        self._first_instances = begins.instances
        self._next = skipped_cycles * instances
        self.taken = 0

    def take(self, count: int) -> range:
        """Gives the next `count` blocks."""
        in_use = instances_in_use(self.taken, self._first_instances)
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
