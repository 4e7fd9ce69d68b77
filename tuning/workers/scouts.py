"""Stops a study in which everything fails, and no study in which only its first rows do."""

from collections.abc import Sequence

from tuning.record import RunRow
from tuning.workers.backlog import Backlog
from tuning.workers.task import RunFailed, Task

SCOUTS = 30


class Scouts:
    """Until a run succeeds, the first ones are taken at random. All of them have to come back,
    since failures tend to come back first."""

    def __init__(self, succeeded: bool) -> None:
        self._succeeded = succeeded
        self._sent: dict[tuple[int, str, int], str | None] = {}  # the message of each that is back

    def take(self, backlog: Backlog) -> Task:
        if self._succeeded or len(self._sent) == SCOUTS:
            return backlog.take()
        task = backlog.take(at_random=True)
        self._sent[task[:3]] = None
        return task

    def learn(self, runs: Sequence[RunRow]) -> None:
        for run in () if self._succeeded else runs:
            self._succeeded |= run.status == "ok"
            if run[:3] in self._sent:
                self._sent[run[:3]] = run.message

    def require_hope(self) -> None:
        if not self._succeeded and len(self._sent) == SCOUTS and all(self._sent.values()):
            raise RunFailed(
                f"every run has failed so far, {SCOUTS} random ones among them. The first said: "
                f"{next(iter(self._sent.values()))}\nMend that, and start afresh with another "
                "--out. To try more runs instead, run the same command again."
            )
