"""A budget in wall time: when the choosing has to end, and how much confirmation still fits."""

import time

from tuning.storage.record import Record
from tuning.study.plan import Plan

# Facts of the record.
SPENT = "wall spent"
ENDED = "choosing ended"

PYTHON = 3  # seconds for its start and its end; at most a tenth of the budget
# For ending Ray and writing the report, which takes longer after more runs.
FINISHING = (4, 10)  # seconds, the least and the most; never over a fifth of the budget
FINISHING_SHARE = 1 / 50  # of the budget, between those
CONFIRMING = 0.35  # of the budget, at most, is kept back
CLOSING = 0.08  # of the budget, for the last runs of the choosing
SLOWER = 3  # than a run of the choosing, as the confirmation is not capped and has the defaults


class Wall:
    """Keeps a study within its wall time, also over several starts.

    Args:
        seconds: the budget.
        plan: that of the study.
        record: it keeps what has been spent.
        started: when this start was, by `time.monotonic`.

    Attributes:
        deadline: when all has to be done, by `time.monotonic`.
        has_ended: whether the choosing has had its time.
    """

    def __init__(self, seconds: float, plan: Plan, record: Record, started: float) -> None:
        self._seconds = seconds
        self._plan = plan
        self._record = record
        self._started = started - (record.fact(SPENT) or 0)
        self.deadline = self._started + seconds - min(PYTHON, seconds / 10)
        least, most = FINISHING
        self._finishing = min(max(FINISHING_SHARE * seconds, least), most, seconds / 5)
        self.has_ended = bool(record.fact(ENDED))
        self._runs = record.run_count()
        self._first: tuple[float, int] | None = None  # the pace counts from the first run's end
        self._next_note = 0.0
        self._kept_back = CONFIRMING * seconds

    def left(self) -> float:
        """Gives the seconds that are left for runs."""
        return self.deadline - self._finishing - time.monotonic()

    def is_closing(self) -> bool:
        """Says whether the choosing has to begin its last runs."""
        return self.left() < self._kept_back + CLOSING * self._seconds

    def longest_run(self) -> float:
        """Gives the seconds for a run of the choosing that starts now.

        That leaves the confirmation at least half of what is kept back for it.
        """
        return round(max(self.left() - self._kept_back / 2, 0.05), 2)

    def note(self, runs: int) -> None:
        """Notes how many runs were just recorded. That may end the choosing, for good."""
        now = time.monotonic()
        self._runs += runs
        if runs and self._first is None:
            self._first = (now, self._runs)
        if now > self._next_note:
            self._next_note = now + 1
            self._record.set_fact(SPENT, now - self._started)
        if self._first is None or self.has_ended:
            return
        first_time, first_runs = self._first
        seconds_a_run = (now - first_time) / max(self._runs - first_runs, 1)
        confirming_runs = 2 * sum(self._plan.confirmations_after(self._runs).values())
        self._kept_back = min(SLOWER * seconds_a_run * confirming_runs, CONFIRMING * self._seconds)
        if self.left() < self._kept_back:
            self.has_ended = True
            self._record.set_fact(ENDED, True)


def wall_of(plan: Plan, record: Record, started: float) -> Wall | None:
    """Gives the plan's budget in wall time, if it has one. `started` is by `time.monotonic`."""
    seconds = plan.strategy.settings.allowance.wall
    if not seconds:
        return None
    return Wall(seconds, plan, record, started)
