"""Tuners with fidelities. They know no instances, so a trial is a mean over the same few blocks."""

import json
import os
import statistics
import sys
from pathlib import Path

import numpy as np
import optuna

from experiments.tuners.optuna_peers import draw_blocks, suggested
from experiments.tuners.outside_peers import job_of, serve
from experiments.tuners.tasks import TuningTask
from solvers.parameters import Params

ETA = 3  # the usual factor between two fidelities
_SCRIPT = Path(__file__).parents[1] / "tuners" / "with_fidelities.py"


def dehb(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives DEHB's best trial at its highest fidelity."""
    return _outside("dehb", task, budget, seed)


def smac(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives the incumbent of SMAC3's `MultiFidelityFacade`."""
    return _outside("smac", task, budget, seed)


def hyperband(task: TuningTask, budget: int, seed: int) -> Params:
    """Gives the best trial of TPE with Optuna's `HyperbandPruner`.

    A trial that goes on pays only for what it adds, as if its runs had never stopped.
    """
    assert task.fidelities
    _, low, high = task.fidelities
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    pruner = optuna.pruners.HyperbandPruner(int(low), int(high), ETA)
    sampler = optuna.samplers.TPESampler(seed=seed)
    # The name decides each trial's bracket.
    study = optuna.create_study(study_name=f"seed {seed}", sampler=sampler, pruner=pruner)
    study.enqueue_trial(task.start())
    blocks = draw_blocks(task, _blocks_of_a_trial(task, budget), np.random.default_rng(seed))
    steps = [*(int(low * ETA**k) for k in range(64) if low * ETA**k < high), int(high)]

    left = float(budget)
    by_mean: dict[float, Params] = {}
    while left >= len(blocks):
        trial = study.ask()
        params = suggested(task, trial)
        for step in steps:
            mean = statistics.mean(task.value(params, *block, step) for block in blocks)
            trial.report(mean, step)
            if step < high and trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
        else:
            study.tell(trial, mean)
            by_mean.setdefault(mean, params)
        left -= len(blocks) * step / high
    return by_mean[min(by_mean)]


def _blocks_of_a_trial(task: TuningTask, budget: int) -> int:
    """A full trial takes at most a thirtieth of the budget, as it does for TPE."""
    return max(min(len(task.train), budget // 30), 1)


def _outside(peer: str, task: TuningTask, budget: int, seed: int) -> Params:
    assert task.fidelities
    rng = np.random.default_rng(seed)
    places = rng.permutation(len(task.train))[: _blocks_of_a_trial(task, budget)].tolist()
    job = job_of(task, budget, seed) | {
        "peer": peer,
        "fidelities": [task.fidelities.low, task.fidelities.high],
        "blocks": [[place, int(rng.integers(2**31))] for place in places],
    }
    command = [os.environ.get("SMAC_PYTHON", sys.executable), str(_SCRIPT)]
    return serve(task, budget, command, {"job.json": json.dumps(job)})[0]
