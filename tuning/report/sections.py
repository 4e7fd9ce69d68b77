"""What the report says below its opening, section by section, as far as the runs go."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from solvers.parameters import show_only
from swarmtune.errors import plural
from tuning.analysis.designs import DesignTable, design_of
from tuning.analysis.published import beside_published
from tuning.analysis.snapshot import Snapshot
from tuning.analysis.surrogate import Effect
from tuning.analysis.tables import MEASURED, failed_runs
from tuning.objectives.outcomes import Outcomes
from tuning.report import (
    ablation,
    ablation_plot,
    effect_plots,
    front,
    front_plot,
    instance_plots,
    search_plots,
    text_tables,
    time_plots,
)
from tuning.report.figures import Draw
from tuning.report.text_tables import TextTable, brief, figure, fixed, places
from tuning.report.verdict import basis, price
from tuning.report.wording import LINE
from tuning.space.parameter import Floats
from tuning.storage.record import Record

BOXES, CURVES, MESSAGES = 30, 12, 30  # at most

Item = TypeVar("Item")


class Plot(NamedTuple):
    name: str  # of its files
    draw: Draw
    caption: str


class Heading(NamedTuple):
    text: str


Part = Heading | str | TextTable | Plot


def sections(snapshot: Snapshot, record: Record) -> Iterator[Part]:
    yield from _front(snapshot)
    if len(snapshot.ranking()):
        yield from _search(snapshot) if snapshot.study.strategy.is_adaptive else _design(snapshot)
    if snapshot.finished:
        yield from _ablation(snapshot)
        yield from _times(snapshot)
        yield from _instances(snapshot, record)
    if snapshot.published and len(snapshot.runs) and len(published := beside_published(snapshot)):
        yield from (Heading("Beside the published figures"), text_tables.published_text(published))
    yield from _failures(snapshot)


def _front(snapshot: Snapshot) -> Iterator[Part]:
    if (found := snapshot.front) is None:
        return
    yield Heading("The front" if found["members"][1:] else "The objectives")
    caption = f"Means over {basis(snapshot)}, with 95% intervals for the luck of the seeds."
    caption += " A dotted line is a bound." * bool(found["baseline"]["bounds"])
    yield Plot("front", partial(front_plot.pairs, found, snapshot.objectives.by_figure), caption)
    yield from (front.means_text(snapshot, found), front.params_text(snapshot, found))
    first = f"The sections below are about the {snapshot.wording.quantity} alone."
    yield " ".join([*front.notes(snapshot, found), first])


def _design(snapshot: Snapshot) -> Iterator[Part]:
    if (design := design_of(snapshot)) is None:
        return
    layout = snapshot.study.strategy.layout
    is_array = layout and layout.array
    yield Heading("What each factor does")
    mean = f"mean {snapshot.wording.label}"
    label = mean if design.statistic == "mean" else "signal-to-noise ratio (dB)"
    caption = f"The {label} at each level. A star marks the best."
    if margins := design.margins():
        caption += " Bars are 95% intervals for the luck of the seeds, on these instances."
    caption += _failed(snapshot.tuning_runs, price(snapshot))
    draw = partial(effect_plots.main_effects, design.response, margins, label)
    yield Plot("main-effects", draw, caption)
    yield f"The response table of the {label}. * marks the best level, and delta is the spread."
    yield text_tables.response_text(design.response)
    if design.interactions:
        yield from _interactions(design, label)
    if (anova := design.anova()) is not None:
        rest = "whatever else" if design.interactions else "whatever"
        note = (
            text_tables.anova_note(anova) or f"Its error includes {rest} the factors do together."
        )
        yield f"The analysis of variance of the {len(design.array):,} rows. {note}"
        yield text_tables.anova_text(anova)
        if snapshot.finished and is_array:
            yield text_tables.prediction_text(design.prediction(), label)
    if len(design.levels) > 1:
        pair = design.response.sort_values("rank", kind="stable")["factor"].unique()[:2].tolist()
        if (usual := snapshot.study.target.interacting) and set(usual) <= design.levels.keys():
            pair = list(usual)
        levels = {name: design.levels[name] for name in pair}
        caption = f"The mean {snapshot.wording.name} for each {pair[0]} and {pair[1]}."
        if is_array and len(design.levels) > 2:
            caption += " In an orthogonal array, a cell also holds the other factors' effects."
        caption += _failed(snapshot.tuning_runs, price(snapshot))
        draw = partial(effect_plots.heat_map, design.cells(*pair), levels, mean)
        yield Plot("heat-map", draw, caption)


def _interactions(design: DesignTable, label: str) -> Iterator[Part]:
    tables = design.interaction_tables()
    caption = "Lines that are not parallel show an interaction. The best levels allow for these."
    yield Plot("interactions", partial(effect_plots.interaction_plot, tables, label), caption)
    yield from map(text_tables.interaction_text, tables)
    if aliases := design.aliases():
        yield from (text_tables.ALIASES, text_tables.alias_text(aliases))


def _search(snapshot: Snapshot) -> Iterator[Part]:
    study, words = snapshot.study, snapshot.wording
    estimates = snapshot.ranking(every=True)
    leader = estimates.index[0]
    defaults = next(
        (estimates[k] for k in estimates.index if snapshot.params[k] == study.baseline), None
    )
    yield Heading("How the search went")
    yield Plot(
        "progress",
        partial(search_plots.progress, snapshot.tuning_runs, estimates, defaults, words.label),
        "Each configuration where it was first tried, adjusted for how hard its instances are. The "
        "lines are the estimates of the last model, which allow for luck."
        + _failed(snapshot.tuning_runs, "They count in the lines, and are not drawn."),
    )
    yield Heading("Which parameters matter")
    shares = snapshot.importance() if snapshot.findings.importance else None
    shares = snapshot.surrogate.importance() if shares is None else shares
    if not shares.any():
        yield "No parameter had an effect that these runs can tell from chance."
        return
    caption = "Each parameter's share of the effects, over the whole space."
    caption += (failed := _failed(snapshot.tuning_runs, "They count in the model."))
    yield Plot("importance", partial(search_plots.importance, shares), caption)
    found, chosen = snapshot.surrogate.effects(leader), snapshot.params[leader]
    if effects := {name: found[name] for name in shares.index if name in found}:
        yield Plot(
            "effects",
            partial(search_plots.effects, effects, chosen, study.parameters, words.label),
            f"The model's {words.name}, with one standard deviation, as one parameter moves from "
            f"its star. The safe range is shaded.{failed}",
        )
        yield (
            "In its safe range a parameter loses little, if the others stay as they are. These are "
            "the model's predictions: they are not confirmed, and ignore forbidden rules."
        )
        rows = [[k, f"{shares[k]:.0%}", brief(chosen[k]), _safe(one)] for k, one in effects.items()]
        yield TextTable(["parameter", "importance", "value", "safe"], rows)


def _failed(runs: pd.DataFrame, consequence: str) -> str:
    """For a caption."""
    failed = len(failed_runs(runs))
    return f" {failed:,} of the {len(runs):,} runs failed. {consequence}" * bool(failed)


def _safe(effect: Effect) -> str:
    if len(effect.safe) == len(effect.values):
        return "all that was searched"
    if effect.is_range and len(effect.safe) > 1:
        return f"{brief(effect.safe[0])} to {brief(effect.safe[-1])}"
    return ", ".join(map(brief, effect.safe))


def _ablation(snapshot: Snapshot) -> Iterator[Part]:
    if (found := snapshot.ablation) is None:
        return
    yield Heading("Which changes mattered")
    if found["gain"] > 0:
        caption = "From the defaults to the recommendation, with a 95% interval for each step."
        caption += " A hatched bar is a loss."
        yield Plot("ablation", partial(ablation_plot.shares, found["path"]), caption)
    yield ablation.path_text(snapshot, found)
    yield " ".join(ablation.sentences(snapshot, found))


def _times(snapshot: Snapshot) -> Iterator[Part]:
    study, conclusion = snapshot.study, snapshot.conclusion
    if not (cutoff := snapshot.objectives.lead.cutoff):
        return
    sides = {}
    for side, number in _sides(snapshot).items():
        runs = snapshot.confirming_runs(number)
        runs = runs[runs["instance"].isin(study.test or study.train)]
        sides[side] = runs.sort_values(["instance_id", "block"])[
            MEASURED + snapshot.objectives.lead.figure
        ].to_numpy()
    label = (
        "time" if snapshot.objectives.lead.figure == "value" else snapshot.objectives.lead.figure
    )
    where = "test" if conclusion.decided_on == "test" else "training"
    yield Heading("The time to solve")
    if len(sides) == 2 and len(sides["recommended"]) == len(sides["defaults"]):
        yield Plot(
            "scatter",
            partial(time_plots.scatter, sides["recommended"], sides["defaults"], cutoff, label),
            f"Each block of the confirmation on the {where} instances. Below the diagonal the "
            "recommendation is faster. Unsolved and failed runs lie on the dotted cutoff.",
        )
    caption = f"The confirmation's runs on the {where} instances, solved within each time."
    yield Plot("cactus", partial(time_plots.cactus, sides, cutoff, label), caption)


def _sides(snapshot: Snapshot) -> dict[str, int]:
    conclusion = snapshot.conclusion
    others = {} if conclusion.confirmation.verdict == "same" else {"defaults": conclusion.baseline}
    return {"recommended": conclusion.recommended} | others


def _instances(snapshot: Snapshot, record: Record) -> Iterator[Part]:
    label = snapshot.wording.label
    numbers = _sides(snapshot)
    sides = {side: snapshot.confirming_runs(number) for side, number in numbers.items()}
    met = set.intersection(*(set(runs["instance"]) for runs in sides.values()))
    rows = [row for row in snapshot.references.instances if row.name in met]
    rows.sort(key=lambda row: row.role != "test")
    shown = [row.name for row in rows if row.role == rows[0].role or len(rows) <= BOXES]
    shown = _spread(shown, BOXES)
    which = "" if len(shown) == len(rows) else f" It shows {len(shown)} of {len(rows):,} instances."
    yield Heading("On each instance")
    fresh = "" if snapshot.study.is_deterministic else ", which had no part in the choice"
    failed = _failed(pd.concat(sides.values()), "They are not drawn, and are in no mean here.")
    caption = f"The confirmation's runs{fresh}.{which}{failed}"
    yield Plot("instances", partial(instance_plots.boxes, sides, shown, label), caption)

    groups = {side: dict(list(runs.groupby("instance"))) for side, runs in sides.items()}
    header = ["instance", "role", "", "runs", "best", "mean", "deviation", f"mean {label}"]
    decimals = places(sides["recommended"]["cost"].std())
    table = [
        [row.name, row.role, side, *_cells(groups[side][row.name], snapshot, row.id, decimals)]
        for row in rows
        for side in sides
    ]
    yield TextTable([*header, "success (%)", "seconds"], table)
    yield "A success reaches the instance's best-known or given value, where there is one."
    is_of_value = snapshot.objectives.lead.figure == "value"
    if is_of_value and (curves := _curves(snapshot, record, numbers, _spread(shown, CURVES))):
        caption = f"The best value so far, as a mean over the confirmation's runs.{failed}"
        yield Plot("convergence", partial(instance_plots.convergence, curves, label), caption)


def _cells(runs: pd.DataFrame, snapshot: Snapshot, instance: int, decimals: int) -> list[str]:
    values, failed = runs["value"].dropna(), len(failed_runs(runs))
    best = (max if snapshot.references.direction == "maximize" else min)(values, default=None)
    success = snapshot.references.success_rate(runs["value"].to_numpy(float), instance)
    return [
        f"{len(runs):,}" + f" ({failed:,} failed)" * bool(failed),
        figure(best, 10),
        figure(values.astype(float).mean(), 7),
        figure(values.astype(float).std(), 3),
        fixed(runs["cost"].mean(), decimals),
        fixed(success, 0),
        figure(runs["seconds"].mean(), 2),
    ]


def _curves(
    snapshot: Snapshot, record: Record, numbers: dict[str, int], names: list[str]
) -> dict[str, dict[str, tuple[Floats, Floats]]]:
    found: dict[str, dict[str, tuple[Floats, Floats]]] = {name: {} for name in names}
    for side, number in numbers.items():
        runs = snapshot.confirming_runs(number).query("instance in @names")
        stored = {stage: record.curves(number, stage) for stage in runs["stage"].unique()}
        for name, own in runs.groupby("instance"):
            keys = zip(own["stage"], own["block"], strict=True)
            if curves := [stored[stage][block] for stage, block in keys if block in stored[stage]]:
                length = max(map(len, curves))  # a run that ended early keeps its value
                means = np.mean([c + c[-1:] * (length - len(c)) for c in curves], axis=0)
                evaluations = np.minimum(2.0 ** np.arange(length), own["evaluations"].max())
                instances = np.full(length, own["instance_id"].iloc[0])
                outcomes = Outcomes.of(instances, {"value": means})
                found[str(name)][side] = evaluations, snapshot.objectives.lead.costs(outcomes)
    return {name: sides for name, sides in found.items() if sides}


def _failures(snapshot: Snapshot) -> Iterator[Part]:
    if (failed := failed_runs(snapshot.runs)).empty:
        return
    counts, tuned = failed["message"].value_counts(), snapshot.study.tuned
    firsts: Any = failed.drop_duplicates("message").set_index("message")
    yield Heading("Failed runs")
    yield (
        f"{plural(len(failed), 'run')} of {len(snapshot.runs):,} failed. {price(snapshot)} "
        "The results command lists them all."
    )
    rows = []
    for message, count in counts.head(MESSAGES).items():
        run = firsts.loc[message]
        params = show_only(snapshot.params[run["configuration"]], tuned)
        label = params if len(params) <= LINE else f"configuration {run['configuration']}"
        example = f"{label} on {run['instance']}"
        rows.append([message, f"{count:,}", f"{example}, seed {run['seed']}"])
    yield TextTable(["message", "runs", "the first"], rows)


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    return [items[k * len(items) // min(most, len(items))] for k in range(min(most, len(items)))]
