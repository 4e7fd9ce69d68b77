"""The C program in the folder `c`, as a function that a study can tune."""

import atexit
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import instances
from experiments.baseline import input_for

EVALUATIONS = 100_000


def solve(params: Mapping[str, object], instance: str, seed: int) -> dict[str, int]:
    """One run of `params["algorithm"]`, which ends early if it reaches the best-known profit.

    Every other parameter is a key of the program, except for `reading` and `row`. Their levels
    hold several keys, as in `"N=5 S=25"`, so that a grid can list the combinations that it wants.
    """
    keys = {"evaluations": EVALUATIONS, **params}
    file, best_known = _input(instance)
    command = [_program(), keys.pop("algorithm"), file, seed, keys.pop("evaluations")]
    if best_known is not None:
        command.append(f"target={best_known}")
    for key, level in keys.items():
        if key not in ("reading", "row"):
            command.append(f"{key}={level}")
        elif level != "default":
            command.extend(str(level).split())
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip() or f"exit status {done.returncode}")
    value, evaluations = map(int, done.stdout.split())
    return {"value": value, "evaluations": evaluations}


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="swarmtune-readings-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@cache
def _program() -> Path:
    source = Path(__file__).parent / "c" / "main.c"
    program = _scratch() / "program"
    compiler = os.environ.get("CC", "cc")
    subprocess.run([compiler, source, "-O3", "-march=native", "-lm", "-o", program], check=True)
    return program


@cache
def _input(name: str) -> tuple[Path, float | None]:
    instance = instances.load(name)
    file = _scratch() / instance.checksum
    file.write_text(input_for(instance))
    return file, instance.best_known
