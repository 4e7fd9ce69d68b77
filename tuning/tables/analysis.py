"""Taguchi's analysis of a table of experiments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, unknown
from tuning.designs import anova
from tuning.designs.aliases import Aliases, aliases
from tuning.designs.effects import (
    Effect,
    best_by_fit,
    effects_of,
    interactions_of,
    name_of,
    require_few_combinations,
)
from tuning.designs.pooling import pooled_effects
from tuning.designs.response import interaction_table, response_table, signal_to_noise
from tuning.space.parameter import Floats, Ints
from tuning.tables.experiments import MAX_LEVELS, Experiments
from tuning.tables.spreadsheet import read_experiments

STATISTICS = ("mean", "sn")

_NEEDS = {
    "larger": "responses above 0",
    "smaller": "responses of 0 or more, and not all 0",
    "nominal": "two or more responses that differ, with a mean other than 0",
}


@dataclass(frozen=True)
class TableAnalysis:
    goal: str
    statistic: str
    responses: dict[str, pd.DataFrame]
    anova: pd.DataFrame
    best: Params
    predicted: dict[str, float]
    warnings: list[str]
    interactions: dict[str, pd.DataFrame]
    aliases: Aliases
    pooled: list[str]
    interval: dict[str, list[float] | None]
    confirmation_interval: dict[str, list[float] | None]
    _errors: list[Floats] | None  # of each level's mean


def analyze_table(
    table: Path,
    factors: Sequence[str],
    response: str | Sequence[str],
    goal: str,
    statistic: str | None,
    sheet: str | None,
    interactions: Sequence[str | Sequence[str]],
    pool: str | Sequence[str],
) -> TableAnalysis:
    if goal not in _NEEDS:
        raise unknown("goal", goal, _NEEDS)
    statistic = statistic or ("sn" if goal == "nominal" else "mean")
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)
    columns = [response] if isinstance(response, str) else response
    read = read_experiments(table, factors, columns, sheet)
    pairs = _interactions(read, interactions)
    data = {"mean": (read.array, np.nanmean(read.responses, axis=1))}
    warnings = [*read.warnings, *_doubts(read, data["mean"][1], pairs)]
    array, ratios, places = _ratios(read, goal)
    if np.isfinite(ratios).all():
        data["sn"] = array, ratios
    else:
        place = places[int(np.isfinite(ratios).argmin())]
        why = f"{place} has no signal-to-noise ratio: `{goal}` needs {_NEEDS[goal]}."
        if statistic == "sn":
            raise InputError(f"{table}: {why} Correct that, or use --statistic mean.")
        warnings.append(why)

    pooled = pooled_effects(pool, factors, *data[statistic], pairs)
    # What is small for one statistic need not be small for the other.
    models = dict.fromkeys(data, effects := effects_of(read.array, pairs))
    models[statistic] = [effect for effect in effects if effect not in pooled]
    responses = {
        name: _response(read, *data[name], model, name == "sn" or goal == "larger")
        for name, model in models.items()
    }
    if goal == "nominal":  # no mean is best, so the steadiest levels are
        responses["mean"]["best"] = responses["sn"]["best"] if "sn" in responses else False
    chosen = responses[statistic].query("best")
    best = dict(zip(chosen["factor"], chosen["level"], strict=True))
    at = [read.levels[name].index(level) for name, level in best.items()]
    found = {name: anova.predict(*data[name], at, models[name]) for name in data if best}
    variance = anova.anova(factors, *data[statistic], pairs, pooled)
    return TableAnalysis(
        goal,
        statistic,
        responses,
        variance,
        best,
        predicted={name: one.value for name, one in found.items()},
        warnings=warnings + _confounded(read, effects, variance),
        interactions={
            name_of(pair, factors): interaction_table(read.levels, *data[statistic], pair)
            for pair in pairs
        },
        aliases=aliases(factors, read.array, pairs) if pairs else {},
        pooled=[name_of(effect, factors) for effect in pooled],
        interval={name: one.interval for name, one in found.items()},
        confirmation_interval={name: one.confirmation_interval for name, one in found.items()},
        _errors=anova.standard_errors(data[statistic][0], variance),
    )


def _interactions(read: Experiments, asked: Sequence[str | Sequence[str]]) -> list[Effect]:
    counts = list(map(len, read.levels.values()))
    pairs = interactions_of(list(read.levels), asked)
    if sum(counts[a] * counts[b] for a, b in pairs) > 2 * MAX_LEVELS:
        raise InputError(
            f"the interactions have over {2 * MAX_LEVELS:,} pairs of levels. Ask for fewer."
        )
    require_few_combinations(dict(zip(read.levels, counts, strict=True)), pairs)
    return pairs


def _response(
    read: Experiments, array: Ints, ys: Floats, model: list[Effect], larger: bool
) -> pd.DataFrame:
    pairs = [effect for effect in model if len(effect) > 1]
    table = response_table(read.levels, array, ys, larger_is_better=larger)
    if pairs or not anova.is_orthogonal(
        array
    ):  # losing a poor row would flatter each of its levels
        best = zip(
            read.levels.values(), best_by_fit(array, ys if larger else -ys, pairs), strict=True
        )
        table["best"] = np.concatenate([np.arange(len(levels)) == at for levels, at in best])
    return table


def _confounded(read: Experiments, effects: list[Effect], variance: pd.DataFrame) -> list[str]:
    freedom = [len(levels) - 1 for levels in read.levels.values()]
    rows = zip(effects, variance["source"], variance["df"], strict=False)
    names = [name for effect, name, df in rows if df < math.prod(freedom[k] for k in effect)]
    return [f"the effects of {', '.join(names)} cannot be told from the others'."] * bool(names)


def _ratios(read: Experiments, goal: str) -> tuple[Ints, Floats, list[str]]:
    """With one column of responses, rows with the same levels are each other's replicates."""
    groups: dict[object, list[int]] = {}
    for row, levels in enumerate(read.array.tolist()):
        groups.setdefault(row if read.responses.shape[1] > 1 else tuple(levels), []).append(row)
    values = [read.responses[rows].ravel() for rows in groups.values()]
    ratios = [signal_to_noise(own[~np.isnan(own)], goal) for own in values]
    firsts = [rows[0] for rows in groups.values()]
    return read.array[firsts], np.array(ratios), [read.places[row] for row in firsts]


def _doubts(read: Experiments, means: Floats, pairs: list[Effect]) -> list[str]:
    doubts = []
    if not anova.is_orthogonal(read.array):
        doubts.append(
            "the table is not balanced: the factors' levels do not meet equally often. A level's "
            "mean then holds some of the other factors' effects; the ANOVA and the best levels "
            "allow for that."
        )
    elif any(len(set(np.bincount(column))) > 1 for column in read.array.T):
        doubts.append("the table is not balanced: some levels have more rows than others.")
    strays = np.abs(read.responses - np.nanmedian(read.responses, axis=1, keepdims=True))
    rows = [anova.outlier(read.array, means, pairs)]
    if read.responses.shape[1] > 2 and (strays > 0).sum() > len(strays):
        far = np.nanmax(strays, axis=1) > 2 * anova.FAR * np.median(strays[strays > 0])
        rows += np.flatnonzero(far).tolist() if far.sum() == 1 else []
    for row in dict.fromkeys(row for row in rows if row is not None):
        shown = ", ".join(f"{value:.10g}" for value in read.responses[row][:10])
        doubts.append(f"{read.places[row]} is far out of line, at {shown}. Check it for a typo.")
    return doubts
