"""The search beside irace 4, SMAC3 and crace, on the solvers under `own` that others wrote.

python -m experiments.others_solvers [--tasks A,B] [--tuners A,B] [--repetitions 10] [--log FILE]

Each task's budget is that of its study file. `experiments.tuners` says where the peers are found.
"""

import math
import tomllib
from typing import NamedTuple

import pandas as pd

from experiments.tuners.examples import GENERATORS, folder_of
from experiments.tuners.results import fill, parser_with_log, words
from tuning.cli.terminal import echo, echo_table

PEERS = ("irace", "smac", "crace")
COLUMNS = {  # the tuner, and its share of the budget
    "defaults": ("defaults", 1),
    "swarmtune": ("swarmtune", 1),
    "quarter": ("swarmtune", 0.25),
    "uncapped": ("uncapped", 1),
    **{peer: (peer, 1) for peer in PEERS},
}


class Estimate(NamedTuple):
    """A mean with its standard error."""

    value: float
    error: float

    @classmethod
    def of(cls, costs: "pd.Series[float]") -> "Estimate":
        return cls(costs.mean(), costs.std() / len(costs) ** 0.5)


def jobs_of(name: str) -> dict[str, tuple[str, str]]:
    """Gives the cell and the tuner of each column that applies to an example."""
    strategy = tomllib.loads((folder_of(name) / "study.toml").read_text())["strategy"]
    budget = strategy.get("time") or strategy["runs"]
    jobs = {}
    for column, (tuner, share) in COLUMNS.items():
        if "time" in strategy or column in ("defaults", "swarmtune", "irace", "smac"):
            jobs[column] = (f"{name}:{share * budget:.0f}", tuner)
    return jobs


def show_results(log: pd.DataFrame, names: list[str]) -> None:
    """Prints the costs on these examples, and holds the search against the best of the peers."""
    groups = dict(iter(log.groupby(["cell", "tuner"])))
    rows = []
    sentences = []
    for name in names:
        made = {column: groups[job] for column, job in jobs_of(name).items() if job in groups}
        for column, entries in made.items():
            cost = Estimate.of(entries["cost"])
            used = [f"{entries[key].mean():,.0f}" for key in ("spent", "runs")]
            rows.append([name, column, f"{cost.value:.5g} ± {cost.error:.3g}", len(entries), *used])
        sentences += _against_the_best_peer(name, made)
    echo_table(["task", "tuner", "cost", "repetitions", "spent", "runs"], rows, "<<>")
    for sentence in sentences:
        echo(sentence)


def _against_the_best_peer(name: str, made: dict[str, pd.DataFrame]) -> list[str]:
    peers = {peer: Estimate.of(made[peer]["cost"]) for peer in PEERS if peer in made}
    if not peers or "swarmtune" not in made:
        return []
    best = min(peers, key=lambda peer: peers[peer])
    ours = Estimate.of(made["swarmtune"]["cost"])
    lead = (peers[best].value - ours.value) / math.hypot(peers[best].error, ours.error)
    said = [f"{name}: ahead of {best} by {lead:.1f} standard errors"]
    if "quarter" in made:
        reached = made["quarter"]["cost"] <= peers[best].value
        said.append(f"{name}: a quarter reaches its mean in {reached.sum()} of {len(reached)}")
    return said


def main() -> None:
    parser = parser_with_log(__doc__, repetitions=10)
    parser.add_argument("--tasks", type=words, default=list(GENERATORS))
    parser.add_argument("--tuners", type=words, default=list(COLUMNS))
    options = parser.parse_args()
    jobs = []
    for name in options.tasks:
        jobs += [job for column, job in jobs_of(name).items() if column in options.tuners]
    show_results(fill(options, jobs), options.tasks)


if __name__ == "__main__":
    main()
