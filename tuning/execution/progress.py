"""A progress bar with the time left on a terminal, and a plain line now and then elsewhere."""

import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

import rich.progress
from rich.console import Console

from tuning.runs.blocks import Stage
from tuning.runs.run import FinishedRun

_DOING = {
    Stage.TUNE: "tuning",
    Stage.RUNOFF: "runoff",
    Stage.CONFIRM: "confirming",
    Stage.TEST: "testing",
    Stage.ORDER: "ordering",
    Stage.PATH: "measuring",
    Stage.FEWEST: "confirming",
}


class RunCounter:
    """Counts runs, and shows nothing.

    Args:
        total: the most runs that there will be, or None where a budget in time decides that.
    """

    def __init__(self, total: int | None) -> None:
        self.done = 0
        self.total = total
        # The rate counts from the first runs' end, which is after starting and compiling.
        self._first_time: float | None = None
        self._first_runs = 0

    def skip(self, runs: int) -> None:
        """Counts the runs that the record has at the start. They say nothing about the rate."""
        self.done += runs

    def note(self, runs: Sequence[FinishedRun]) -> None:
        """Counts runs that have just been recorded."""
        self.done += len(runs)
        if self._first_time is None:
            self._first_time = time.monotonic()
            self._first_runs = self.done
        self._show(_DOING[Stage(runs[-1].stage)], time.monotonic() - self._first_time)

    def state(self) -> str:
        """Gives the runs so far, and the time that is left if that can be known."""
        if self.total is None:
            return f"{self.done:,} runs"
        return f"{self.done:,}/{self.total:,} runs, {self._time_left(self.total)} left"

    def _time_left(self, total: int) -> str:
        if self._first_time is None or self.done == self._first_runs:
            return "-:--:--"
        seconds_a_run = (time.monotonic() - self._first_time) / (self.done - self._first_runs)
        return str(timedelta(seconds=round(seconds_a_run * max(total - self.done, 0))))

    def _show(self, doing: str, elapsed: float) -> None:
        pass


class _Lines(RunCounter):
    _due = 1.0

    def _show(self, doing: str, elapsed: float) -> None:
        if elapsed >= self._due:
            self._due = elapsed + min(max(elapsed / 4, 3), 60)  # long studies keep short logs
            print(f"{doing}: {self.state()}", file=sys.stderr, flush=True)


class _Bar(RunCounter):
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

    def _show(self, doing: str, elapsed: float) -> None:
        self.bar.update(self._task, description=doing, completed=self.done, state=self.state())


@contextmanager
def showing(total: int | None, visible: bool, *, animated: bool) -> Iterator[RunCounter]:
    """Gives a counter that shows the progress on standard error.

    Args:
        total: the most runs that there will be, if that is known.
        visible: whether to show anything.
        animated: whether a bar may be drawn. It would write over a local solver's output, or a
            debugger's prompt.
    """
    if not visible:
        yield RunCounter(total)
    elif animated and sys.stderr.isatty():
        counter = _Bar(total)
        with counter.bar:
            yield counter
    else:
        yield _Lines(total)
