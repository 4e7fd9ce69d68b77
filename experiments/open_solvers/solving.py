"""Solves a model in the solver itself, which reads the options file by its own means."""

import resource
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
import pyscipopt
from ortools.sat.python import cp_model

from tuning.profiles.highs import permuted


class Solve(NamedTuple):
    """One run to make.

    Attributes:
        options: the text of an options file, or for SCIP also `emphasis NAME`.
        seed: it also permutes a model of HiGHS or SCIP. With 0, the model stays as it is.
        limit: in seconds.
    """

    solver: str
    model: Path
    options: str
    seed: int
    limit: float


class Solved(NamedTuple):
    """What a run gave. Its answer is None unless it was solved."""

    seconds: float
    answer: float | None


def solved(solve: Solve) -> Solved:
    """Makes a run with one thread, and times it on the processor."""
    file = solve.model.with_name(f"options-{time.monotonic_ns()}.set")
    file.write_text(solve.options)
    solvers = {"highs": _highs, "scip": _scip, "cp-sat": _cp_sat, "cadical": _cadical}
    try:
        return solvers[solve.solver](solve, file)
    finally:
        file.unlink()


def _highs(solve: Solve, options: Path) -> Solved:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    solver.silent()
    if solver.readOptions(str(options)) != highspy.HighsStatus.kOk:
        raise ValueError(f"HiGHS cannot read {solve.options}")
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("time_limit", float(solve.limit))
    solver.setOptionValue("random_seed", solve.seed)
    solver.readModel(str(solve.model))
    if solve.seed:
        solver.passModel(permuted(solver.getModel(), np.random.default_rng(solve.seed)))
    began = time.process_time()
    solver.run()
    seconds = time.process_time() - began
    is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Solved(seconds, solver.getInfo().objective_function_value if is_solved else None)


def _scip(solve: Solve, options: Path) -> Solved:
    solver = pyscipopt.Model()
    solver.hideOutput()
    if solve.options.startswith("emphasis "):
        solver.setEmphasis(getattr(pyscipopt.SCIP_PARAMEMPHASIS, solve.options.split()[1].upper()))
    else:
        solver.readParams(str(options))
    solver.setParam("limits/time", solve.limit)
    solver.setParam("randomization/randomseedshift", solve.seed)
    solver.setParam("randomization/permutationseed", solve.seed)
    solver.setParam("randomization/permutevars", True)
    solver.readProblem(str(solve.model))
    began = time.process_time()
    solver.optimize()
    seconds = time.process_time() - began
    return Solved(seconds, solver.getObjVal() if solver.getStatus() == "optimal" else None)


def _cp_sat(solve: Solve, options: Path) -> Solved:
    model = cp_model.CpModel()
    model.proto.parse_text_format(solve.model.read_text())
    solver = cp_model.CpSolver()
    if not solver.parameters.parse_text_format(options.read_text()):
        raise ValueError(f"CP-SAT cannot read {solve.options}")
    solver.parameters.num_workers = 1
    solver.parameters.random_seed = solve.seed
    solver.parameters.max_time_in_seconds = solve.limit
    began = time.process_time()
    status = solver.solve(model)
    seconds = time.process_time() - began
    return Solved(seconds, solver.objective_value if status == cp_model.OPTIMAL else None)


def _cadical(solve: Solve, options: Path) -> Solved:
    words = ["cadical", "-q", "-t", str(round(solve.limit)), *options.read_text().split()]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    status = subprocess.run([*words, solve.model], stdout=subprocess.DEVNULL).returncode
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Solved(seconds, status if status in (10, 20) else None)
