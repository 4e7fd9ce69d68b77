"""Each tuner's recommendation, scored on unseen instances and fresh seeds.

python -m experiments.tuners [--tuners A,B] [--cells TASK:RUNS,...] [--repetitions 10] [--log FILE]

A tuner may also be one of `variants`. Finished tunings are kept in the log, so the command
resumes, and several can share one log. irace needs `Rscript` and its package. SMAC3 runs in
the interpreter that SMAC_PYTHON names.
"""

import argparse
import itertools
import json
import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.tuners import optuna_peers, ours, outside_peers
from experiments.tuners.tasks import SETS, task
from experiments.tuners.variants import VARIANTS, Tuner
from tuning.cli.terminal import echo_table, notify

TUNERS: dict[str, Tuner] = {
    "defaults": lambda task, runs, seed: task.space.baseline(),
    "swarmtune": ours.search,
    "irace": outside_peers.irace,
    "smac": outside_peers.smac,
    "tpe": optuna_peers.tpe,
    "tpe-wilcoxon": optuna_peers.tpe_wilcoxon,
    "random": optuna_peers.random,
}
CELLS = [
    *(f"{name}:500" for name in (*SETS, "function")),
    *(f"{name}:{runs}" for runs in (150, 2000) for name in ("bffsa", "bafsa")),
]
TEST_SEEDS = 20  # for each test instance


def tune_and_score(tuner: str, cell: str, repetition: int) -> dict[str, Any]:
    name, runs = cell.split(":")
    chosen, started = task(name), time.monotonic()
    params = (TUNERS | VARIANTS)[tuner](chosen, int(runs), repetition)
    seconds = time.monotonic() - started
    # Above every tuner's own seeds, and the same for all tuners in one repetition.
    seeds = itertools.count(2**32 * (1 + repetition))
    gaps = [chosen.gap(params, one, next(seeds)) for one in chosen.test * TEST_SEEDS]
    found = {"gap": statistics.mean(gaps), "params": params, "seconds": seconds}
    return {"tuner": tuner, "cell": cell, "repetition": repetition, **found}


def logged(log: Path) -> list[dict[str, Any]]:
    return list(map(json.loads, log.read_text().splitlines())) if log.exists() else []


def say_cells(entries: list[dict[str, Any]], tuners: list[str], cells: list[str]) -> None:
    table = pd.DataFrame(entries).drop_duplicates(["cell", "tuner", "repetition"])
    shown = {
        key: f"{gaps.mean():.3f} ± {gaps.std() / np.sqrt(len(gaps)):.3f} ({len(gaps)})"
        for key, gaps in table.groupby(["cell", "tuner"])["gap"]
    }
    rows = [[cell, *(shown.get((cell, tuner), "-") for tuner in tuners)] for cell in cells]
    echo_table(["task:runs", *tuners], rows, "<>")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuners", type=lambda text: text.split(","), default=list(TUNERS))
    parser.add_argument("--cells", type=lambda text: text.split(","), default=CELLS)
    parser.add_argument("--repetitions", type=int, default=10)
    parser.add_argument("--first", type=int, default=1, help="the first repetition's seed")
    parser.add_argument("--log", type=Path, default=Path("tuners.jsonl"))
    options = parser.parse_args()
    repetitions = range(options.first, options.first + options.repetitions)
    for repetition, cell, tuner in itertools.product(repetitions, options.cells, options.tuners):
        done = {(e["tuner"], e["cell"], e["repetition"]) for e in logged(options.log)}
        if (tuner, cell, repetition) not in done:
            entry = tune_and_score(tuner, cell, repetition)
            with options.log.open("a") as log:
                log.write(json.dumps(entry) + "\n")
            notify(f"{tuner} {cell} #{repetition}: {entry['gap']:.3f} in {entry['seconds']:.0f} s")
    say_cells(logged(options.log), options.tuners, options.cells)


if __name__ == "__main__":
    main()
