"""The report's sections on a search."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from tuning import report
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import ParameterEffect
from tuning.report import phrases
from tuning.report.importances import (
    NEAR,
    WHOLE,
    Importances,
    against_the_whole_space,
    importances,
    share_text,
)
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
            baseline = number
            break
    yield Heading("How the search went")
    yield Plot(
        "progress",
        partial(report.search_plots.progress, runs, estimates, baseline, snapshot.wording.label),
        "Each configuration where it was first tried, adjusted for how hard its instances are. The "
        "lines are the estimates of the last model, which allow for luck."
        + phrases.failures_in_caption(runs, "They count in the lines, and in no dot."),
    )


def parameters(snapshot: Snapshot, leader: int) -> Iterator[Part]:
    """Gives the section on which parameters matter, and where each is safe.

    Args:
        snapshot: the study.
        leader: the number of the configuration around which the effects are shown.
    """
    yield Heading("Which parameters matter")
    shares = importances(snapshot, leader)
    if shares is None:
        yield phrases.NO_EFFECT
        return
    failures = phrases.failures_in_caption(snapshot.tuning_runs, "They count in the model.")
    yield Plot(
        "importance",
        partial(report.search_plots.importance, shares),
        f"Each parameter's share of the effects. {NEAR.capitalize()}, one parameter moves at a "
        "time, and only through values that keep the configuration good: no worse than the "
        f"defaults, or in the best quarter of the space. {WHOLE.capitalize()}, poor values count "
        f"too.{failures}",
    )
    differences = against_the_whole_space(shares)
    if differences:
        yield " ".join(differences)
    if shares.effects:
        yield from _effects(snapshot, shares, failures)


def _effects(snapshot: Snapshot, shares: Importances, failures: str) -> Iterator[Part]:
    params = snapshot.params[shares.leader]
    declared = snapshot.study.parameters
    wording = snapshot.wording
    draw = report.search_plots.effects
    yield Plot(
        "effects",
        partial(draw, shares.effects, params, declared, shares.ceiling, wording.label),
        f"The model's {wording.name}, with one standard deviation, as one parameter moves from its "
        f"star. The safe range is shaded. A triangle is off the scale.{failures}",
    )
    yield (
        "In its safe range a parameter loses little, if the others stay as they are. These are "
        "the model's predictions: they are not confirmed, and ignore forbidden rules."
    )
    rows = []
    for name, effect in shares.effects.items():
        both = [share_text(shares.near[name]), share_text(shares.whole[name])]
        rows.append([name, *both, brief(params[name]), _safe_values(effect)])
    yield TextTable(["parameter", NEAR, WHOLE, "value", "safe"], rows)


def _safe_values(effect: ParameterEffect) -> str:
    if len(effect.safe) == len(effect.values):
        return "all that was searched"
    if effect.is_range and len(effect.safe) > 1:
        return f"{brief(effect.safe[0])} to {brief(effect.safe[-1])}"
    return ", ".join(brief(value) for value in effect.safe)
