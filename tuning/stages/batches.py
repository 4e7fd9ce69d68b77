"""Asks a strategy for its batches, and records them, so that a resumed study gets the same."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from tuning.runs.blocks import Stage
from tuning.stages.scheduler import Capacity, Scheduler, Steps
from tuning.storage.record import CLOSING
from tuning.strategies.strategy import Batch

PATIENCE = 0.02  # seconds, while a batch is being proposed


class Turn(NamedTuple):
    """All that the clock decides about a batch, where a strategy follows the workers.

    Attributes:
        told: the requests that the strategy was told since the batch before. They are numbered in
            the order of asking.
        runs: how many the batch was to have.
    """

    told: list[int]
    runs: int


class Batches:
    """The batches of a study's strategy, one after another.

    Args:
        scheduler: it gets their requests.
        capacity: it says whether runs can go on while a batch is proposed.
    """

    def __init__(self, scheduler: Scheduler, capacity: Capacity) -> None:
        self._scheduler = scheduler
        self._strategy = scheduler.plan.strategy
        self._record = scheduler.record
        self._in_background = capacity.in_background
        self._next = 1

    def recorded_turn(self) -> Turn | None:
        """Gives the turn of the next batch, if that was proposed before the study was resumed."""
        if self._record.fact(f"batch {self._next}") is None:
            return None
        return Turn(*self._record.fact(f"turn {self._next}"))

    def submit_next(self, turn: Turn | None = None) -> Steps[Batch | None]:
        """Submits the strategy's next batch, and gives it, or None if it has none for now."""
        recorded = self._record.fact(f"batch {self._next}")
        is_adaptive = self._strategy.settings.is_adaptive
        if recorded is None and is_adaptive and self._scheduler.is_over(Stage.TUNE):
            return None
        batch = yield from self._propose(recorded, turn.runs if turn else None)
        if batch is None:
            return None
        if recorded is None and batch.proposals is not None:
            if batch.begins_closing and self._record.fact(CLOSING) is None:
                self._record.set_fact(CLOSING, self._next)
            if turn:
                self._record.set_fact(f"turn {self._next}", turn)
            self._record.set_fact(f"batch {self._next}", batch.proposals)
        self._next += 1
        for request in batch.requests:
            self._scheduler.submit(request)
        return batch

    def _propose(self, recorded: Any, size: int | None) -> Steps[Batch | None]:
        if not (self._in_background and self._scheduler.runs_under_way):
            return self._strategy.ask(recorded, size)
        # In a thread, since the workers get their next runs only while we yield.
        thread = ThreadPoolExecutor(1)
        asking = thread.submit(self._strategy.ask, recorded, size)
        thread.shutdown(wait=False)
        while self._scheduler.runs_under_way and not asking.done():
            yield PATIENCE
        return asking.result()
