"""Tunes and scores, and keeps each result in a log as it comes.

So a comparison resumes, and several commands can share one log.
"""

import argparse
import dataclasses
import itertools
import json
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.tuners import optuna_peers, ours, outside_peers
from experiments.tuners.examples import GENERATORS
from experiments.tuners.tasks import TuningTask, first_test_seed, task
from experiments.tuners.variants import VARIANTS, TunerFunction
from solvers.parameters import Params
from tuning.cli.terminal import notify

TUNERS: dict[str, TunerFunction] = {
    "defaults": lambda task, budget, seed: task.space.baseline(),
    "swarmtune": ours.search,
    "irace": outside_peers.irace,
    "smac": outside_peers.smac,
    "tpe": optuna_peers.tpe,
    "tpe-wilcoxon": optuna_peers.tpe_wilcoxon,
    "random": optuna_peers.random,
}
OTHERS: dict[str, TunerFunction] = VARIANTS | {
    "uncapped": partial(ours.search, capping=False),
    "crace": outside_peers.crace,
}


def parser_with_log(description: str | None, repetitions: int) -> argparse.ArgumentParser:
    """Gives a parser with the options of a benchmark that resumes from its log.

    Args:
        description: the text of its help.
        repetitions: the default of `--repetitions`.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--repetitions", type=int, default=repetitions)
    parser.add_argument("--first", type=int, default=1, help="the first repetition's seed")
    parser.add_argument("--log", type=Path, default=Path("tuners.jsonl"))
    return parser


def seeds_of(options: argparse.Namespace) -> range:
    """Gives the seed of each repetition that the options ask for."""
    return range(options.first, options.first + options.repetitions)


def words(text: str) -> list[str]:
    """Reads an option that lists several words, with commas between them."""
    return text.split(",")


def with_error(figures: "pd.Series[float]") -> str:
    """Shows the figures' mean, its standard error, and their number."""
    error = figures.std() / len(figures) ** 0.5
    return f"{figures.mean():.3f} ± {error:.3f} ({len(figures)})"


def tune_and_score(tuner: str, cell: str, repetition: int) -> dict[str, Any]:
    """Makes one tuning, and gives its entry for the log.

    Args:
        tuner: its name.
        cell: a task's name and a budget, such as "bfoa:500".
        repetition: it is also the seed.
    """
    name, budget = cell.split(":")
    tuning_task = task(name)
    started = time.monotonic()
    spent: list[float] = []

    def metered(params: Params, instance: Any, seed: int, *limit: float) -> float:
        value = tuning_task.value(params, instance, seed, *limit)
        spent.append(min(value, *limit) if limit else 1)
        return value

    tune = (TUNERS | OTHERS)[tuner]
    params = tune(dataclasses.replace(tuning_task, value=metered), int(budget), repetition)
    seconds = time.monotonic() - started
    return {
        "cost": test_cost(tuning_task, name, params, repetition),
        "params": params,
        "seconds": seconds,
        "runs": len(spent),
        "spent": sum(spent),
    }


def test_cost(tuning_task: TuningTask, name: str, params: Params, repetition: int) -> float:
    """Gives a recommendation's mean cost on the test instances of the task with this name."""
    first_seed = first_test_seed(repetition)
    if name in GENERATORS:  # others' solvers take only a seed's lower bits
        first_seed += 10**6 * repetition
    return tuning_task.test_cost(params, first_seed, tuning_task.test_seeds)


def fill(
    options: argparse.Namespace,
    jobs: Iterable[tuple[str, str]],
    make: Callable[[str, str, int], dict[str, Any]] = tune_and_score,
) -> pd.DataFrame:
    """Makes the tunings that the log lacks, and gives all that it holds.

    Args:
        options: from `parser_with_log`.
        jobs: each is a cell, such as "bfoa:500", and a tuner's name.
        make: makes one tuning, as `tune_and_score` does.
    """
    for repetition, (cell, tuner) in itertools.product(seeds_of(options), jobs):
        job = {"tuner": tuner, "cell": cell, "repetition": repetition}
        if is_logged(options.log, job):
            continue
        entry = job | make(tuner, cell, repetition)
        add_to_log(options.log, entry)
        notify(f"{tuner} {cell} #{repetition}: {entry['cost']:.3f} in {entry['seconds']:.0f} s")
    return pd.DataFrame(logged(options.log)).drop_duplicates(["cell", "tuner", "repetition"])


def logged(log: Path) -> list[dict[str, Any]]:
    """Gives the entries of a log, which need not exist yet."""
    if not log.exists():
        return []
    entries = [json.loads(line) for line in log.read_text().splitlines()]
    return [{"cost": entry.get("gap")} | entry for entry in entries]  # as older logs call it


def is_logged(log: Path, job: Mapping[str, Any]) -> bool:
    """Whether an entry of the log has all keys and values of this job."""
    return any(job.items() <= entry.items() for entry in logged(log))


def add_to_log(log: Path, entry: Mapping[str, Any]) -> None:
    """Appends an entry to the log, as one line of JSON."""
    with log.open("a") as file:
        file.write(json.dumps(entry) + "\n")
