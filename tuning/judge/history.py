"""All runs of one configuration, as the judge takes them."""

from collections.abc import Mapping
from typing import NamedTuple

from tuning.objectives.outcomes import NO_OUTCOMES, Outcomes


class History(NamedTuple):
    """All runs of one configuration.

    Attributes:
        earlier: its runs on any other blocks, such as those that it was chosen by.
        confirming: its runs on the blocks on which it met the baseline, by the role of their
            instances. They go through those in whole cycles, and the last role decides.
    """

    earlier: Outcomes = NO_OUTCOMES
    confirming: Mapping[str, Outcomes] = {}

    def all_runs(self) -> Outcomes:
        """Gives the earlier runs, and then those that confirm."""
        return Outcomes.joined([self.earlier, *self.confirming.values()])

    def deciding_runs(self) -> Outcomes:
        """Gives the runs that decide: the last that confirm, or else all."""
        return [self.earlier, *self.confirming.values()][-1]


NO_HISTORY = History()
