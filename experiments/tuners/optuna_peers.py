"""Optuna as its documentation sets it up for many instances: a trial is a mean over them."""

import statistics
import warnings
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np
import optuna
from scipy.stats import rankdata, wilcoxon

from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params
from tuning.strategies.optuna_bridge import suggest

BLOCKS = 5  # of a trial with two objectives


def tpe(task: TuningTask, runs: int, seed: int) -> Params:
    return _tune(task, runs, seed, optuna.samplers.TPESampler(seed=seed), racing=False)


def tpe_wilcoxon(task: TuningTask, runs: int, seed: int) -> Params:
    with patch("scipy.stats.wilcoxon", quick_wilcoxon):
        return _tune(task, runs, seed, optuna.samplers.TPESampler(seed=seed), racing=True)


def random(task: TuningTask, runs: int, seed: int) -> Params:
    return _tune(task, runs, seed, optuna.samplers.RandomSampler(seed=seed), racing=False)


def tpe_front(task: TuningTask, runs: int, seed: int) -> list[Params]:
    return _front(task, runs, seed, optuna.samplers.TPESampler(seed=seed))


def nsga_front(task: TuningTask, runs: int, seed: int) -> list[Params]:
    """Its usual population of 50 would have only two generations."""
    return _front(task, runs, seed, optuna.samplers.NSGAIISampler(population_size=15, seed=seed))


def quick_wilcoxon(differences: Any, **options: Any) -> Any:
    """SciPy's p-value as the pruner asks for it. With ties, SciPy's own takes up to a second."""
    if len(differences) > 13:  # from here on SciPy does not go through all signs
        return wilcoxon(differences, **options)
    ranks, sums = rankdata(np.abs(differences)), np.zeros(1)
    for rank in ranks[differences != 0]:
        sums = np.concatenate([sums, sums + rank])
    return SimpleNamespace(pvalue=np.mean(sums >= ranks[differences > 0].sum()))


def _tune(
    task: TuningTask, runs: int, seed: int, sampler: optuna.samplers.BaseSampler, racing: bool
) -> Params:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with warnings.catch_warnings(action="ignore"):  # it is marked as experimental
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    study, chance = optuna.create_study(sampler=sampler, pruner=pruner), np.random.default_rng(seed)
    study.enqueue_trial(task.start())
    # Without pruning, a small budget would all go to the ten random trials that TPE starts with.
    count = len(task.train) if racing else min(len(task.train), runs // 30)
    blocks = [(k, int(chance.integers(2**31))) for k in chance.permutation(len(task.train))[:count]]
    finished: list[tuple[float, Params]] = []
    while runs >= count:
        trial = study.ask()
        params, gaps = _suggested(task, trial), []
        for step in chance.permutation(count).tolist():
            gaps.append(task.value(params, task.train[blocks[step][0]], blocks[step][1]))
            trial.report(gaps[-1], step)
            if racing and trial.should_prune():
                break
        else:
            finished.append((statistics.mean(gaps), params))
        study.tell(trial, statistics.mean(gaps))
        runs -= len(gaps)
    return min(finished, key=lambda entry: entry[0])[1]


def _front(
    task: TuningTask, runs: int, seed: int, sampler: optuna.samplers.BaseSampler
) -> list[Params]:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * 2)
    study.enqueue_trial(task.start())
    chance, tried = np.random.default_rng(seed), []
    blocks = [
        (k, int(chance.integers(2**31))) for k in chance.permutation(len(task.train))[:BLOCKS]
    ]
    for _ in range(runs // BLOCKS):
        tried.append(_suggested(task, trial := study.ask()))
        costs = [task.value(tried[-1], task.train[k], own) for k, own in blocks]
        study.tell(trial, np.mean(costs, axis=0).tolist())
    return [tried[trial.number] for trial in study.best_trials]


def _suggested(task: TuningTask, trial: optuna.Trial) -> Params:
    parameters = task.space.parameters
    return task.space.configuration(lambda name: suggest(trial, name, parameters[name].domain))
