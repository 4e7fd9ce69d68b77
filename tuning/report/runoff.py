"""The runoff of an orthogonal array, in which what it predicts meets its best rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvers.parameters import show_only
from swarmtune.errors import plural
from tuning.analysis.snapshot import Snapshot
from tuning.designs.response import losses_of
from tuning.objectives.failures import penalized
from tuning.report import rankings
from tuning.report.parts import Heading, Part
from tuning.report.text_tables import TextTable, fixed
from tuning.runs.blocks import Stage

_WINNERS = {"best_levels": "the best levels", "best_row": "the best row"}


def took_place(snapshot: Snapshot) -> bool:
    """Says whether a finished study had a runoff."""
    return snapshot.finished and bool((snapshot.runs["stage"] == Stage.RUNOFF).any())


def is_prediction_recommended(snapshot: Snapshot) -> bool:
    """Says whether the best allowed levels won the runoff, or needed none as they are a row."""
    rivals = snapshot.findings.runoff
    if rivals:
        return rivals["best_levels"] == snapshot.conclusion.recommended
    return snapshot.findings.response is not None and len(snapshot.objectives) == 1


def on_seeds(snapshot: Snapshot) -> str:
    """Gives the words " on fresh seeds", unless the solver ignores its seed."""
    if snapshot.study.reuses_runs:
        return ""
    return " on fresh seeds"


def runs_each(snapshot: Snapshot) -> str:
    """Says how often each of the two rivals ran, as in "20 runs each"."""
    return f"{plural(len(_runs(snapshot)) // 2, 'run')} each"


def table(snapshot: Snapshot) -> TextTable:
    """Lays out the best levels and the best row, with what they were compared by."""
    rivals = snapshot.findings.runoff or {}
    means = _runs(snapshot).groupby("configuration")["cost"].mean()
    rows = []
    for role, number in rivals.items():
        params = show_only(snapshot.params[number], snapshot.study.tuned)
        rows.append([role.replace("_", " "), params, rankings.mean_text(means[number], 4)])
    laid_out = TextTable(["", "", f"mean {snapshot.wording.label}"], rows)
    if _statistic(snapshot) == "sn":
        ratios = [fixed(-loss, 4) for loss in _losses(snapshot).values()]
        laid_out = laid_out.with_column("signal-to-noise ratio (dB)", ratios)
    if snapshot.configurations["failed"].any():
        counts = rankings.failure_counts(snapshot, list(rivals.values()))
        laid_out = laid_out.with_column("failed runs", counts)
    return laid_out


def section(snapshot: Snapshot) -> Iterator[Part]:
    """Gives the report's section on the runoff, if there was one."""
    if not took_place(snapshot):
        return
    yield Heading("The runoff")
    if snapshot.findings.runoff is None:
        yield of_many(snapshot)
        return
    yield (
        "The best allowed combination of levels is not the array's best row, so the two met"
        f"{on_seeds(snapshot)}, in {runs_each(snapshot)}. {outcome(snapshot)}"
    )
    yield table(snapshot)
    if _runs(snapshot)["cost"].isna().any():
        yield "These means leave out the failed runs. The choice does not."


def outcome(snapshot: Snapshot) -> str:
    """Says which of the two rivals is recommended, and why."""
    roles = {number: role for role, number in (snapshot.findings.runoff or {}).items()}
    recommended = snapshot.conclusion.recommended
    if recommended not in roles:
        return "Both failed or answered wrongly, so the choice fell on another row."
    winner = _WINNERS[roles[recommended]]
    losses = _losses(snapshot)
    ours = losses.pop(recommended)
    [theirs] = losses.values()
    if ours < theirs:
        return f"The runoff went to {winner}."
    if ours == theirs:
        return f"They tied, and the choice fell on {winner}."
    return f"The choice fell on {winner}, as the other had runs that failed or were not sound."


def of_many(snapshot: Snapshot) -> str:
    """Describes the runoff of a study with several objectives, which may have many rivals."""
    return (
        "The combinations that the effects predict to be best in the objectives then met the "
        f"array's best rows{on_seeds(snapshot)}, and the choice was made by those runs."
    )


def _runs(snapshot: Snapshot) -> pd.DataFrame:
    rivals = snapshot.findings.runoff or {}
    stages = [Stage.RUNOFF]
    if snapshot.study.reuses_runs:  # the row's runs were not made again
        stages.append(Stage.TUNE)
    runs = snapshot.runs
    return runs[runs["configuration"].isin(rivals.values()) & runs["stage"].isin(stages)]


def _statistic(snapshot: Snapshot) -> str:
    return str(snapshot.study.identity["strategy"].get("statistic", "mean"))


def _losses(snapshot: Snapshot) -> dict[int, float]:
    """Gives the statistic that the rivals were compared by, of which less is better."""
    numbers = list((snapshot.findings.runoff or {}).values())
    runs = _runs(snapshot)
    costs = penalized(runs["cost"].to_numpy(), snapshot.objectives.lead.price)
    by_rival = np.array([costs[runs["configuration"] == number] for number in numbers])
    return dict(zip(numbers, losses_of(by_rival, _statistic(snapshot)).tolist(), strict=True))
