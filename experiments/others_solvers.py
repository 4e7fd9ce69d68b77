"""The search beside irace 4 and SMAC3, on the solvers under `own` that others wrote.

python -m experiments.others_solvers [--tasks A,B] [--tuners A,B] [--repetitions 5] [--log FILE]

Each task's budget is that of its study file. `experiments.tuners` says where the peers are found.
"""

import math
import statistics
import tomllib
from typing import NamedTuple

import pandas as pd

from experiments.tuners.examples import GENERATORS, folder_of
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


class Estimate(NamedTuple):
    """A mean with its standard error."""

    value: float
    error: float


def jobs_of(name: str) -> dict[str, tuple[str, str]]:
    """Gives the cell and the tuner of each column that applies to an example."""
    strategy = tomllib.loads((folder_of(name) / "study.toml").read_text())["strategy"]
    budget = strategy.get("time") or strategy["runs"]
    jobs = {}
    for column, (tuner, share) in COLUMNS.items():
        if "time" in strategy or column in ("defaults", "swarmtune", *PEERS):
            jobs[column] = (f"{name}:{share * budget:.0f}", tuner)
    return jobs


def ratio(pairs: list[tuple[Estimate, Estimate]]) -> Estimate:
    """Gives the geometric mean of the pairs' ratios, with its error by the delta method."""
    value = statistics.geometric_mean(above.value / below.value for above, below in pairs)
    errors = [estimate.error / estimate.value for pair in pairs for estimate in pair]
    return Estimate(value, value * math.hypot(*errors) / len(pairs))


def show_results(log: pd.DataFrame, names: list[str]) -> None:
    """Prints the costs on these examples, and compares the tuners where all columns are there."""
    groups = dict(iter(log.groupby(["cell", "tuner"])))
    rows = []
    complete = {}
    for name in names:
        jobs = jobs_of(name)
        costs = {}
        for column, job in jobs.items():
            if job not in groups:
                continue
            made = groups[job]
            cost = Estimate(made["cost"].mean(), made["cost"].std() / len(made) ** 0.5)
            costs[column] = cost
            used = [f"{made[key].mean():,.0f}" for key in ("spent", "runs")]
            rows.append([name, column, f"{cost.value:.5g} ± {cost.error:.3g}", len(made), *used])
        if len(costs) == len(jobs):
            complete[name] = costs
    echo_table(["task", "tuner", "cost", "repetitions", "spent", "runs"], rows, "<<>")
    for name, costs in complete.items():
        leads = " and ".join(f"{_lead(costs['swarmtune'], costs[peer]):.1f}" for peer in PEERS)
        echo(f"{name}: ahead of {' and '.join(PEERS)} by {leads} standard errors")
    timed = [costs for costs in complete.values() if "half" in costs]
    if timed:
        _show_smaller_budgets(timed)


def _lead(ours: Estimate, peer: Estimate) -> float:
    return (peer.value - ours.value) / math.hypot(peer.error, ours.error)


def _show_smaller_budgets(timed: list[dict[str, Estimate]]) -> None:
    against_peers = []
    against_uncapped = []
    for costs in timed:
        better_peer = min(costs[peer] for peer in PEERS)
        against_peers.append((costs["half"], better_peer))
        against_uncapped.append((costs["60%"], costs["uncapped"]))
    ratios = {
        "Half the budget, against the better peer with all of it": ratio(against_peers),
        "60% of the budget, against all of it without capping": ratio(against_uncapped),
    }
    for label, estimate in ratios.items():
        echo(f"{label}: {estimate.value:.2f} ± {estimate.error:.2f} times the time")


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=5)
    parser.add_argument("--tasks", type=words, default=list(GENERATORS))
    parser.add_argument("--tuners", type=words, default=list(COLUMNS))
    options = parser.parse_args()
    jobs = []
    for name in options.tasks:
        jobs += [job for column, job in jobs_of(name).items() if column in options.tuners]
    show_results(fill(options, jobs), options.tasks)


if __name__ == "__main__":
    main()
