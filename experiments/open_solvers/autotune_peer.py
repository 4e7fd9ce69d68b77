"""Runs cpsat-autotune for some seconds, and prints its parameters. It needs none of our code.

This is its `tune_time_to_optimal` with its defaults, but with one thread and a limit on time.
Its version 0.6 needs an OR-Tools before 9.15.
Usage: autotune_peer.py MODEL SECONDS CUTOFF
"""

import logging
import sys
import time
from pathlib import Path

import optuna
from cpsat_autotune.caching_solver import CachingScorer
from cpsat_autotune.cpsat_parameters import CPSAT_PARAMETER_SUGGESTIONS
from cpsat_autotune.metrics import MinTimeToOptimal
from cpsat_autotune.objective import OptunaCpSatStrategy
from cpsat_autotune.parameter_space import CpSatParameterSpace
from google.protobuf import text_format
from ortools.sat.python import cp_model


def main() -> None:
    _, file, seconds, cutoff = sys.argv
    deadline = time.monotonic() + float(seconds)
    logging.disable()
    model = cp_model.CpModel()
    text_format.Parse(Path(file).read_text(), model.proto)
    space = CpSatParameterSpace(CPSAT_PARAMETER_SUGGESTIONS)
    space.drop_parameter("binary_minimization_algorithm")  # 9.15 lacks some of its values
    space.filter_applicable_parameters([model])
    scorer = CachingScorer(model, MinTimeToOptimal(float(cutoff)), {"num_workers": 1})
    scorer.evaluate({}, 30)
    objective = OptunaCpSatStrategy(
        space, scorer=scorer, n_samples_for_trial=10, n_samples_for_verification=30
    )
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=1))
    study.enqueue_trial(space.get_default_params_for_optuna())
    study.optimize(objective, timeout=deadline - time.monotonic())
    for name, value in objective.best_params().params.items():
        print(f"{name}: {str(value).lower()}")


if __name__ == "__main__":
    main()
