"""What the report says below its opening, section by section, as far as the runs go."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from instances.errors import plural
from solvers.parameters import show_only
from tuning.analysis.designs import design_of
from tuning.analysis.gaps import Floats
from tuning.analysis.published import beside_published
from tuning.analysis.result import Result
from tuning.analysis.surrogate import Effect
from tuning.record import Record, tuned_names
from tuning.report import effect_plots, instance_plots, search_plots
from tuning.report.figures import Draw
from tuning.report.grids import (
    Grid,
    anova_grid,
    anova_note,
    brief,
    figure,
    fixed,
    places,
    published_grid,
    response_grid,
)
from tuning.report.wording import LINE

BOXES, CURVES, MESSAGES = 30, 12, 30  # at most

Item = TypeVar("Item")


class Plot(NamedTuple):
    name: str  # of its files
    draw: Draw
    caption: str


class Heading(NamedTuple):
    text: str


Part = Heading | str | Grid | Plot


def sections(result: Result, record: Record) -> Iterator[Part]:
    is_search = result._study["strategy"]["kind"] == "search"
    if len(result._ranking()):
        yield from _search(result) if is_search else _design(result)
    if result.finished:
        yield from _instances(result, record)
    if len(result._runs) and (published := beside_published(record)) is not None and len(published):
        yield from (Heading("Beside the published figures"), published_grid(published))
    yield from _failures(result)


def _design(result: Result) -> Iterator[Part]:
    if (design := design_of(result)) is None:
        return
    yield Heading("What each factor does")
    label = "mean gap (%)" if design.statistic == "mean" else "signal-to-noise ratio (dB)"
    caption = f"The {label} at each level. A star marks the best."
    if margins := design.margins():
        caption += " Bars are 95% intervals for the luck of the seeds."
    yield Plot(
        "main-effects", partial(effect_plots.main_effects, design.response, margins, label), caption
    )
    yield f"The response table of the {label}. * marks the best level, and delta is the spread."
    yield response_grid(design.response)
    if (anova := design.anova()) is not None:
        note = anova_note(anova) or "Its error includes whatever the factors do together."
        yield f"The analysis of variance of the {len(design.array):,} rows. {note}"
        yield anova_grid(anova)
    if len(design.levels) > 1:
        pair = design.response.sort_values("rank", kind="stable")["factor"].unique()[:2].tolist()
        if not result._is_own and {"transfer", "discretization"} <= design.levels.keys():
            pair = ["transfer", "discretization"]
        draw = partial(
            effect_plots.heat_map, design.cells(*pair), {k: design.levels[k] for k in pair}
        )
        caption = f"The mean gap for each {pair[0]} and {pair[1]}."
        if result._study["strategy"]["kind"] == "taguchi" and len(design.levels) > 2:
            caption += " In an orthogonal array, a cell also holds the other factors' effects."
        yield Plot("heat-map", draw, caption)


def _search(result: Result) -> Iterator[Part]:
    study, leader = result._study, result._ranking().index[0]
    estimates = result._ranking(every=True)
    defaults = [k for k in estimates.index if result._params[k] == study["baseline"]]
    runs = result._runs.query("stage == 'tune'")
    yield Heading("How the search went")
    yield Plot(
        "progress",
        partial(
            search_plots.progress, runs, estimates, estimates[defaults[0]] if defaults else None
        ),
        "Each configuration where it was first tried, less its instances' ease. The lines "
        "are the estimates of the last model, which allow for luck.",
    )
    yield Heading("Which parameters matter")
    shares = result.importance if result.finished else result._surrogate.importance()
    assert shares is not None
    if not shares.any():
        yield "No parameter had an effect that these runs can tell from chance."
        return
    caption = "Each parameter's share of the effects, over the whole space."
    yield Plot("importance", partial(search_plots.importance, shares), caption)
    found, chosen = result._surrogate.effects(leader), result._params[leader]
    if effects := {name: found[name] for name in shares.index if name in found}:
        yield Plot(
            "effects",
            partial(search_plots.effects, effects, chosen, study["parameters"]),
            "The model's gap, with one standard deviation, as one parameter moves from its star. "
            "The safe range is shaded.",
        )
        yield (
            "In its safe range a parameter loses little, if the others stay as they are. These are "
            "the model's predictions: they are not confirmed, and ignore forbidden rules."
        )
        rows = [[k, f"{shares[k]:.0%}", brief(chosen[k]), _safe(one)] for k, one in effects.items()]
        yield Grid(["parameter", "importance", "value", "safe"], rows)


def _safe(effect: Effect) -> str:
    if len(effect.safe) == len(effect.values):
        return "all that was searched"
    if effect.is_range and len(effect.safe) > 1:
        return f"{brief(effect.safe[0])} to {brief(effect.safe[-1])}"
    return ", ".join(map(brief, effect.safe))


def _instances(result: Result, record: Record) -> Iterator[Part]:
    numbers = {"recommended": result._conclusion["recommended"]}
    if result.confirmation["verdict"] != "same":
        numbers["defaults"] = result._conclusion["baseline"]
    sides = {side: result._confirming(number) for side, number in numbers.items()}
    rows = sorted(result._instances, key=lambda row: row.role != "test")
    shown = [row.name for row in rows if row.role == rows[0].role or len(rows) <= BOXES]
    shown = _spread(shown, BOXES)
    which = "" if len(shown) == len(rows) else f" It shows {len(shown)} of {len(rows):,} instances."
    yield Heading("On each instance")
    caption = f"The confirmation's runs, which had no part in the choice.{which}"
    yield Plot("instances", partial(instance_plots.boxes, sides, shown), caption)

    groups = {side: dict(list(runs.groupby("instance"))) for side, runs in sides.items()}
    header = ["instance", "role", "", "runs", "best", "mean", "deviation", "mean gap (%)"]
    decimals = places(sides["recommended"]["gap"].std())
    table = [
        [
            row.name,
            row.role,
            side,
            *_cells(groups[side][row.name], result, row.reference_kind, decimals),
        ]
        for row in rows
        for side in sides
    ]
    yield Grid([*header, "success (%)", "seconds"], table)
    yield "A success reaches the instance's best-known or given value, where there is one."
    if curves := _curves(result, record, numbers, _spread(shown, CURVES)):
        caption = "The best value so far, as a mean over the confirmation's runs."
        yield Plot("convergence", partial(instance_plots.convergence, curves), caption)


def _cells(runs: pd.DataFrame, result: Result, kind: str, decimals: int) -> list[str]:
    values, failed = runs["value"].dropna(), int(runs["value"].isna().sum())
    best = (max if result._references.direction == "maximize" else min)(values, default=None)
    success = 100 * (runs["gap"] <= 1e-9).mean() if kind in ("best_known", "given") else None
    return [
        f"{len(runs):,}" + f" ({failed:,} failed)" * bool(failed),
        figure(best, 10),
        figure(values.astype(float).mean(), 7),
        figure(values.astype(float).std(), 3),
        fixed(runs["gap"].mean(), decimals),
        fixed(success, 0),
        figure(runs["seconds"].mean(), 2),
    ]


def _curves(
    result: Result, record: Record, numbers: dict[str, int], names: list[str]
) -> dict[str, dict[str, tuple[Floats, Floats]]]:
    ids = {row.name: row.id for row in result._instances}
    found: dict[str, dict[str, tuple[Floats, Floats]]] = {name: {} for name in names}
    for side, number in numbers.items():
        runs = result._confirming(number).query("instance in @names")
        stored = {stage: record.curves(number, stage) for stage in runs["stage"].unique()}
        for name, own in runs.groupby("instance"):
            keys = zip(own["stage"], own["block"], strict=True)
            if curves := [stored[stage][block] for stage, block in keys if block in stored[stage]]:
                length = max(map(len, curves))  # a run that ended early keeps its value
                means = np.mean([c + c[-1:] * (length - len(c)) for c in curves], axis=0)
                evaluations = np.minimum(2.0 ** np.arange(length), own["evaluations"].max())
                gaps = result._references.gaps(means, np.full(length, ids[str(name)]))
                found[str(name)][side] = evaluations, gaps
    return {name: sides for name, sides in found.items() if sides}


def _failures(result: Result) -> Iterator[Part]:
    if (failed := result._runs.query("status != 'ok'")).empty:
        return
    counts, tuned = failed["message"].value_counts(), tuned_names(result._study)
    firsts: Any = failed.drop_duplicates("message").set_index("message")
    yield Heading("Failed runs")
    yield (
        f"{plural(len(failed), 'run')} of {len(result._runs):,} failed. Each counts as worse than "
        "any success. The results command lists them all."
    )
    rows = []
    for message, count in counts.head(MESSAGES).items():
        run = firsts.loc[message]
        params = show_only(result._params[run["configuration"]], tuned)
        label = params if len(params) <= LINE else f"configuration {run['configuration']}"
        example = f"{label} on {run['instance']}"
        rows.append([message, f"{count:,}", f"{example}, seed {run['seed']}"])
    yield Grid(["message", "runs", "the first"], rows)


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    return [items[k * len(items) // min(most, len(items))] for k in range(min(most, len(items)))]
