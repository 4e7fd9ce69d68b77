"""Builds and runs the plain C solvers in this folder."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances import Covering, Knapsack
from instances.covering_layouts import rows_text
from instances.instance import Instance


class RunSummary(NamedTuple):
    """What a C program prints about its runs."""

    mean: float
    best: float
    deviation: float
    seconds: float  # of one run
    evaluations: float


# For each solver: its program, and the options that give it our defaults.
_COMMANDS: dict[str, tuple[list[str], dict[str, float]]] = {
    "bfoa": (["mkp", "bfoa"], {}),
    "bffsa": (["scp"], {"tf": 3, "move": 0, "pair": 0}),
    "bmfoa": (["mkp", "bmfoa"], {}),
    "bafsa": (["mkp", "afsa"], {}),
    "mhpso": (["mkp", "mhpso"], {"repair": 5}),
}


class Baseline:
    """Compiles the C programs into the folder `scratch`, and runs them."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        for program in ("mkp", "scp"):
            source = Path(__file__).with_name(f"{program}.c")
            compiler = os.environ.get("CC", "cc")
            flags = ["-O3", "-march=native", "-lm"]
            subprocess.run([compiler, source, *flags, "-o", scratch / program], check=True)

    def run(
        self, solver: str, instance: Instance, runs: int, evaluations: int, **options: float
    ) -> RunSummary:
        """Makes some runs with the C version of a solver.

        Args:
            solver: the name of ours.
            instance: what it solves.
            runs: how many it makes.
            evaluations: the limit of each.
            options: the program's keys, where they differ from our defaults.
        """
        file = self._scratch / instance.checksum
        if not file.exists():
            file.write_text(input_for(instance))
        (program, *algorithm), defaults = _COMMANDS[solver]
        settings = [f"{key}={value}" for key, value in (defaults | options).items()]
        command = [self._scratch / program, *algorithm, file, runs, evaluations, *settings]
        printed = subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout
        return RunSummary(*map(float, printed.split()))


def input_for(instance: Instance) -> str:
    """Gives the text of the file that the C programs read."""
    if isinstance(instance, Covering):
        order = np.argsort(instance.costs, kind="stable")
        renumbered = np.argsort(order)
        return rows_text(
            Covering(instance.costs[order], [renumbered[row] for row in instance.rows])
        )
    assert isinstance(instance, Knapsack)
    blocks = (instance.profits, instance.weights, instance.capacities, instance.duals)
    numbers = [instance.n, instance.m, *(x for block in blocks for x in block.ravel().tolist())]
    return " ".join(map(str, numbers))
