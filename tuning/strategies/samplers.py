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
from tuning.designs.effects import Effect, interactions_of, require_few_combinations
from tuning.designs.linear_graphs import array_with
from tuning.designs.response import response_table
from tuning.space.parameter import Floats, Ints
from tuning.strategies.optuna_bridge import was_enqueued

LATER_ARRAYS = (36, 54)  # the sizes that early releases did not have


class RowSampler(optuna.samplers.BaseSampler):
    """An Optuna sampler that gives trial k the row k, not counting enqueued trials.

    `optimize` stops after the last row.

    Args:
        rows: the configurations, in order.
    """

    def __init__(self, rows: Sequence[Mapping[str, Any]]) -> None:
        self.rows = list(rows)
        # Optuna asks for each parameter apart, so the latest trial's row is remembered.
        self._latest_trial: tuple[str, int] | None = None
        self._latest_row = 0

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
        row = self.rows[self._row_of(study, trial)]
        if param_name not in row:
            raise unknown("factor", param_name, row)
        level = row[param_name]
        if _is_out_of_range(level, param_distribution):
            raise InputError(f"{param_name}: the level {level} is not in {param_distribution}.")
        return level

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        if not was_enqueued(trial) and self._row_of(study, trial) == len(self.rows) - 1:
            with suppress(RuntimeError):  # outside `optimize` there is no loop to stop
                study.stop()

    def _row_of(self, study: optuna.Study, trial: FrozenTrial) -> int:
        if self._latest_trial != (study.study_name, trial.number):
            earlier_trials = study.get_trials(deepcopy=False)[: trial.number]
            self._latest_row = len(_not_enqueued(earlier_trials)) % len(self.rows)
            self._latest_trial = (study.study_name, trial.number)
        return self._latest_row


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
        counts = [len(values) for values in self._levels.values()]
        if not counts or min(counts) < 2:
            raise InputError("an orthogonal array needs factors, each with two or more levels.")
        self._interactions = interactions_of(list(levels), interactions)
        require_few_combinations(dict(zip(levels, counts, strict=True)), self._interactions)
        size = size_of_array(array)
        if size is None and not interactions:
            size = _default_size(counts)
        self._array = array_with(counts, self._interactions, size)
        super().__init__([self._configuration_of(row) for row in self._array.tolist()])

    def response_table(self, study: optuna.Study) -> pd.DataFrame:
        """For each `factor` and `level`: the `mean`, the factor's `delta` and `rank`, and `best`.

        A row without a completed trial is filled in from the other rows' effects. Factors
        that interact get the levels that are best together.
        """
        return response_table(
            self._levels,
            self._array,
            self._means(study),
            self._interactions,
            larger_is_better=study.direction == optuna.study.StudyDirection.MAXIMIZE,
        )

    def _configuration_of(self, row: list[int]) -> dict[str, Any]:
        """Turns a row of the array, which numbers the levels, into the levels themselves."""
        configuration = {}
        for name, number in zip(self._levels, row, strict=True):
            configuration[name] = self._levels[name][number]
        return configuration

    def _means(self, study: optuna.Study) -> Floats:
        """Gives the mean value of each row's completed trials, or NaN if it has none."""
        values_by_row: dict[int, list[float]] = {}
        for position, trial in enumerate(_not_enqueued(study.get_trials(deepcopy=False))):
            if trial.state == TrialState.COMPLETE and trial.value is not None:
                values_by_row.setdefault(position % len(self.rows), []).append(trial.value)
        means = np.full(len(self.rows), np.nan)
        for row, values in values_by_row.items():
            means[row] = np.mean(values)
        return means


def smallest_sampler(
    levels: Mapping[str, Sequence[Any]], array: str | None, interactions: Sequence[Any]
) -> TaguchiSampler:
    """Makes a `TaguchiSampler` that may also take one of `LATER_ARRAYS` without being asked to.

    Args:
        levels: each factor's levels, by its name.
        array: a certain size, such as `"L18"`, or None for the smallest.
        interactions: pairs of factors to keep clear of the main effects.
    """
    sampler = TaguchiSampler(levels, array=array, interactions=interactions)
    if array is not None or interactions:
        return sampler
    counts = [len(values) for values in levels.values()]
    smallest_size = len(arrays.orthogonal_array(counts))
    if len(sampler.rows) == smallest_size:
        return sampler
    return TaguchiSampler(levels, array=f"L{smallest_size}")


def design_in(sampler: TaguchiSampler) -> tuple[Ints, list[Effect]]:
    """Gives a sampler's array and its interactions, which are no part of its public interface."""
    return sampler._array, sampler._interactions


def size_of_array(array: str | None) -> int | None:
    """Reads the number of rows in an array's name, such as 18 in `L18`. No name gives None."""
    if array is None:
        return None
    if not re.fullmatch(r"L\d{1,6}", array):
        raise InputError(f"an array is named like 'L18'; found {excerpt(array)}.")
    return int(array.removeprefix("L"))


def _default_size(counts: list[int]) -> int | None:
    """Finds the smallest array for so many levels, of the sizes that every release has had.

    Optuna stores trials and not their sampler, so the same levels must keep their rows.
    """
    for size in arrays.sizes_for(counts):
        is_full_factorial = size == math.prod(counts)
        if size in LATER_ARRAYS and not is_full_factorial:
            continue
        if arrays.of_size(counts, size) is not None:
            return size
    return None


def _is_out_of_range(level: Any, distribution: BaseDistribution) -> bool:
    if not isinstance(distribution, IntDistribution | FloatDistribution):
        return False
    if not distribution.low <= level <= distribution.high:
        return True
    return isinstance(distribution, IntDistribution) and level != int(level)


def _not_enqueued(trials: list[FrozenTrial]) -> list[FrozenTrial]:
    return [trial for trial in trials if not was_enqueued(trial)]
