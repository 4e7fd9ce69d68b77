"""The gap that each solver reaches in equal time on one core, beside pymoo, HiGHS and CP-SAT.

python -m experiments.peers [--seconds 1] [--runs 3] [INSTANCE ...]

It needs `pip install pymoo ortools`. Each result is kept in a log, so the comparison resumes.
"""

import argparse
import itertools
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import instances
from experiments.peers.exact import cp_sat
from experiments.peers.methods import attempt, methods

# No preset was tuned on any of these.
INSTANCES = ["5.100-00", "10.250-00", "30.250-00", "gk06", "5.500-00", "30.500-00", "gk08", "gk10"]
INSTANCES += ["scp41", "scpc1", "scpnre1", "scpnrg1"]


def measure(names: list[str], seconds: float, runs: int, log: Path) -> pd.DataFrame:
    """Makes the runs that the log lacks, and gives a row for each run of the comparison.

    Args:
        names: those of the instances.
        seconds: the limit of each run.
        runs: how many each method makes on each instance.
        log: the file that keeps the results.
    """
    logged = []
    if log.exists():
        logged = [json.loads(line) for line in log.read_text().splitlines()]
    rows = []
    # CP-SAT cannot share a process with HiGHS.
    for_cp_sat = ProcessPoolExecutor(1, get_context("spawn"))
    for_others = ProcessPoolExecutor(1, get_context("spawn"))
    with for_cp_sat, for_others:
        for name, seed in itertools.product(names, range(1, runs + 1)):
            for label, method in methods(instances.load(name).problem).items():
                case = {"instance": name, "method": label, "seconds": seconds, "seed": seed}
                row = next((row for row in logged if case.items() <= row.items()), None)
                if row is None:
                    process = for_cp_sat if method is cp_sat else for_others
                    row = case | process.submit(attempt, method, name, seconds, seed).result()
                    with log.open("a") as file:
                        print(json.dumps(row), file=file)
                rows.append(row)
    return pd.DataFrame(rows).astype({"gap": float})


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m experiments.peers", description=__doc__)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--log", type=Path, default=Path("peers.jsonl"))
    options = parser.parse_args()
    runs = measure(options.instances, options.seconds, options.runs, options.log)
    cells = runs.groupby(["method", "instance"], sort=False)
    gaps = cells.gap.mean(skipna=False).map("{:.3f}".format).replace("nan", "none")
    print("mean gap (%); none if a run found no solution")
    print(gaps.unstack(sort=False).to_string(na_rep="-"))
    print("\nmedian call (s), with building the model")
    print(
        cells.took.median().unstack(sort=False).to_string(na_rep="-", float_format="{:.1f}".format)
    )


if __name__ == "__main__":
    main()
