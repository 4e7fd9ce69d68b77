"""The closing runs: the end of a search's budget goes to its leaders, on the instances they lack.

Most configurations have had one run. So the best of them may yet fail, or be slow, elsewhere.
"""

import itertools
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from solvers.parameters import Params, show_all
from tuning.objectives.objective import Objective
from tuning.objectives.outcomes import Outcomes
from tuning.runs.blocks import MAX_BLOCKS
from tuning.runs.outcome import Status
from tuning.strategies.search.ledger import Told
from tuning.strategies.search.schedule import instances_in_use

MOST_SHARE = 1 / 4  # of the budget
RIVALS_SHARE = 1 / 10  # of the budget, up to which further leaders get their runs too
MOST_LEADERS = 3
RISKY_RUNS = 10  # of a leader, where the same configuration may succeed or not
FAR_BELOW = 10  # a timeout is a mishap on an instance that was solved in this part of the cutoff


class ClosingRun(NamedTuple):
    """A run that is yet to be asked for."""

    params: Params
    block: int


class Closing:
    """Plans the closing runs, in rounds.

    Their blocks lie far beyond all others. So a search whose budget is raised can go on from where
    its closing began.

    Args:
        instances: how many training instances there are.
        is_deterministic: if so, no run is worth repeating.

    Attributes:
        queue: the rest of this round.
        leaders: all that have had a turn, as `show_all` gives them.
    """

    def __init__(self, instances: int, is_deterministic: bool) -> None:
        self._instances = instances
        self._is_deterministic = is_deterministic
        self._first_block = MAX_BLOCKS // 2 // instances * instances
        self._budget = 0  # in runs, as expected when the first round began
        self._made: Counter[tuple[str, int]] = Counter()  # by configuration and place
        self.queue: deque[ClosingRun] = deque()
        self.leaders: set[str] = set()

    def reserve(self, budget: int, is_risky: bool) -> int:
        """Gives how many runs of a budget are kept for the closing.

        Args:
            budget: all runs that the search is expected to make.
            is_risky: what `has_mishaps` says. A leader is then likely to drop out.
        """
        if self._instances == 1 and not is_risky:
            return 0
        runs = self._leader_count(budget, is_risky) * self._runs_of_a_leader(budget, is_risky)
        return min(runs, int(MOST_SHARE * budget))

    def plan_round(
        self,
        ranked: Sequence[Params],
        told: Sequence[Told],
        budget: int,
        is_risky: bool,
        is_only: bool,
    ) -> list[Params]:
        """Fills the queue, and gives the configurations that have their turn in it.

        Args:
            ranked: those that may be recommended, the best first.
            told: all requests so far.
            budget: as for `reserve`.
            is_risky: as for `reserve`.
            is_only: whether this round gets all closing runs.
        """
        self._budget = self._budget or budget
        wanted = self._wanted_runs(ranked, self._places_met(told), is_risky)
        leaders = {show_all(ranked[0]): ranked[0]}
        size = self._round_size(is_risky)
        if is_only:
            size = max(size, self.reserve(self._budget, is_risky))
        for params, place in itertools.islice(wanted, size):
            key = show_all(params)
            leaders[key] = params
            block = self._first_block + self._instances * self._made[key, place] + place
            self._made[key, place] += 1
            self.queue.append(ClosingRun(params, block))
        self.leaders |= leaders.keys()
        return list(leaders.values())

    def is_round_over(self, told: Sequence[Told]) -> bool:
        """Says whether all closing runs so far have been told."""
        ended = sum(evaluation.request.blocks.start >= self._first_block for _, evaluation in told)
        return ended == self._made.total()

    def proven(self, told: Sequence[Told]) -> set[str]:
        """Gives the configurations that have run on the whole sample of the instances."""
        sample = set(self._sample(self._budget))
        return {key for key, met in self._places_met(told).items() if sample <= met.keys()}

    def _sample(self, budget: int) -> range:
        """Gives the places of the instances that a budget reaches. Their order is random."""
        return range(min(instances_in_use(budget), self._instances))

    def _runs_of_a_leader(self, budget: int, is_risky: bool) -> int:
        if is_risky and not self._is_deterministic:
            return max(len(self._sample(budget)), RISKY_RUNS)
        return len(self._sample(budget))

    def _leader_count(self, budget: int, is_risky: bool) -> int:
        if is_risky:
            return MOST_LEADERS
        affordable = int(RIVALS_SHARE * budget / self._runs_of_a_leader(budget, is_risky))
        return min(max(affordable, 1), MOST_LEADERS)

    def _round_size(self, is_risky: bool) -> int:
        """One leader's runs are left for the next round, in case these ones drop out."""
        leaders = 1 if is_risky else max(self._leader_count(self._budget, is_risky) - 1, 1)
        return leaders * self._runs_of_a_leader(self._budget, is_risky)

    def _wanted_runs(
        self, ranked: Sequence[Params], met: dict[str, Counter[int]], is_risky: bool
    ) -> Iterator[tuple[Params, int]]:
        """Yields configurations with places, the most urgent first."""
        sample = self._sample(self._budget)
        for params in ranked:
            runs = met[show_all(params)]
            places = [place for place in sample if place not in runs]
            lacking = self._runs_of_a_leader(self._budget, is_risky) - runs.total() - len(places)
            places += itertools.islice(itertools.cycle(sample), max(lacking, 0))
            yield from ((params, place) for place in places)
        if not self._is_deterministic:
            yield from ((ranked[0], place) for place in itertools.cycle(sample))

    def _places_met(self, told: Sequence[Told]) -> dict[str, Counter[int]]:
        """Counts each configuration's runs by place. A capped run counts only if it is final."""
        met: dict[str, Counter[int]] = {}
        for _, evaluation in told:
            places = met.setdefault(show_all(evaluation.request.params), Counter())
            capped = evaluation.outcomes.have(Status.CAPPED)
            for block, is_capped in zip(evaluation.request.blocks, capped, strict=False):
                if self._is_deterministic or not is_capped:
                    places[block % self._instances] += 1
        return met


def has_mishaps(timer: Objective, told: Sequence[Told]) -> bool:
    """Says whether some configuration has both succeeded and failed where others succeed.

    Args:
        timer: the study's time to solve, or else its first objective.
        told: all requests so far.
    """
    parts = [evaluation.outcomes for _, evaluation in told]
    runs = Outcomes.joined(parts)
    is_success = runs.have(Status.OK)
    went_wrong = ~is_success & ~runs.have(Status.CAPPED)
    if not went_wrong.any():
        return False
    is_easy = is_success
    if timer.cutoff:  # on a hard instance, timeouts are usual
        is_easy = is_success & (FAR_BELOW * runs.figure(timer.figure) < timer.cutoff)
    is_mishap = np.where(
        runs.have(Status.TIMEOUT),
        np.isin(runs.instances, runs.instances[is_easy]),
        went_wrong & np.isin(runs.instances, runs.instances[is_success]),
    )
    numbers = [evaluation.configuration for _, evaluation in told]
    owners = np.repeat(numbers, [len(part) for part in parts])
    return bool(np.isin(owners[is_mishap], owners[is_success]).any())
