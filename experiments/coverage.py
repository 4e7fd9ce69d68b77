"""How often a search on a solver that is pure noise claims a gain.

python -m experiments.coverage [--studies 1000]

Each study is whole: the search picks its luckiest configuration, and the confirmation judges it.
"""

import argparse
import math
from collections import Counter

import numpy as np

import tuning
from experiments.tuners.ours import GivenGap, TaskScheduler
from experiments.tuners.tasks import Task
from solvers.parameters import Params, show_all
from tuning.cli.terminal import echo_table
from tuning.driver import conclude
from tuning.strategies.registry import plan_of

RUNS = 32


def noise(params: Params, instance: int, seed: int) -> float:
    """Skewed, as solvers' gaps are, and up to four times as wide on one instance as on another."""
    chance = np.random.default_rng([seed, *show_all(params).encode()])
    return (1 + instance % 4) * chance.lognormal(0, 0.5)


def verdicts(instances: int, studies: int) -> Counter[str]:
    study = tuning.Study(
        name="noise",
        solver="bfoa",
        instances=[f"mkp-2x5-0.5-{k}" for k in range(instances)],
        parameters={"N": {"low": 4, "high": 200}, "b": {"low": 5.0, "high": 100.0}},
        strategy={"runs": RUNS},
    )
    plan, found = plan_of(study), Counter[str]()
    task = Task(plan.target.space, list(range(instances)), [], noise)
    for seed in range(studies):
        scheduler = TaskScheduler(task, instances * 10**6 + seed)
        conclusion = conclude(plan, scheduler.run(plan.strategy), scheduler, GivenGap())
        found[conclusion.confirmation.verdict] += 1
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    studies, rows = parser.parse_args().studies, []
    for instances in (1, 3, 10, 50):
        found = verdicts(instances, studies)
        compared = studies - found["same"]
        shares = [found[verdict] / compared for verdict in ("better", "worse", "undecided")]
        cells = [f"{100 * p:.1f} ± {100 * math.sqrt(p * (1 - p) / compared):.1f}" for p in shares]
        rows.append([instances, found["same"], compared, *cells])
    headers = [
        "instances",
        "kept the defaults",
        "compared",
        "better (%)",
        "worse (%)",
        "0 inside (%)",
    ]
    echo_table(headers, rows, ">")


if __name__ == "__main__":
    main()
