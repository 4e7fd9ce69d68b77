"""Strategies with no solver: the record is in memory, and costs come from a formula."""

import math
from contextlib import contextmanager
from dataclasses import replace

from experiments.tuners.in_memory import (
    FormulaExecutor,
    run_choosing,
    run_whole_study,
    scheduler_in_memory,
    with_given_gaps,
)
from tuning.storage.record import CLOSING


class Formula(FormulaExecutor):
    """Runs a plan's strategy on runs that each take a second.

    Args:
        formula: of `params` and `seed`. It gives a run's gap or its figures. NaN is a failure.
        seed: it replaces the study's.

    Attributes:
        proposals: each batch's, by its number. Set them to resume another's choosing.
        lasting_proposals: those of them that the record keeps if the budget is raised.
        params: those of each configuration, by its number.
        evaluations: all that the strategy was told.
        requests: all that it asked for, in their order.
    """

    def __init__(self, formula, seed=1):
        super().__init__(self.answer)
        self.formula = formula
        self.seed = seed
        self.proposals = {}

    def answer(self, task):
        """Gives what a run returns. Override it where that depends on more than the seed."""
        return self.formula(task.params, task.seed)

    def prepared(self, plan):
        """Gives the plan that is run. Override it to have the gaps worked out from references."""
        return with_given_gaps(plan)

    def choose(self, plan):
        """Gives the strategy's recommendation."""
        with self._study(plan):
            chosen = run_choosing(self.scheduler, self)
        self.evaluations = chosen.evaluations
        self.requests = [evaluation.request for evaluation in chosen.evaluations]
        return chosen.recommendation

    def conclude(self, plan):
        """Gives the conclusion of the whole study."""
        with self._study(plan):
            return run_whole_study(self.scheduler, self)

    @contextmanager
    def _study(self, plan):
        with scheduler_in_memory(self.prepared(replace(plan, seed=self.seed))) as self.scheduler:
            record = self.scheduler.record
            record.set_facts({f"batch {key}": batch for key, batch in self.proposals.items()})
            yield
            self.proposals = record.facts("batch ")
            self.params = list(record.configurations().values())
            closing = record.fact(CLOSING) or math.inf
            self.lasting_proposals = {
                key: batch for key, batch in self.proposals.items() if int(key) < closing
            }


class OneByOne(Formula):
    """Answers one run at a time, so that the study takes a step after each."""

    def collect(self, queue, patience):
        return [self.make(queue.take())]
