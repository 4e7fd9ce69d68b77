"""What is said of the runs' times: little for most objectives, and more for a time to solve."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.tables import MEASURED, outcomes_of
from tuning.judge.confirmation import Confirmation
from tuning.report import phrases
from tuning.report.parts import Heading, Part, Plot
from tuning.report.text_tables import figure
from tuning.runs.outcome import Status
from tuning.space.parameter import Floats

SHORTEST = 0.001  # seconds; below, a run's time is mostly the clock's noise


class Estimate(NamedTuple):
    """A confirmed figure with its 95% interval. Exports and MLflow have it under its name."""

    name: str
    value: float
    low: float
    high: float


class Timing:
    """Shows the times of a finished study whose objective is no time to solve."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def comparison(self) -> str:
        """Says how long the recommendation takes beside the defaults, if that is known."""
        return self._on_the_clock("A run")

    def estimates(self, confirmation: Confirmation) -> list[Estimate]:
        """Gives the figures that a confirmation has besides its gain."""
        return []

    def sections(self) -> Iterator[Part]:
        """Gives the report's section on the times."""
        yield from ()

    def _on_the_clock(self, subject: str) -> str:
        """Compares the successful runs, on the instances on which both sides have some."""
        conclusion = self._snapshot.conclusion
        our_seconds, baseline_seconds = self._mean_seconds(conclusion.recommended).align(
            self._mean_seconds(conclusion.baseline), join="inner"
        )
        ours = our_seconds.mean()
        baseline = baseline_seconds.mean()
        if max(ours, baseline) < SHORTEST:
            return f"{subject} takes under a millisecond, as with the defaults."
        if not baseline > 0:  # it is NaN if nobody has timed the runs
            return ""
        ratio = figure(ours / baseline, 2)
        if ours > baseline or ratio == "1":
            ratio = f"{ours / baseline:.1f}"
        return (
            f"{subject} takes {ratio} times as long as with the defaults: "
            f"{figure(ours, 3)} s against {figure(baseline, 3)} s."
        )

    def _mean_seconds(self, configuration: int) -> "pd.Series[float]":
        runs = self._deciding_runs(configuration)
        successes = runs[runs["status"] == Status.OK]
        return successes.groupby("instance")["seconds"].mean().dropna()

    def _deciding_runs(self, configuration: int) -> pd.DataFrame:
        study = self._snapshot.study
        runs = self._snapshot.confirming_runs(configuration)
        return runs[runs["instance"].isin(study.test or study.train)]


class TimeToSolve(Timing):
    """Shows the times of a finished study that minimizes the time to solve.

    Args:
        snapshot: the study.
        cutoff: the time at which a run counts as unsolved.
    """

    def __init__(self, snapshot: Snapshot, cutoff: float) -> None:
        super().__init__(snapshot)
        self._cutoff = cutoff
        self._figure = snapshot.objectives.lead.figure

    def comparison(self) -> str:
        confirmation = self._snapshot.conclusion.confirmation
        sentences = [_speed_up(confirmation, ratio) for ratio in self.estimates(confirmation)]
        conclusion = self._snapshot.conclusion
        ours = self._unsolved_note(conclusion.recommended)
        theirs = self._unsolved_note(conclusion.baseline)
        sentences.append(
            f"It solved {confirmation.solved} of {confirmation.blocks} runs{ours}, the defaults "
            f"{confirmation.baseline_solved}{theirs}."
        )
        if self._figure != "seconds":
            # Tuning for a counter may move work to where it is not counted.
            sentences.append(self._on_the_clock("On the clock, a solved run"))
        return " ".join(sentences).rstrip()

    def estimates(self, confirmation: Confirmation) -> list[Estimate]:
        if not (confirmation.speed_up and confirmation.speed_up_interval):  # a side took no time
            return []
        low, high = confirmation.speed_up_interval
        return [Estimate("speed_up", confirmation.speed_up, low, high)]

    def sections(self) -> Iterator[Part]:
        sides = phrases.sides(self._snapshot)
        times = {side: self._times(number) for side, number in sides.items()}
        label = "time" if self._figure == "value" else self._figure
        role = phrases.ROLE_WORDS[self._snapshot.conclusion.decided_on]
        yield Heading("The time to solve")
        ours = times["recommended"]
        baseline = times.get("defaults")
        if baseline is not None and len(baseline) == len(ours):
            yield Plot(
                "scatter",
                partial(report.time_plots.scatter, ours, baseline, self._cutoff, label),
                f"Each block of the confirmation on the {role} instances. Below the diagonal the "
                "recommendation is faster. Unsolved and failed runs lie on the dotted cutoff.",
            )
        yield Plot(
            "cactus",
            partial(report.time_plots.cactus, times, self._cutoff, label),
            f"The confirmation's runs on the {role} instances, solved within each time.",
        )

    def _unsolved_note(self, configuration: int) -> str:
        runs = outcomes_of(self._deciding_runs(configuration))
        return self._snapshot.objectives.lead.unsolved_note(runs)

    def _times(self, configuration: int) -> Floats:
        runs = self._deciding_runs(configuration).sort_values(["instance_id", "block"])
        return runs[MEASURED + self._figure].to_numpy()


def timing_of(snapshot: Snapshot) -> Timing:
    """Gives what shows the times of a finished study."""
    cutoff = snapshot.objectives.lead.cutoff
    if cutoff:
        return TimeToSolve(snapshot, cutoff)
    return Timing(snapshot)


def _speed_up(confirmation: Confirmation, ratio: Estimate) -> str:
    interval = f"from {ratio.low:.3g} up"
    if ratio.high < 999 * ratio.value:  # else the runs put no bound on it
        interval = f"{ratio.low:.3g} to {ratio.high:.3g}"
    scope = phrases.scope(confirmation)
    return f"The speed-up on {scope} is {ratio.value:.3g}, 95% interval {interval}."
