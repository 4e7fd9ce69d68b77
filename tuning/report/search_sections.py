"""The report's sections on a search."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import ParameterEffect
from tuning.report import phrases
from tuning.report.parts import Heading, Part, Plot
from tuning.report.text_tables import TextTable, brief


def progress(snapshot: Snapshot, estimates: "pd.Series[float]") -> Iterator[Part]:
    """Gives the section on how the search went.

    Args:
        snapshot: the study.
        estimates: of all its usable configurations.
    """
    runs = snapshot.tuning_runs
    baseline = None
    for number in estimates.index:
        if snapshot.params[number] == snapshot.study.baseline:
            baseline = estimates[number]
            break
    yield Heading("How the search went")
    yield Plot(
        "progress",
        partial(report.search_plots.progress, runs, estimates, baseline, snapshot.wording.label),
        "Each configuration where it was first tried, adjusted for how hard its instances are. The "
        "lines are the estimates of the last model, which allow for luck."
        + phrases.failures_in_caption(runs, "They count in the lines, and are not drawn."),
    )


def parameters(snapshot: Snapshot, leader: int) -> Iterator[Part]:
    """Gives the section on which parameters matter, and where each is safe.

    Args:
        snapshot: the study.
        leader: the number of the configuration around which the effects are shown.
    """
    yield Heading("Which parameters matter")
    shares = _importance(snapshot)
    if not shares.any():
        yield phrases.NO_EFFECT
        return
    failures = phrases.failures_in_caption(snapshot.tuning_runs, "They count in the model.")
    yield Plot(
        "importance",
        partial(report.search_plots.importance, shares),
        f"Each parameter's share of the effects, over the whole space.{failures}",
    )

    unordered = snapshot.surrogate.effects(leader)
    effects = {name: unordered[name] for name in shares.index if name in unordered}
    if not effects:
        return
    params = snapshot.params[leader]
    declared = snapshot.study.parameters
    yield Plot(
        "effects",
        partial(report.search_plots.effects, effects, params, declared, snapshot.wording.label),
        f"The model's {snapshot.wording.name}, with one standard deviation, as one parameter moves "
        f"from its star. The safe range is shaded.{failures}",
    )
    yield (
        "In its safe range a parameter loses little, if the others stay as they are. These are "
        "the model's predictions: they are not confirmed, and ignore forbidden rules."
    )
    rows = []
    for name, effect in effects.items():
        rows.append([name, f"{shares[name]:.0%}", brief(params[name]), _safe_values(effect)])
    yield TextTable(["parameter", "importance", "value", "safe"], rows)


def _importance(snapshot: Snapshot) -> "pd.Series[float]":
    """Gives the shares that the search has stored, or else those of a model of its runs so far."""
    shares = None
    if snapshot.finished:
        shares = snapshot.importance()
    if shares is None:
        return snapshot.surrogate.importance()
    return shares


def _safe_values(effect: ParameterEffect) -> str:
    if len(effect.safe) == len(effect.values):
        return "all that was searched"
    if effect.is_range and len(effect.safe) > 1:
        return f"{brief(effect.safe[0])} to {brief(effect.safe[-1])}"
    return ", ".join(brief(value) for value in effect.safe)
