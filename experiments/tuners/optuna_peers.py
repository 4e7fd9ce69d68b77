"""Optuna as its documentation sets it up for many instances: a trial is a mean over them."""

import statistics
import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import optuna
from optuna.samplers import BaseSampler
from scipy.stats import rankdata, wilcoxon

from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params
from tuning.strategies.optuna_bridge import suggest

BLOCKS = 5  # of a trial with two objectives


class _Block(NamedTuple):
    instance: Any
    seed: int


def tpe(task: TuningTask, runs: int, seed: int) -> Params:
    """Gives the best trial of TPE."""
    return _tune(task, runs, seed, optuna.samplers.TPESampler(seed=seed), racing=False)


def tpe_wilcoxon(task: TuningTask, runs: int, seed: int) -> Params:
    """Gives the best trial of TPE, with Wilcoxon's pruner ending bad trials early."""
    with patch("scipy.stats.wilcoxon", quick_wilcoxon):
        return _tune(task, runs, seed, optuna.samplers.TPESampler(seed=seed), racing=True)


def random(task: TuningTask, runs: int, seed: int) -> Params:
    """Gives the best of random trials."""
    return _tune(task, runs, seed, optuna.samplers.RandomSampler(seed=seed), racing=False)


def tpe_front(task: TuningTask, runs: int, seed: int) -> list[Params]:
    """Gives the front of TPE."""
    return _front(task, runs, seed, optuna.samplers.TPESampler(seed=seed))


def nsga_front(task: TuningTask, runs: int, seed: int) -> list[Params]:
    """Gives the front of NSGA-II. Its usual population of 50 would have only two generations."""
    return _front(task, runs, seed, optuna.samplers.NSGAIISampler(population_size=15, seed=seed))


def quick_wilcoxon(differences: Any, **options: Any) -> Any:
    """Gives SciPy's p-value as the pruner asks for it. With ties, SciPy takes up to a second."""
    if len(differences) > 13:  # from here on SciPy does not go through all signs
        return wilcoxon(differences, **options)
    ranks = rankdata(np.abs(differences))
    sums = np.zeros(1)
    for rank in ranks[differences != 0]:
        sums = np.concatenate([sums, sums + rank])
    return SimpleNamespace(pvalue=np.mean(sums >= ranks[differences > 0].sum()))


def _tune(task: TuningTask, runs: int, seed: int, sampler: BaseSampler, racing: bool) -> Params:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with warnings.catch_warnings(action="ignore"):  # it is marked as experimental
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    study.enqueue_trial(task.start())
    count = len(task.train)
    if not racing:  # else a small budget would all go to the ten random trials that TPE starts with
        count = min(count, runs // 30)
    rng = np.random.default_rng(seed)
    blocks = draw_blocks(task, count, rng)

    by_mean: dict[float, Params] = {}  # the trials that were not pruned; of equal ones, the first
    while runs >= count:
        trial = study.ask()
        params = suggested(task, trial)
        gaps = []
        for step in rng.permutation(count).tolist():
            block = blocks[step]
            gap = task.value(params, block.instance, block.seed)
            gaps.append(gap)
            trial.report(gap, step)
            if racing and trial.should_prune():
                break
        else:
            by_mean.setdefault(statistics.mean(gaps), params)
        study.tell(trial, statistics.mean(gaps))
        runs -= len(gaps)
    return by_mean[min(by_mean)]


def _front(task: TuningTask, runs: int, seed: int, sampler: BaseSampler) -> list[Params]:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=sampler, directions=["minimize", "minimize"])
    study.enqueue_trial(task.start())
    blocks = draw_blocks(task, BLOCKS, np.random.default_rng(seed))
    tried = []
    for _ in range(runs // BLOCKS):
        trial = study.ask()
        params = suggested(task, trial)
        tried.append(params)
        costs = [task.value(params, block.instance, block.seed) for block in blocks]
        study.tell(trial, np.mean(costs, axis=0).tolist())
    return [tried[trial.number] for trial in study.best_trials]


def draw_blocks(task: TuningTask, count: int, rng: np.random.Generator) -> list[_Block]:
    """Gives so many different training instances, each with a seed."""
    places = rng.permutation(len(task.train))[:count]
    return [_Block(task.train[place], int(rng.integers(2**31))) for place in places]


def suggested(task: TuningTask, trial: optuna.Trial) -> Params:
    """Gives a trial's configuration."""
    parameters = task.space.parameters
    return task.space.configuration(lambda name: suggest(trial, name, parameters[name].domain))
