"""How busy a search keeps many workers, beside a grid. The workers only sleep, on a real Ray.

python -m experiments.wide [--workers 64] [--runs 2000] [--sigma 1] [--batches auto,64]

The runs' lengths are log-normal, and every study gets the same ones in the same order. Busy is the
share of the workers' time inside a run, from the first run's start to the last one's end.
"""

import argparse
import math
import random
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import tuning
from experiments.tuners.results import words
from tuning.analysis.snapshot import Snapshot
from tuning.cli.terminal import echo_table

MEAN = 4.0  # seconds
INSTANCES = 10
PARAMETERS = 8


class Usage(NamedTuple):
    """The share of the workers' time inside a run, and the seconds that all runs took."""

    share: float
    seconds: float


def sleep(params: dict[str, Any], instance: str, seed: int, sigma: float, tally: Path) -> float:
    """Sleeps for the next of the lengths. The file `tally` counts the runs of all workers."""
    with tally.open("ab", buffering=0) as file:
        file.write(b".")
        rng = random.Random(file.tell())  # how many runs have begun
    time.sleep(rng.lognormvariate(math.log(MEAN) - sigma**2 / 2, sigma))
    return 1 + sum((value - 0.3) ** 2 for value in params.values()) * rng.lognormvariate(0, 0.3)


def busy(batch: str | None, workers: int, runs: int, sigma: float) -> Usage:
    """Runs a study on sleeping workers, and gives how well it used them.

    Args:
        batch: that of a search, as a number or "auto". None stands for a grid.
        workers: how many there are.
        runs: how many the choosing makes.
        sigma: the deviation of the logarithm of a run's seconds.
    """
    if batch:
        parameters: Any = {f"x{k}": {"low": 0.0, "high": 1.0} for k in range(PARAMETERS)}
        strategy = {"runs": runs, "batch": batch}
        if batch.isdigit():
            strategy["batch"] = int(batch)
    else:
        parameters = {"x": [k / 20 for k in range(20)]}
        strategy = {"kind": "grid", "replicates": runs // (20 * INSTANCES)}
    with tempfile.TemporaryDirectory() as out:
        study = tuning.Study(
            name="wide",
            solver=partial(sleep, sigma=sigma, tally=Path(out, "tally")),
            instances=list(range(INSTANCES)),
            parameters=parameters,
            strategy=strategy,
            confirmation={"replicates": 2},
        )
        result = tuning.run(study, out=Path(out), workers=workers)
        made = Snapshot(result.folder).tuning_runs
    seconds = made["finished"].max() - (made["finished"] - made["seconds"]).min()
    return Usage(made["seconds"].sum() / (workers * seconds), seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=64)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--sigma", type=float, default=1)
    parser.add_argument("--batches", type=words, default=["auto"])
    options = parser.parse_args()
    usages = {}
    for batch in [None, *options.batches]:
        usages[batch or "grid"] = busy(batch, options.workers, options.runs, options.sigma)
    rows = []
    for name, usage in usages.items():
        ratio = usage.share / usages["grid"].share
        rows.append([name, f"{usage.seconds:.0f}", f"{usage.share:.1%}", f"{ratio:.2f}"])
    echo_table(["batch", "seconds", "busy", "of the grid's"], rows, "<>")


if __name__ == "__main__":
    main()
