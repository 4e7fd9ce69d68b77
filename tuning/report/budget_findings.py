"""The findings on how a study has saved runs: by short ones, by few, or by ending early."""

from collections.abc import Iterator

from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.judge.intervals import LOOK_TAIL, TAIL
from tuning.report.finding import Finding
from tuning.report.parts import ScreenPart, ScreenTable
from tuning.report.text_tables import TextTable, fixed
from tuning.space.parameter import Json


def choosing_runs(snapshot: Snapshot) -> str:
    """Counts the runs of the stage `tune`, as in "40 runs and 300 short ones"."""
    text = plural(len(snapshot.tuning_runs), "run")
    if len(snapshot.short_runs):
        text += f" and {len(snapshot.short_runs):,} short ones"
    return text


class ShortRuns(Finding):
    """How many runs each fidelity got, and how far they could be trusted."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        assert snapshot.study.fidelities
        self._fidelities = snapshot.study.fidelities
        self._rungs = [rung for rung in snapshot.findings.rungs or () if rung["runs"]]

    def screen(self) -> Iterator[ScreenPart]:
        high = self._fidelities.high
        rows = []
        for rung in self._rungs:
            cost = rung["runs"] * rung["fidelity"] / high
            cells = [f"{rung['fidelity']:,}", f"{rung['runs']:,}", f"{cost:,.1f}"]
            rows.append([*cells, fixed(rung["weight"], 2)])
        full = len(self._snapshot.tuning_runs)
        rows.append([f"{high:,}", f"{full:,}", f"{full:,.1f}", ""])
        yield "\nIts runs at each fidelity"
        header = [self._fidelities.limit, "runs", "cost in full runs", "weight"]
        yield ScreenTable(TextTable(header, rows), ">")
        yield "  With a weight near 1 they foretell the next longer runs, and with 0 they do not."

    def method_sentences(self) -> list[str]:
        if not self._rungs:
            return []
        counts = [
            f"{plural(rung['runs'], 'run')} at {self._fidelities.text(rung['fidelity'])}"
            for rung in self._rungs
        ]
        return [
            f"It also made {' and '.join(counts)}. The model of each fidelity was an input to that "
            "of the next, with a weight that was learnt."
        ]

    def export_entries(self) -> Json:
        return {"short_runs": self._rungs}


class Settling(Finding):
    """The fact that a search has ended by its tolerance."""

    def verdict_sentences(self) -> list[str]:
        return [f"{self._why('The search ended')} To go on, lower or remove strategy.tolerance."]

    def method_sentences(self) -> list[str]:
        return [self._why("It ended")]

    def export_entries(self) -> Json:
        return {"settled": self._snapshot.findings.settled}

    def _why(self, opening: str) -> str:
        snapshot = self._snapshot
        assert snapshot.findings.settled
        return (
            f"{opening} early, after {choosing_runs(snapshot)}. It expected a further gain of "
            f"{snapshot.findings.settled['expected']:.1%} of that so far, which is within the "
            f"tolerance of {100 * (snapshot.study.strategy.allowance.tolerance or 0):g}%."
        )


class SmallBudget(Finding):
    """The fact that a search had too few runs for its space."""

    def verdict_sentences(self) -> list[str]:
        snapshot = self._snapshot
        parameters = plural(len(snapshot.study.tuned), "parameter")
        return [
            f"With only {choosing_runs(snapshot)} for {parameters}, little can be known. The "
            "search kept near the defaults, so a far better configuration may exist, and some "
            "of the recommended changes may do nothing. Raise strategy.runs to go on."
        ]

    def export_entries(self) -> Json:
        return {"small_budget": True}


class EarlyConfirmation(Finding):
    """The looks at the confirmation before it had all its runs."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        assert snapshot.findings.looks
        self._looks = snapshot.findings.looks

    def verdict_sentences(self) -> list[str]:
        if not self._looks["stopped"]:
            return []
        return ["The confirmation stopped once it was clear, and its interval allows for that."]

    def method_sentences(self) -> list[str]:
        blocks = " and ".join(map(str, self._looks["blocks"]))
        text = (
            f"The confirmation was looked at after {blocks} paired runs, each time at the level "
            f"{2 * LOOK_TAIL:g}"
        )
        if self._looks["stopped"]:
            return [f"{text}, and then stopped. Its interval is at that level."]
        rest = 2 * (TAIL - len(self._looks["blocks"]) * LOOK_TAIL)
        return [f"{text}. So its last interval is at the level {rest:g}."]
