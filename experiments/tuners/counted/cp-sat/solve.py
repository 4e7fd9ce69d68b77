"""Proves the shortest schedule of a job shop with CP-SAT, and gives the work that it took."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from ortools.sat.python import cp_model

UNIT = 1e-6  # of CP-SAT's deterministic time, which is its own count of work


def job_shop(file: str) -> cp_model.CpModel:
    jobs = [list(map(int, line.split())) for line in Path(file).read_text().splitlines()]
    horizon = sum(sum(job[1::2]) for job in jobs)
    model, steps = cp_model.CpModel(), defaultdict(list)
    makespan = model.new_int_var(0, horizon, "")
    for job in jobs:
        end = 0
        for machine, duration in zip(job[::2], job[1::2], strict=True):
            start = model.new_int_var(0, horizon, "")
            steps[machine].append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(start >= end)
            end = start + duration
        model.add(makespan >= end)
    for on_one_machine in steps.values():
        model.add_no_overlap(on_one_machine)
    model.minimize(makespan)
    return model


def solve(params: dict[str, Any], instance: str, seed: int, cutoff: float) -> dict[str, Any]:
    solver = cp_model.CpSolver()
    fixed = {"num_workers": 1, "random_seed": seed % 2**31, "max_deterministic_time": cutoff * UNIT}
    text = " ".join(f"{name}: {value}" for name, value in (params | fixed).items())
    if not solver.parameters.parse_text_format(text):
        raise ValueError(f"CP-SAT cannot read {text}")
    status = solver.solve(job_shop(instance))
    if status == cp_model.MODEL_INVALID:
        raise ValueError(solver.solution_info())
    return {"work": solver.deterministic_time / UNIT, "solved": status == cp_model.OPTIMAL}
