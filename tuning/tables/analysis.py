"""Taguchi's analysis of a table of experiments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvers.parameters import Params
from swarmtune.errors import InputError, unknown
from tuning.designs import anova
from tuning.designs.aliases import Aliases, aliases
from tuning.designs.arrays import is_uneven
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

# Each goal, with what its signal-to-noise ratio needs.
_GOALS = {
    "larger": "responses above 0",
    "smaller": "responses of 0 or more, and not all 0",
    "nominal": "two or more responses that differ, with a mean other than 0",
}


@dataclass(frozen=True)
class TableAnalysis:
    """The result of `analyze_table`. Its subclass `tuning.Analysis` describes the fields."""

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


class _Sample(NamedTuple):
    """One statistic of each experiment."""

    array: Ints  # each experiment's levels, counted from 0
    values: Floats
    places: list[str]  # where each experiment is in the file, for messages
    larger_is_better: bool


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
    """Reads a table and analyses it. The arguments are those of `tuning.analyze`."""
    if goal not in _GOALS:
        raise unknown("goal", goal, _GOALS)
    statistic = _chosen_statistic(statistic, goal)
    if isinstance(response, str):
        response = [response]
    experiments = read_experiments(table, factors, response, sheet)
    pairs = _checked_interactions(experiments, interactions)
    effects = effects_of(experiments.array, pairs)

    samples = {"mean": _means(experiments, goal)}
    warnings = [
        *experiments.warnings,
        *_balance_warnings(experiments.array),
        *_outlier_warnings(experiments, samples["mean"].values, pairs),
    ]
    ratios = _signal_to_noise_ratios(experiments, goal)
    fault = _why_undefined(ratios, goal)
    if fault is None:
        samples["sn"] = ratios
    elif statistic == "sn":
        raise InputError(f"{table}: {fault} Correct that, or use --statistic mean.")
    else:
        warnings.append(fault)

    sample = samples[statistic]
    pooled = pooled_effects(pool, factors, sample.array, sample.values, pairs)
    # What is small for one statistic need not be small for the other.
    models = dict.fromkeys(samples, effects)
    models[statistic] = [effect for effect in effects if effect not in pooled]

    responses = _response_tables(experiments, samples, models, goal)
    best_rows = responses[statistic].query("best")
    best = dict(zip(best_rows["factor"], best_rows["level"], strict=True))
    predictions = _predictions(experiments, samples, models, best)
    anova_table = anova.anova(factors, sample.array, sample.values, pairs, pooled)
    warnings += _confounding_warnings(experiments, effects, anova_table)

    interaction_tables = {}
    for pair in pairs:
        means = interaction_table(experiments.levels, sample.array, sample.values, pair)
        interaction_tables[name_of(pair, factors)] = means
    alias_table = {}
    if pairs:
        alias_table = aliases(factors, experiments.array, pairs)

    return TableAnalysis(
        goal=goal,
        statistic=statistic,
        responses=responses,
        anova=anova_table,
        best=best,
        predicted={name: prediction.value for name, prediction in predictions.items()},
        warnings=warnings,
        interactions=interaction_tables,
        aliases=alias_table,
        pooled=[name_of(effect, factors) for effect in pooled],
        interval={name: prediction.interval for name, prediction in predictions.items()},
        confirmation_interval={
            name: prediction.confirmation_interval for name, prediction in predictions.items()
        },
        _errors=anova.standard_errors(sample.array, anova_table),
    )


def _chosen_statistic(statistic: str | None, goal: str) -> str:
    if not statistic:
        return "sn" if goal == "nominal" else "mean"
    if statistic not in STATISTICS:
        raise unknown("statistic", statistic, STATISTICS)
    return statistic


def _checked_interactions(
    experiments: Experiments, asked: Sequence[str | Sequence[str]]
) -> list[Effect]:
    factors = list(experiments.levels)
    counts = [len(levels) for levels in experiments.levels.values()]
    pairs = interactions_of(factors, asked)
    if sum(counts[first] * counts[second] for first, second in pairs) > 2 * MAX_LEVELS:
        raise InputError(
            f"the interactions have over {2 * MAX_LEVELS:,} pairs of levels. Ask for fewer."
        )
    require_few_combinations(dict(zip(factors, counts, strict=True)), pairs)
    return pairs


def _means(experiments: Experiments, goal: str) -> _Sample:
    means = np.nanmean(experiments.responses, axis=1)
    return _Sample(experiments.array, means, experiments.places, larger_is_better=goal == "larger")


def _signal_to_noise_ratios(experiments: Experiments, goal: str) -> _Sample:
    ratios = []
    first_rows = []
    for rows in _replicate_rows(experiments):
        responses = experiments.responses[rows].ravel()
        ratios.append(signal_to_noise(responses[~np.isnan(responses)], goal))
        first_rows.append(rows[0])
    return _Sample(
        array=experiments.array[first_rows],
        values=np.array(ratios),
        places=[experiments.places[row] for row in first_rows],
        larger_is_better=True,
    )


def _replicate_rows(experiments: Experiments) -> list[list[int]]:
    """Lists the rows of each experiment.

    With one column of responses, rows with the same levels are each other's replicates.
    """
    if experiments.responses.shape[1] > 1:
        return [[row] for row in range(len(experiments.array))]
    rows_by_levels: dict[tuple[int, ...], list[int]] = {}
    for row, levels in enumerate(experiments.array.tolist()):
        rows_by_levels.setdefault(tuple(levels), []).append(row)
    return list(rows_by_levels.values())


def _why_undefined(ratios: _Sample, goal: str) -> str | None:
    """Names the first experiment that has no signal-to-noise ratio, if there is one."""
    for ratio, place in zip(ratios.values, ratios.places, strict=True):
        if not math.isfinite(ratio):
            return f"{place} has no signal-to-noise ratio: `{goal}` needs {_GOALS[goal]}."
    return None


def _response_tables(
    experiments: Experiments,
    samples: dict[str, _Sample],
    models: dict[str, list[Effect]],
    goal: str,
) -> dict[str, pd.DataFrame]:
    tables = {name: _response_table(experiments, samples[name], models[name]) for name in samples}
    if goal == "nominal":  # no mean is best, so the steadiest levels are
        tables["mean"]["best"] = False
        if "sn" in tables:
            tables["mean"]["best"] = tables["sn"]["best"]
    return tables


def _response_table(experiments: Experiments, sample: _Sample, model: list[Effect]) -> pd.DataFrame:
    table = response_table(
        experiments.levels, sample.array, sample.values, larger_is_better=sample.larger_is_better
    )
    has_pairs = any(len(effect) > 1 for effect in model)
    if not has_pairs and anova.is_orthogonal(sample.array):
        return table

    # Here the means mislead. For example, losing a poor row would flatter each of its levels.
    merits = sample.values if sample.larger_is_better else -sample.values
    best_levels = _best_levels(sample.array, merits, model)
    is_best = []
    for levels, best_level in zip(experiments.levels.values(), best_levels, strict=True):
        is_best.append(np.arange(len(levels)) == best_level)
    table["best"] = np.concatenate(is_best)
    return table


def _best_levels(array: Ints, merits: Floats, model: list[Effect]) -> list[int]:
    """Gives the levels at which the model predicts most. A pooled factor has no part in that model,
    so its level is the best in a fit of all factors."""
    pairs = [effect for effect in model if len(effect) > 1]
    levels = best_by_fit(array, merits, pairs)
    modelled = [effect[0] for effect in model if len(effect) == 1]
    renumbered = [tuple(modelled.index(factor) for factor in pair) for pair in pairs]
    by_model = best_by_fit(array[:, modelled], merits, renumbered)
    for factor, level in zip(modelled, by_model, strict=True):
        levels[factor] = level
    return levels


def _predictions(
    experiments: Experiments,
    samples: dict[str, _Sample],
    models: dict[str, list[Effect]],
    best: Params,
) -> dict[str, anova.Prediction]:
    """Predicts each statistic at the best levels, if there are any."""
    if not best:
        return {}
    levels = [experiments.levels[factor].index(level) for factor, level in best.items()]
    return {
        name: anova.predict(sample.array, sample.values, levels, models[name])
        for name, sample in samples.items()
    }


def _balance_warnings(array: Ints) -> list[str]:
    if not anova.is_orthogonal(array):
        return [
            "the table is not balanced: the factors' levels do not meet equally often. A level's "
            "mean then holds some of the other factors' effects; the ANOVA and the best levels "
            "allow for that."
        ]
    if any(is_uneven(column) for column in array.T):
        return ["the table is not balanced: some levels have more rows than others."]
    return []


def _outlier_warnings(experiments: Experiments, means: Floats, pairs: list[Effect]) -> list[str]:
    with_far_mean = anova.outlier(experiments.array, means, pairs)
    with_far_replicate = _row_with_far_replicate(experiments.responses)
    warnings = []
    for row in dict.fromkeys([with_far_mean, with_far_replicate]):
        if row is None:
            continue
        place = experiments.places[row]
        shown = ", ".join(f"{value:.10g}" for value in experiments.responses[row][:10])
        warnings.append(f"{place} is far out of line, at {shown}. Check it for a typo.")
    return warnings


def _row_with_far_replicate(responses: Floats) -> int | None:
    """Finds the row that alone has a response far from its other responses."""
    row_count, replicates = responses.shape
    distances = np.abs(responses - np.nanmedian(responses, axis=1, keepdims=True))
    positive_distances = distances[distances > 0]
    if replicates <= 2 or len(positive_distances) <= row_count:
        return None
    is_far = np.nanmax(distances, axis=1) > 2 * anova.FAR * np.median(positive_distances)
    if is_far.sum() != 1:
        return None
    return int(is_far.argmax())


def _confounding_warnings(
    experiments: Experiments, effects: list[Effect], anova_table: pd.DataFrame
) -> list[str]:
    """Warns of the effects that have fewer degrees of freedom than their levels call for."""
    freedoms = [len(levels) - 1 for levels in experiments.levels.values()]
    names = []
    for effect, name, freedom in zip(
        effects, anova_table["source"], anova_table["df"], strict=False
    ):
        if freedom < math.prod(freedoms[factor] for factor in effect):
            names.append(name)
    if not names:
        return []
    return [f"the effects of {', '.join(names)} cannot be told from the others'."]
