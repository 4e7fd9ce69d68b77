"""What instances' features are worth to the search, on a mixed set and on a uniform one.

python -m experiments.features [--repetitions 20]

Each repetition draws a simulated solver of its own, and tunes it with and without features.
"""

import argparse
import dataclasses
import itertools

import numpy as np

from experiments.tuners import ours, simulated
from tuning.cli.terminal import echo_table
from tuning.study.features import standardised

PARAMETERS = 8
LUCKS = (0.1, 0.4)
IS_TIMED = {"time": True, "gap": False}
IS_MIXED = {"mixed": True, "uniform": False}
RUNS = 200  # or for a time, so many times the defaults' usual time


def log_ratio(is_mixed: bool, is_timed: bool, luck: float, seed: int) -> float:
    """Gives the log of the recommendation's true mean cost with features, over that without.

    Args:
        is_mixed: whether the instances are of two families.
        is_timed: whether the objective is a time to solve, or else a gap.
        luck: the standard deviation of a run's logarithm.
        seed: that of the solver and of the search.
    """
    solver = simulated.Simulated(PARAMETERS, is_mixed, seed, luck)
    plain = solver.task(is_timed)
    informed = dataclasses.replace(plain, features=standardised(solver.features[plain.train]))
    budget = RUNS
    if is_timed:
        budget *= simulated.USUAL_TIME
    with_features = solver.slowdown(ours.search(informed, budget, seed))
    without_features = solver.slowdown(ours.search(plain, budget, seed))
    return float(np.log(with_features / without_features))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first repetition's seed")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.repetitions)
    rows = []
    for objective, mix, luck in itertools.product(IS_TIMED, IS_MIXED, LUCKS):
        logs = [log_ratio(IS_MIXED[mix], IS_TIMED[objective], luck, seed) for seed in seeds]
        ratio = np.exp(np.mean(logs))
        error = ratio * np.std(logs, ddof=1) / np.sqrt(len(logs))
        rows.append([objective, mix, luck, f"{ratio:.3f} ± {error:.3f}"])
    echo_table(["objective", "instances", "luck", "cost with features / without"], rows, "<<>")


if __name__ == "__main__":
    main()
