"""A progress bar with the time left on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import rich.progress
from rich.console import Console

from tuning.runs.blocks import Stage

_DOING = {
    Stage.TUNE: "tuning",
    Stage.RUNOFF: "runoff",
    Stage.CONFIRM: "confirming",
    Stage.TEST: "testing",
    Stage.ORDER: "ordering",
    Stage.PATH: "measuring",
    Stage.FEWEST: "confirming",
}


class Progress:
    """Counts runs, and shows nothing."""

    def __init__(self, total: int | None) -> None:
        """`total` is None where a budget in time decides it."""
        self.done = 0
        self.total = total
        self._first: tuple[float, int] | None = None

    def skip(self, runs: int) -> None:
        """Counts runs that the record already has. They say nothing about the rate."""
        self.done += runs
        if self._first is not None:
            self._first = self._first[0], self._first[1] + runs

    def advance(self, stage: Stage, runs: int) -> None:
        self.done += runs
        if self._first is None:  # the rate counts from here, after starting and compiling
            self._first = time.monotonic(), self.done
        self._show(_DOING[stage])

    def state(self) -> str:
        if self.total is None:
            return f"{self.done:,} runs"
        return f"{self.done:,}/{self.total:,} runs, {self.time_left()} left"

    def time_left(self) -> str:
        if self.total is None or self._first is None or self.done == self._first[1]:
            return "-:--:--"
        seconds_a_run = (time.monotonic() - self._first[0]) / (self.done - self._first[1])
        return str(timedelta(seconds=round(seconds_a_run * max(self.total - self.done, 0))))

    def _show(self, doing: str) -> None:
        pass


class _Lines(Progress):
    _due = 0.0

    def _show(self, doing: str) -> None:
        assert self._first is not None
        elapsed = time.monotonic() - self._first[0]
        if elapsed >= max(self._due, 1):
            self._due = elapsed + min(max(elapsed / 4, 3), 60)  # long studies keep short logs
            print(f"{doing}: {self.state()}", file=sys.stderr, flush=True)


class _Bar(Progress):
    def __init__(self, total: int | None) -> None:
        super().__init__(total)
        self.bar = rich.progress.Progress(
            rich.progress.SpinnerColumn(),
            "{task.description}",
            rich.progress.BarColumn(),
            "{task.fields[state]}",
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.bar.add_task("starting", total=total, state=self.state())

    def _show(self, doing: str) -> None:
        self.bar.update(self._task, description=doing, completed=self.done, state=self.state())


@contextmanager
def showing(total: int | None, visible: bool, *, animated: bool) -> Iterator[Progress]:
    """A bar that is `animated` would write over a solver's output, or a debugger's prompt."""
    if visible and animated and sys.stderr.isatty():
        progress = _Bar(total)
        with progress.bar:
            yield progress
    else:
        yield (_Lines if visible else Progress)(total)
