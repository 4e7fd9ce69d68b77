"""What the parent run shows: the study's settings, its progress, and at last its verdict."""

import math
from datetime import timedelta

from solvers.parameters import show, show_all
from tuning.analysis.pace import Pace
from tuning.analysis.snapshot import Snapshot
from tuning.report import ablation
from tuning.report.choice import choice_of
from tuning.report.timing import timing_of
from tuning.report.verdict import verdict
from tuning.study.description import Description
from tuning.tracking.ablation import ABLATION, ablation_figures
from tuning.tracking.keys import FAULTS, FINAL, PROVISIONAL, STATE, Keys
from tuning.tracking.markdown import escaped
from tuning.tracking.standing import Standing
from tuning.tracking.stored_run import LONGEST_TAG, Contents, Passing

SECONDS_LEFT = "progress.seconds_left"
PASSING = Passing(
    tags=("verdict", "scope", FAULTS, "bounds.", "recommendation", "leader", "fewest"),
    metrics=(
        *("improvement", "improvement_low", "improvement_high", "speed_up"),
        *("failed", "baseline_failed", f"{ABLATION}."),
    ),
)
TIME_PASSES = Passing(metrics=(SECONDS_LEFT,))
_LONGEST_PARAMS = 1000  # in the description, which must keep room for the verdict


def settings_of(study: Description, versions: dict[str, str], started: float) -> Contents:
    """Gives what the parent shows before any run."""
    identity = study.identity
    settings = {"solver": identity["solver"], "seed": identity["seed"]}
    for table in ("strategy", "limits"):
        for key, value in identity[table].items():
            settings[f"{table}.{key}"] = value
    if study.fidelities:
        settings[f"limits.{study.fidelities.limit}.low"] = study.fidelities.low
    settings.pop("strategy.initial", None)  # too long for a parameter; it is in resolved.json
    tags = {f"version.{name}": number for name, number in versions.items()}
    for key in ("strategy.runs", "strategy.tolerance"):
        if key in settings:  # a search can go on with another, and MLflow never changes a parameter
            tags[key] = str(settings.pop(key))
    params = {key: show(value) for key, value in settings.items()}
    return Contents(study.name, started, params=params, tags=tags)


def progress_of(snapshot: Snapshot, standing: Standing, pace: Pace) -> Contents:
    """Gives how far the study is. The step is the number of runs, so MLflow draws curves."""
    contents = Contents(snapshot.study.name, pace.last_run or 0, step=pace.runs)
    contents.figures = {
        "progress.runs": pace.runs,
        "progress.failed": len(snapshot.failure_messages()),
        "progress.configurations": len(snapshot.configurations),
    }
    if standing.leaders:
        contents.figures["leader.estimate"] = standing.estimates[standing.leaders[0]]
    if snapshot.finished:
        contents.figures |= {"progress.percentage": 100, SECONDS_LEFT: 0}
        return contents
    if pace.planned:
        contents.figures["progress.percentage"] = min(100 * pace.runs / pace.planned, 100)
    contents.figures[SECONDS_LEFT] = math.nan if pace.seconds_left is None else pace.seconds_left
    return contents


def findings_so_far(snapshot: Snapshot, standing: Standing, pace: Pace) -> Contents:
    """Gives what an unfinished study has found."""
    contents = Contents(snapshot.study.name, pace.last_run or 0, tags={STATE: PROVISIONAL})
    count = f"{pace.runs:,}"
    if pace.planned:
        count += f" of up to {pace.planned:,}"
    said = [f"The study has not finished. Runs so far: {count}."]
    if pace.seconds_left is not None:
        said.append(f"About {timedelta(seconds=round(pace.seconds_left))} left.")
    if standing.leaders:
        leader = show_all(snapshot.params[standing.leaders[0]])
        contents.tags["leader"] = leader
        said.append(f"The leader so far: {leader[:_LONGEST_PARAMS]}")
    said.append("All estimates and ranks are provisional, and no configuration is confirmed.")
    contents.description = _paragraphs([*said, *choice_of(snapshot).leader_caveats()])
    return contents


def conclusion_of(snapshot: Snapshot, keys: Keys) -> Contents:
    """Gives what a finished study has found."""
    conclusion = snapshot.conclusion
    confirmation = conclusion.confirmation
    recommendation = show_all(snapshot.recommended)
    contents = Contents(snapshot.study.name, conclusion.finished)
    contents.figures = _confirmed_figures(snapshot)
    contents.tags = {
        STATE: FINAL,
        "recommendation": recommendation,
        "verdict": confirmation.verdict,
        "scope": str(confirmation.scope),
    }
    if confirmation.faults:
        contents.tags[FAULTS] = " ".join(confirmation.faults)
    for figure, state in conclusion.bounds.items():
        contents.tags[f"bounds.{keys.figures[figure]}"] = state

    said = [f"Recommended: {recommendation[:_LONGEST_PARAMS]}", " ".join(verdict(snapshot))]
    if snapshot.ablation:
        contents.figures |= ablation_figures(snapshot.ablation, keys)
        said.append(f"Ablation: {' '.join(ablation.sentences(snapshot, snapshot.ablation))}")
        if snapshot.ablation["fewest"]:
            contents.tags["fewest"] = show_all(snapshot.ablation["fewest"]["changes"])
    contents.description = _paragraphs(said)
    return contents


def _confirmed_figures(snapshot: Snapshot) -> dict[str, float]:
    confirmation = snapshot.conclusion.confirmation
    low, high = confirmation.interval
    figures = {
        "improvement": confirmation.improvement,
        "improvement_low": low,
        "improvement_high": high,
    }
    for estimate in timing_of(snapshot).estimates(confirmation):
        figures[estimate.name] = estimate.value
    if confirmation.failed or confirmation.baseline_failed:
        figures["failed"] = confirmation.failed
        figures["baseline_failed"] = confirmation.baseline_failed
    return figures


def _paragraphs(said: list[str]) -> str:
    text = "\n\n".join(map(escaped, said))
    if len(text) <= LONGEST_TAG:
        return text
    rest = " … The report has the rest."
    whole_words, _, _ = text[: LONGEST_TAG - len(rest)].rpartition(" ")
    return whole_words + rest
