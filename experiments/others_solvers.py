"""The search beside irace 4 and SMAC3, on the solvers under `own` that others wrote.

python -m experiments.others_solvers [--tasks A,B] [--tuners A,B] [--repetitions 5] [--log FILE]

Each task's budget is that of its study file. `experiments.tuners` says where the peers are found.
"""

import math
import statistics
import tomllib
from typing import NamedTuple

import pandas as pd

from experiments.tuners.examples import EXAMPLES_FOLDER, GENERATORS
from experiments.tuners.results import fill, parser_with_log, words
from tuning.cli.terminal import echo, echo_table

PEERS = ("irace", "smac")
COLUMNS = {  # the tuner, and its share of the budget
    "defaults": ("defaults", 1),
    "swarmtune": ("swarmtune", 1),
    "half": ("swarmtune", 0.5),
    "60%": ("swarmtune", 0.6),
    "uncapped": ("uncapped", 1),
    **{peer: (peer, 1) for peer in PEERS},
}


class Mean(NamedTuple):
    value: float
    error: float


def jobs_of(name: str) -> dict[str, tuple[str, str]]:
    """Each column's cell and tuner."""
    strategy = tomllib.loads((EXAMPLES_FOLDER / name / "study.toml").read_text())["strategy"]
    is_timed, budget = "time" in strategy, strategy.get("time") or strategy["runs"]
    return {
        column: (f"{name}:{share * budget:.0f}", tuner)
        for column, (tuner, share) in COLUMNS.items()
        if is_timed or column in ("defaults", "swarmtune", *PEERS)
    }


def ratio(pairs: list[tuple[Mean, Mean]]) -> Mean:
    """The geometric mean of the pairs' ratios, with its standard error by the delta method."""
    value = statistics.geometric_mean(a.value / b.value for a, b in pairs)
    errors = (one.error / one.value for pair in pairs for one in pair)
    return Mean(value, value * math.hypot(*errors) / len(pairs))


def say_results(log: pd.DataFrame, names: list[str]) -> None:
    groups = dict(iter(log.groupby(["cell", "tuner"])))
    rows, means = [], dict[str, dict[str, Mean]]()
    for name in names:
        for column, job in jobs_of(name).items():
            if (made := groups.get(job)) is not None:
                mean = Mean(made["cost"].mean(), made["cost"].std() / len(made) ** 0.5)
                means.setdefault(name, {})[column] = mean
                used = (f"{made[key].mean():,.0f}" for key in ("spent", "runs"))
                rows.append(
                    [name, column, f"{mean.value:.5g} ± {mean.error:.3g}", len(made), *used]
                )
    echo_table(["task", "tuner", "cost", "repetitions", "spent", "runs"], rows, "<<>")
    whole = {name: own for name, own in means.items() if len(own) == len(jobs_of(name))}
    for name, own in whole.items():
        ours = own["swarmtune"]
        leads = (
            f"{(own[peer].value - ours.value) / math.hypot(own[peer].error, ours.error):.1f}"
            for peer in PEERS
        )
        echo(f"{name}: ahead of {' and '.join(PEERS)} by {' and '.join(leads)} standard errors")
    if timed := [own for own in whole.values() if "half" in own]:
        for label, pairs in {
            "Half the budget, against the better peer with all of it": [
                (own["half"], min(own[peer] for peer in PEERS)) for own in timed
            ],
            "60% of the budget, against all of it without capping": [
                (own["60%"], own["uncapped"]) for own in timed
            ],
        }.items():
            echo("{}: {:.2f} ± {:.2f} times the time".format(label, *ratio(pairs)))


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=5)
    parser.add_argument("--tasks", type=words, default=list(GENERATORS))
    parser.add_argument("--tuners", type=words, default=list(COLUMNS))
    options = parser.parse_args()
    columns = (pair for name in options.tasks for pair in jobs_of(name).items())
    jobs = [job for column, job in columns if column in options.tuners]
    say_results(fill(options, jobs), options.tasks)


if __name__ == "__main__":
    main()
