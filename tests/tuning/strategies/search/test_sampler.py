"""SearchSampler on its own, in plain Optuna."""

import math
import pickle

import numpy as np
import optuna
import pytest

from tuning import SearchSampler


def miss(params):
    inner = (params["x"] - 2) ** 2 / 9 if params["kind"] == "b" else 1
    return math.log10(params["rate"] / 0.01) ** 2 + inner


def objective(trial):
    trial.suggest_float("rate", 1e-4, 1, log=True)
    trial.suggest_int("even", 0, 10, step=2)
    trial.suggest_float("fixed", 1, 1)
    if trial.suggest_categorical("kind", ["a", "b", None]) == "b":
        trial.suggest_float("x", -5, 5, step=0.1)
    return miss(trial.params) + np.random.default_rng(trial.number).normal(0, 0.1)


def optimized(objective, trials, direction="minimize", seed=1, **options):
    study = optuna.create_study(sampler=SearchSampler(seed=seed), direction=direction)
    study.optimize(objective, trials, **options)
    return study


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_finds_the_optimum_of_a_noisy_conditional_objective(direction, sign):
    study = optimized(lambda trial: sign * objective(trial), 90, direction)
    assert miss(study.sampler.recommend(study)) < 0.1


def test_a_seed_gives_the_same_trials():
    first, same, other = (
        [trial.params for trial in optimized(objective, 20, seed=seed).trials] for seed in (1, 1, 2)
    )
    assert first == same != other


def test_failed_pruned_and_infinite_trials_mark_their_region():
    def cliffs(trial):
        x = trial.suggest_float("x", 0, 1)
        if x < 0.2:
            raise ZeroDivisionError
        if x < 0.4:
            raise optuna.TrialPruned
        return -math.inf if x < 0.6 else x

    study = optimized(cliffs, 60, catch=ZeroDivisionError)
    assert 0.6 <= study.sampler.recommend(study)["x"] < 0.7
    assert np.mean([trial.params["x"] < 0.6 for trial in study.trials[30:]]) < 0.3


def test_ranges_may_depend_on_other_parameters_and_trials_may_run_in_threads():
    def nested(trial):
        high = trial.suggest_int("high", 1, 20)
        return trial.suggest_int("x", 0, high) - high

    study = optimized(nested, 30, n_jobs=2)
    assert [t.params["x"] <= t.params["high"] for t in study.trials] == [True] * 30


def test_it_can_be_pickled_and_goes_on_with_a_stored_study(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = optuna.create_study(storage=storage, study_name="s", sampler=SearchSampler(seed=1))
    study.optimize(objective, 12)
    sampler = pickle.loads(pickle.dumps(study.sampler))
    optuna.load_study(storage=storage, study_name="s", sampler=sampler).optimize(objective, 3)
    unbroken = optuna.create_study(sampler=SearchSampler(seed=1))
    unbroken.optimize(objective, 15)
    assert [trial.params for trial in study.trials] == [trial.params for trial in unbroken.trials]


def test_it_refuses_two_objectives_and_an_early_recommendation():
    study = optuna.create_study(sampler=SearchSampler(), directions=["minimize"] * 2)
    with pytest.raises(ValueError, match="one objective"):
        study.ask().suggest_float("x", 0, 1)
    with pytest.raises(ValueError, match=r"no trial .* has completed"):
        SearchSampler().recommend(optuna.create_study())
