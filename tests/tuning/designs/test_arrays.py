import itertools
import math

import numpy as np
import optuna
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.l16 import papers_table
from tuning import InputError, TaguchiSampler
from tuning.designs.arrays import MAX_ROWS, orthogonal_array

PAPER = papers_table()
LEVELS = {name: sorted(set(PAPER[name])) for name in ("N", "S", "L", "b")}


def assert_orthogonal(array, levels):
    """Pairs appear in proportion, which is equally often where there is no dummy level."""
    assert [len(set(column)) for column in array.T] == list(levels)
    for a, b in itertools.combinations(array.T, 2):
        pairs = np.histogram2d(a, b, [a.max() + 1, b.max() + 1])[0]
        assert (len(array) * pairs == np.outer(np.bincount(a), np.bincount(b))).all()


@pytest.mark.parametrize(
    ("levels", "rows"),
    [
        *[([2] * 3, 4), ([2] * 7, 8), ([3] * 4, 9), ([2] * 11, 12), ([2] * 15, 16), ([4] * 5, 16)],
        *[([2] + [3] * 7, 18), ([5] * 6, 25), ([3] * 13, 27), ([2] * 31, 32), ([2] * 63, 64)],
        *[([4] * 21, 64), ([8] * 9, 64), ([7] * 8, 49), ([2] + [5] * 11, 50), ([3] * 40, 81)],
        *[([4] + [2] * 4, 8), ([2] * 9 + [4] * 2, 16), ([8] + [2] * 8, 16), ([6] + [3] * 6, 18)],
        *[([9] + [3] * 9, 27), ([2] + [4] * 9, 32), ([8] + [4] * 16, 64), ([2, 3], 6), ([7], 7)],
        *[([2] * 11 + [3] * 12, 36), ([2] * 4 + [3] * 13, 36), ([12] + [3] * 12, 36)],
        *[([2] + [3] * 25, 54), ([6] + [3] * 24, 54)],
    ],
    ids=str,
)
def test_the_standard_arrays_are_balanced_and_of_strength_two(levels, rows):
    array = orthogonal_array(levels)
    assert len(array) == rows
    assert_orthogonal(array, levels)
    assert all(np.ptp(np.bincount(column)) == 0 for column in array.T)


@pytest.mark.parametrize(("levels", "rows"), [([2, 3, 3, 3], 9), ([3, 2, 2], 8), ([5, 4, 3], 25)])
def test_dummy_levels_keep_an_array_small(levels, rows):
    assert len(orthogonal_array(levels)) == rows


@settings(max_examples=200)
@given(st.lists(st.integers(2, 8), min_size=1, max_size=9))
def test_any_levels_get_an_orthogonal_array_no_larger_than_all_combinations(levels):
    array = orthogonal_array(levels)
    assert_orthogonal(array, levels)
    assert len(array) <= min(math.prod(levels), 64)


def test_an_array_can_be_asked_for_by_size():
    assert_orthogonal(orthogonal_array([3] * 5, 18), [3] * 5)
    with pytest.raises(InputError, match=r"no L9 for 5 factors.*smallest array is L16"):
        orthogonal_array([3] * 5, 9)


def test_a_design_that_is_too_large_is_refused():
    with pytest.raises(InputError, match=f"too large.*{MAX_ROWS} rows"):
        orthogonal_array([20, 20])


def papers_objective(trial):
    row = {name: trial.suggest_int(name, 1, 50) for name in LEVELS}
    matches = PAPER[(PAPER[list(row)] == pd.Series(row)).all(axis=1)]
    return matches["mean_profit"].mean() if len(matches) else 0.0


def test_in_plain_optuna_the_sampler_gives_the_papers_tables_2_and_3():
    sampler = TaguchiSampler(LEVELS)
    study = optuna.create_study(sampler=sampler, direction="maximize")
    study.enqueue_trial({"N": 1, "S": 1, "L": 1, "b": 1})
    study.optimize(papers_objective, n_trials=100)
    assert [trial.params for trial in study.trials[1:]] == PAPER[list(LEVELS)].to_dict("records")

    table = sampler.response_table(study)
    factors = table.groupby("factor", sort=False).first()
    assert factors["delta"].tolist() == pytest.approx([3.27, 1.99, 14.00, 1.67], abs=0.011)
    assert factors["rank"].tolist() == [2, 3, 1, 4]
    assert table.query("factor == 'L'")["mean"].tolist() == pytest.approx(
        [7641.18, 7655.18, 7652.27, 7648.72], abs=0.011
    )
    assert table.query("best")["level"].tolist() == [40, 3, 3, 30]


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda trial: trial.suggest_int("n", 1, 50), "Did you mean 'N'"),
        (lambda trial: trial.suggest_int("N", 1, 5), "the level 20 is not in"),
    ],
)
def test_an_objective_that_disagrees_with_the_levels_is_refused(objective, message):
    with pytest.raises(InputError, match=message):
        optuna.create_study(sampler=TaguchiSampler(LEVELS)).optimize(objective)
