"""What a strategy has found. Each finding is shown because the study has it, whoever found it.

A new kind of finding needs a subclass of `Finding`, and its entry in `_KINDS`.
"""

from collections.abc import Iterator

import pandas as pd

from swarmtune.errors import plural
from tuning.analysis.designs import DesignTable, design_of
from tuning.analysis.snapshot import Snapshot
from tuning.report import contenders, phrases, rankings, runoff
from tuning.report.budget_findings import (
    EarlyConfirmation,
    Settling,
    ShortRuns,
    SmallBudget,
    choosing_runs,
)
from tuning.report.design_sections import statistic_label
from tuning.report.finding import Finding
from tuning.report.parts import Interactions, ScreenPart, ScreenTable
from tuning.report.text_tables import TextTable, brief, fixed, places, response_text
from tuning.runs.blocks import Stage
from tuning.space.parameter import Json

ALTERNATIVES = 3  # beside the recommendation, on the last screen


class ArrayRows(Finding):
    """The configuration in each row of an orthogonal array."""

    def screen(self) -> Iterator[ScreenPart]:
        snapshot = self._snapshot
        title = f"Orthogonal array {snapshot.study.strategy.brief()['array']}"
        return _on_screen(rankings.listing(snapshot, title, snapshot.findings.rows or []))


class ResponseTable(Finding):
    """The mean at each level of each factor."""

    def screen(self) -> Iterator[ScreenPart]:
        snapshot = self._snapshot
        design = design_of(snapshot)
        assert design
        label, response = self._as_printed(design)
        yield f"\nResponse table: {label} at each level"
        yield ScreenTable(response_text(response), "<>")
        yield "  * the best level"
        if snapshot.tuning_runs["cost"].isna().any():
            yield "  These figures include the penalties for failed runs."
        if None in (snapshot.findings.rows or []):
            yield (
                "  Forbidden rows were not run; they count with the values that the others predict."
            )
        if design.interactions:
            yield Interactions(design, statistic_label(snapshot, design))
        if snapshot.findings.runoff is None:
            yield "\nThe best levels give no other configuration than the best row."

    def method_sentences(self) -> list[str]:
        snapshot = self._snapshot
        if snapshot.findings.runoff is None and runoff.took_place(snapshot):
            return [runoff.of_many(snapshot)]
        return []

    def tables(self) -> dict[str, pd.DataFrame]:
        response = self._snapshot.response()
        assert response is not None
        return {"response": response}

    def _as_printed(self, design: DesignTable) -> tuple[str, pd.DataFrame]:
        """Gives a label and the table. For one instance it has values, as papers print them."""
        snapshot = self._snapshot
        values = snapshot.objectives.lead.values(design.response["mean"].to_numpy(), 0)
        if design.statistic == "sn" or len(snapshot.study.train) > 1 or values is None:
            return statistic_label(snapshot, design), design.response
        response = design.response.assign(mean=values)
        by_factor = response.groupby("factor")["mean"]
        response["delta"] = by_factor.transform("max") - by_factor.transform("min")
        return "mean value", response


class Runoff(Finding):
    """The runs in which an array's best levels met its best row."""

    def screen(self) -> Iterator[ScreenPart]:
        snapshot = self._snapshot
        yield f"\nRunoff{runoff.on_seeds(snapshot)}, {runoff.runs_each(snapshot)}"
        yield ScreenTable(runoff.table(snapshot), "<<>")

    def method_sentences(self) -> list[str]:
        snapshot = self._snapshot
        meeting = f"That combination then met the best row{runoff.on_seeds(snapshot)}."
        return [meeting, runoff.outcome(snapshot)]


class Importance(Finding):
    """Each parameter's share of the effects, which the screen shows beside the best values."""

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(snapshot)
        shares = snapshot.importance()
        assert shares is not None
        self._shares = shares

    def screen(self) -> Iterator[ScreenPart]:
        tried = (self._snapshot.configurations["stage"] == Stage.TUNE).sum()
        at_which_limit = " at the full limit" if len(self._snapshot.short_runs) else ""
        yield f"\nThe search tried {plural(tried, 'configuration')}{at_which_limit}"
        yield ScreenTable(self._beside_the_best(), "<>")
        if not self._shares.any():
            yield f"  {phrases.NO_EFFECT}"

    def export_entries(self) -> Json:
        return {"importance": self._shares.to_dict()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"importance": self._shares.rename_axis("parameter").reset_index()}

    def _beside_the_best(self) -> TextTable:
        snapshot = self._snapshot
        columns = {"recommended": snapshot.conclusion.recommended}
        for rank, number in enumerate(snapshot.ranking().index[1 : 1 + ALTERNATIVES], 1):
            columns[f"alternative {rank}"] = number
        columns["defaults"] = snapshot.conclusion.baseline
        numbers = list(columns.values())

        telling = phrases.telling(snapshot.study, *(snapshot.params[number] for number in numbers))

        rows = []
        for name in self._shares.index.intersection(telling, sort=False):
            share = "-"
            if self._shares.any():
                share = f"{self._shares[name]:.0%}"
            values = [brief(snapshot.params[number].get(name, "-")) for number in numbers]
            rows.append([name, share, *values])

        estimates = snapshot.configurations["estimate"]
        failed = snapshot.configurations["failed"]
        decimals = places(rankings.spread(estimates[failed == 0]) / 4)
        cells = [fixed(estimates[number], decimals) for number in numbers]
        rows.append([f"estimated {snapshot.wording.label}", "", *cells])
        if failed.any():
            rows.append(["failed runs", "", *rankings.failure_counts(snapshot, numbers)])
        return TextTable(["parameter", "importance", *columns], rows)


class EarlyEnd(Finding):
    """The fact that a callback ended the choosing."""

    def verdict_sentences(self) -> list[str]:
        runs = choosing_runs(self._snapshot)
        return [
            f"The choosing was ended early, after {runs}, so a better configuration may have been "
            "missed."
        ]


class Contenders(Finding):
    """The named configurations, each beside the defaults."""

    def screen(self) -> Iterator[ScreenPart]:
        yield f"\n{contenders.title(self._snapshot)}"
        yield ScreenTable(contenders.table(self._snapshot), "<>")

    def verdict_sentences(self) -> list[str]:
        return contenders.sentences(self._snapshot)

    def method_sentences(self) -> list[str]:
        return contenders.sentences(self._snapshot)

    def export_entries(self) -> Json:
        return {"configurations": contenders.entries(self._snapshot)}


_KINDS: dict[str, type[Finding]] = {
    "rows": ArrayRows,
    "response": ResponseTable,
    "runoff": Runoff,
    "importance": Importance,
    "ended_early": EarlyEnd,
    "contenders": Contenders,
    "rungs": ShortRuns,
    "settled": Settling,
    "small_budget": SmallBudget,
    "looks": EarlyConfirmation,
}


def findings_of(snapshot: Snapshot) -> list[Finding]:
    """Gives what shows each finding that a study has. An unfinished one has none."""
    return [_KINDS.get(name, Finding)(snapshot) for name in snapshot.findings.to_json()]


def screen(snapshot: Snapshot) -> Iterator[ScreenPart]:
    """Gives the findings for the last screen, or the best configurations if they show nothing."""
    parts: list[ScreenPart] = []
    for finding in findings_of(snapshot):
        parts += finding.screen()
    yield from parts or _on_screen(rankings.best_configurations(snapshot))


def _on_screen(listing: rankings.Listing) -> Iterator[ScreenPart]:
    yield f"\n{listing.title}"
    yield ScreenTable(listing.table, ">")
    for note in listing.notes:
        yield f"  {note}"
