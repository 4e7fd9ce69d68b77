"""Builds and runs the plain C solvers in this folder."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

from instances import Knapsack


class Outcome(NamedTuple):
    mean: float
    best: float
    deviation: float
    seconds: float  # of one run
    evaluations: float


class Baseline:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        source, compiler = Path(__file__).with_name("mkp.c"), os.environ.get("CC", "cc")
        flags = ["-O3", "-march=native", "-lm"]
        subprocess.run([compiler, source, *flags, "-o", scratch / "mkp"], check=True)

    def run(
        self, solver: str, knapsack: Knapsack, runs: int, evaluations: int, **options: float
    ) -> Outcome:
        file = self._scratch / knapsack.checksum
        if not file.exists():
            blocks = (knapsack.profits, knapsack.weights, knapsack.capacities, knapsack.duals)
            numbers = [knapsack.n, knapsack.m, *(x for b in blocks for x in b.ravel().tolist())]
            file.write_text(" ".join(map(str, numbers)))
        settings = [f"{key}={value}" for key, value in options.items()]
        command = [self._scratch / "mkp", solver, file, runs, evaluations, *settings]
        printed = subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout
        return Outcome(*map(float, printed.split()))
