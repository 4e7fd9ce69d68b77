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
RUNS = 200  # or for a time, so many times the defaults' usual time


def log_ratio(is_mixed: bool, is_timed: bool, luck: float, seed: int) -> float:
    """Of the recommendation's true mean cost with features to that without."""
    solver = simulated.Simulated(PARAMETERS, is_mixed, seed, luck)
    plain = solver.task(is_timed)
    informed = dataclasses.replace(plain, features=standardised(solver.features[plain.train]))
    budget = RUNS * (simulated.USUAL_TIME if is_timed else 1)
    first, second = (solver.slowdown(ours.search(one, budget, seed)) for one in (informed, plain))
    return float(np.log(first / second))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the first repetition's seed")
    options = parser.parse_args()
    seeds, rows = range(options.first, options.first + options.repetitions), []
    for is_timed, is_mixed, luck in itertools.product((True, False), (True, False), LUCKS):
        logs = np.array([log_ratio(is_mixed, is_timed, luck, seed) for seed in seeds])
        ratio = np.exp(logs.mean())
        found = f"{ratio:.3f} ± {ratio * logs.std(ddof=1) / np.sqrt(len(logs)):.3f}"
        rows.append(
            ["time" if is_timed else "gap", "mixed" if is_mixed else "uniform", luck, found]
        )
    echo_table(["objective", "instances", "luck", "cost with features / without"], rows, "<<>")


if __name__ == "__main__":
    main()
