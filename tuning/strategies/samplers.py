"""Optuna samplers that go through a fixed table of configurations, row by row."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from swarmtune.errors import InputError, excerpt, unknown
from tuning.designs import arrays
from tuning.designs.effects import interactions_of, require_few_combinations
from tuning.designs.linear_graphs import array_with
from tuning.designs.response import response_table
from tuning.space.parameter import Floats
from tuning.strategies.optuna_bridge import was_enqueued

LATER_ARRAYS = (36, 54)


class RowSampler(optuna.samplers.BaseSampler):
    """Trial k gets row k, not counting enqueued trials. `optimize` stops after the last row."""

    def __init__(self, rows: Sequence[Mapping[str, Any]]) -> None:
        self.rows = list(rows)
        self._latest: tuple[object, int] = (None, 0)

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        row = self.rows[self._position(study, trial) % len(self.rows)]
        if param_name not in row:
            raise unknown("factor", param_name, row)
        level = row[param_name]
        if isinstance(param_distribution, IntDistribution | FloatDistribution):
            low, high = param_distribution.low, param_distribution.high
            is_whole = isinstance(param_distribution, IntDistribution)
            if not low <= level <= high or (is_whole and level != int(level)):
                raise InputError(f"{param_name}: the level {level} is not in {param_distribution}.")
        return level

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        if _has_row(trial) and (self._position(study, trial) + 1) % len(self.rows) == 0:
            with suppress(RuntimeError):  # outside `optimize` there is no loop to stop
                study.stop()

    def _position(self, study: optuna.Study, trial: FrozenTrial) -> int:
        key, position = self._latest
        if key != (study.study_name, trial.number):
            position = sum(map(_has_row, study.get_trials(deepcopy=False)[: trial.number]))
            self._latest = (study.study_name, trial.number), position
        return position


class TaguchiSampler(RowSampler):
    """An Optuna sampler of the rows of an orthogonal array. It ends `optimize` after the last.

    Args:
        levels: each factor's levels, by the name that the objective suggests it under.
        array: a certain size, such as `"L18"`. By default it is the smallest that holds the levels,
            except that L36 and L54 have to be named if there are no interactions.
        interactions: pairs of factors, such as `[("x", "y")]`, to keep clear of the main effects.

    Attributes:
        rows: the configurations, in order.

    Example:
        import optuna
        import tuning

        sampler = tuning.TaguchiSampler({"x": [1, 4, 7], "y": [1, 2, 3]})
        study = optuna.create_study(sampler=sampler)
        study.optimize(lambda t: (t.suggest_int("x", 0, 9) - 4) ** 2 + t.suggest_int("y", 1, 3))
        print(sampler.response_table(study).query("best")["level"].tolist())  # [4, 1]
    """

    def __init__(
        self,
        levels: Mapping[str, Sequence[Any]],
        *,
        array: str | None = None,
        interactions: Sequence[str | Sequence[str]] = (),
    ) -> None:
        self._levels = {name: list(values) for name, values in levels.items()}
        if not levels or min(map(len, self._levels.values())) < 2:
            raise InputError("an orthogonal array needs factors, each with two or more levels.")
        counts = [len(values) for values in self._levels.values()]
        self._interactions = interactions_of(list(levels), interactions)
        require_few_combinations(dict(zip(levels, counts, strict=True)), self._interactions)
        rows = rows_of(array) if array is not None or interactions else _usual_rows(counts)
        self._array = array_with(counts, self._interactions, rows)
        factors = self._levels.items()
        super().__init__(
            [
                {name: values[k] for (name, values), k in zip(factors, row, strict=True)}
                for row in self._array.tolist()
            ]
        )

    def response_table(self, study: optuna.Study) -> pd.DataFrame:
        """For each `factor` and `level`: the `mean`, the factor's `delta` and `rank`, and `best`.

        A row without a completed trial is filled in from the other rows' effects. Factors
        that interact get the levels that are best together.
        """
        larger = study.direction == optuna.study.StudyDirection.MAXIMIZE
        return response_table(
            self._levels,
            self._array,
            self._means(study),
            self._interactions,
            larger_is_better=larger,
        )

    def _means(self, study: optuna.Study) -> Floats:
        values: list[list[float]] = [[] for _ in self.rows]
        for position, trial in enumerate(filter(_has_row, study.get_trials(deepcopy=False))):
            if trial.state == TrialState.COMPLETE and trial.value is not None:
                values[position % len(values)].append(trial.value)
        return np.array([np.mean(row) if row else np.nan for row in values])


def smallest_sampler(
    levels: Mapping[str, Sequence[Any]], array: str | None, interactions: Sequence[Any]
) -> TaguchiSampler:
    """Without an `array`, it may take any size."""
    sampler = TaguchiSampler(levels, array=array, interactions=interactions)
    if array is not None or interactions:
        return sampler
    rows = len(arrays.orthogonal_array([len(values) for values in levels.values()]))
    return sampler if rows == len(sampler.rows) else TaguchiSampler(levels, array=f"L{rows}")


def rows_of(array: str | None) -> int | None:
    if array is not None and not re.fullmatch(r"L\d{1,6}", array):
        raise InputError(f"an array is named like 'L18'; found {excerpt(array)}.")
    return None if array is None else int(array[1:])


def _usual_rows(counts: list[int]) -> int | None:
    """Optuna stores trials and not their sampler, so the same levels must keep their rows."""
    sizes = (n for n in arrays.sizes_for(counts) if n not in LATER_ARRAYS or n == math.prod(counts))
    return next((n for n in sizes if arrays.of_size(counts, n) is not None), None)


def _has_row(trial: FrozenTrial) -> bool:
    return not was_enqueued(trial)
