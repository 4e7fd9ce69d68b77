"""A budget in wall time: when the choosing has to end, and how much confirmation still fits."""

import time
from collections.abc import Callable

from tuning.storage.record import Record
from tuning.study.plan import Plan, Planned

SPENT, ENDED = "wall spent", "choosing ended"  # facts of the record

PYTHON = 5  # seconds for its start and its end; at most a tenth of the budget
FINISHING = 10  # seconds for ending Ray and writing the report; at most a fifth of the budget
CONFIRMING = 0.35  # of the budget, at most, is kept back
SLOWER = 3  # than a run of the choosing, as the confirmation is not capped and has the defaults


class Wall:
    def __init__(
        self, seconds: float, record: Record, started: float, confirming: Callable[[int], int]
    ) -> None:
        """`started` is by `time.monotonic`. `confirming` gives the runs of the confirmation after
        so many of the choosing."""
        self._seconds, self._record, self._confirming = seconds, record, confirming
        self._started = started - (record.fact(SPENT) or 0)
        self.deadline = self._started + seconds - min(PYTHON, seconds / 10)
        self.has_ended = bool(record.fact(ENDED))
        self._runs = record.run_count()
        self._first: tuple[float, int] | None = None  # the pace counts from here, after the start
        self._next_note = 0.0
        self._kept = CONFIRMING * seconds

    def left(self) -> float:
        """Seconds for runs."""
        return self.deadline - min(FINISHING, self._seconds / 5) - time.monotonic()

    def longest_run(self) -> float:
        """Seconds for a run of the choosing that starts now, so that it leaves the confirmation at
        least half of what is kept for it."""
        return round(max(self.left() - self._kept / 2, 0.05), 2)

    def note(self, runs: int) -> None:
        """Of runs that were just recorded. It may end the choosing, for good."""
        now = time.monotonic()
        self._runs += runs
        self._first = self._first or ((now, self._runs) if runs else None)
        if now > self._next_note:
            self._next_note = now + 1
            self._record.set_fact(SPENT, now - self._started)
        if self._first and not self.has_ended:
            pace = (now - self._first[0]) / max(self._runs - self._first[1], 1)
            needed = SLOWER * pace * self._confirming(self._runs)
            self._kept = min(needed, CONFIRMING * self._seconds)
            if self.left() < self._kept:
                self.has_ended = True
                self._record.set_fact(ENDED, True)


def wall_of(plan: Plan[Planned], record: Record, started: float) -> Wall | None:
    if not (seconds := plan.strategy.settings().get("wall")):
        return None
    return Wall(seconds, record, started, lambda n: 2 * sum(plan.confirmations_after(n).values()))
