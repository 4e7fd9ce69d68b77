"""Time per evaluation of a solver beside the C baseline, on one core.

python -m experiments.speed [--solver bfoa] [--rounds 5] [--repair ro1|ro2] [INSTANCE ...]
"""

import argparse
import os
import statistics
import tempfile
from pathlib import Path

import instances
import solvers
from experiments.baseline import Baseline
from tuning.cli.terminal import echo, echo_table

EVALUATIONS = 100_000
_KNAPSACKS = {"small to large": ["5.100-00", "10.250-00", "gk06", "30.500-00", "gk09"]}
GROUPS = {
    "bfoa": {
        "Glover and Kochenberger": ["gk01", "gk06", "gk08", "gk10", "gk11"],
        "Chu and Beasley": [f"{m}.{n}-00" for m in (5, 10, 30) for n in (100, 250, 500)],
        "small classics": ["mknap1-7", "sento1", "weing7", "weish30"],
    },
    "bffsa": {"small to large": ["scp41", "scp61", "scpc1", "scpnre1", "scpnrg1"]},
    "bmfoa": _KNAPSACKS,
    "bafsa": _KNAPSACKS,
    "mhpso": _KNAPSACKS,
}


def measure(
    baseline: Baseline, solver: str, name: str, ro2: bool, rounds: int
) -> tuple[float, list[str]]:
    """Gives how many times as fast as C our solver is on an instance, and its row of the table.

    Args:
        baseline: the C programs.
        solver: the name of ours.
        name: that of the instance.
        ro2: whether both use bFOA's second repair.
        rounds: how often the two take turns, so that a change in the machine's pace hits both.
    """
    instance = instances.load(name)
    params = {}
    options = {}
    if ro2:
        params["repair"] = "ro2"
        options["repair"] = 1
    solvers.solve(solver, instance, params, evaluations=1)  # compiles
    theirs = []
    ours = []
    values = []
    for k in range(rounds):
        theirs.append(baseline.run(solver, instance, 2, EVALUATIONS, seed=2 * k, **options))
        runs = [
            solvers.solve(solver, instance, params, seed=10 * k + i, evaluations=EVALUATIONS)
            for i in range(10)
        ]
        ours.append(sum(run.seconds for run in runs) / sum(run.evaluations for run in runs))
        values += [run.value for run in runs]
    c_time = statistics.median(summary.seconds / summary.evaluations for summary in theirs)
    our_time = statistics.median(ours)
    return c_time / our_time, [
        name,
        f"{instance.n} x {instance.m}",
        f"{c_time * 1e9:,.0f}",
        f"{our_time * 1e9:,.0f}",
        f"{c_time / our_time:.1f}",
        f"{statistics.mean(summary.mean for summary in theirs):.1f}",
        f"{statistics.mean(values):.1f}",
        f"{statistics.stdev(values):.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*")
    parser.add_argument("--solver", choices=GROUPS, default="bfoa")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--repair", choices=["ro1", "ro2"], default="ro1", help="for bfoa")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ro2 = options.solver == "bfoa" and options.repair == "ro2"
    header = ["instance", "n x m", "C (ns)", "ours (ns)", "ratio", "C mean", "our mean", "our sd"]
    groups = GROUPS[options.solver]
    if options.instances:
        groups = {"chosen": options.instances}
    with tempfile.TemporaryDirectory() as scratch:
        baseline = Baseline(Path(scratch))
        for title, names in groups.items():
            measured = [
                measure(baseline, options.solver, name, ro2, options.rounds) for name in names
            ]
            echo_table(header, [row for _, row in measured], "<>")
            mean = statistics.geometric_mean(ratio for ratio, _ in measured)
            echo(f"{title}: {mean:.1f} times as fast (geometric mean)\n")


if __name__ == "__main__":
    main()
