"""HiGHS, through highspy."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus, HighsVarType
from scipy import sparse

from solvers.parameters import Params, Value
from tuning.profiles.profile import Profile

SLACK = 10  # times HiGHS's tolerance, which it keeps only on the scaled and presolved model
_WITHOUT_SOLUTION = (
    HighsModelStatus.kInfeasible,
    HighsModelStatus.kUnbounded,
    HighsModelStatus.kUnboundedOrInfeasible,
)
_STOPPED = (
    HighsModelStatus.kTimeLimit,
    HighsModelStatus.kInterrupt,
    HighsModelStatus.kSolutionLimit,
)
# On small models, most of the defaults' time goes into these.
_LEAN: Params = {
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 30,
    "mip_pscost_minreliable": 0,
}


class Highs(Profile):
    """Solves linear, mixed-integer and quadratic programs."""

    name = "highs"
    install = "pip install highspy"
    suffixes = (".mps", ".lp", ".mps.gz", ".lp.gz")
    options_file = "highs.opt"
    threads = "threads"
    permutes = True
    reserved = (
        *("random_seed", "time_limit", "objective_bound", "objective_target"),
        *("*_iteration_limit", "mip_max_nodes", "mip_max_leaves", "mip_max_improving_sols"),
        *("mip_max_stall_nodes", "output_flag", "log_*", "*_file", "write_*"),
    )
    answer_options = ("*_gap", "*_tolerance", "infinite_*", "*_matrix_value", "solve_relaxation")
    space = {
        "presolve": ["choose", "off"],
        "mip_allow_restart": [True, False],
        "mip_detect_symmetry": [True, False],
        "mip_root_presolve_only": [False, True],
        "mip_find_analytic_centre": [True, False],
        "mip_heuristic_effort": [0.0, 0.05, 0.3],
        "mip_heuristic_run_feasibility_jump": [True, False],
        "mip_heuristic_run_rins": [True, False],
        "mip_heuristic_run_rens": [True, False],
        "mip_heuristic_run_root_reduced_cost": [True, False],
        "mip_heuristic_run_zi_round": [False, True],
        "mip_heuristic_run_shifting": [False, True],
        "mip_allow_cut_separation_at_nodes": [True, False],
        "mip_pool_soft_limit": [1, 30, 500, 10_000],
        "mip_pool_age_limit": [3, 30, 200],
        "mip_lp_age_limit": [2, 10, 40],
        "mip_pscost_minreliable": [0, 1, 3, 8],
        "solver": ["choose", "ipm"],
        "simplex_strategy": [1, 4],
        "simplex_dual_edge_weight_strategy": [-1, 1],
    }
    starts = (
        _LEAN,
        _LEAN | {"mip_heuristic_run_rens": False, "mip_heuristic_run_feasibility_jump": False},
    )

    def version(self) -> str:
        return _quiet_solver().version()

    def defaults(self) -> Params:
        solver = _quiet_solver()
        with tempfile.TemporaryDirectory() as scratch:
            file = Path(scratch, "all.txt")
            solver.writeOptions(str(file))
            names = re.findall(r"^(\w+) =", file.read_text(), re.MULTILINE)
        unset = _new_solver()
        return {name: unset.getOptionValue(name)[1] for name in names}

    def accepts(self, option: str, value: Value) -> bool:
        return _set(_quiet_solver(), option, value)

    def tolerance(self, options: Params) -> bool | float:
        chosen: Any = self.defaults() | options
        if chosen["mip_abs_gap"] > 1e-4 or chosen["mip_rel_gap"] > 0.5:
            return False
        return float(chosen["mip_rel_gap"] + SLACK * chosen["mip_feasibility_tolerance"])

    def check(self, model: str) -> str:
        program = _read(_new_solver(), model).lp_  # it prints what is wrong
        return "maximize" if program.sense_ == highspy.ObjSense.kMaximize else "minimize"

    def solve(
        self, options: Params, model: str, seed: int, limits: Mapping[str, float]
    ) -> dict[str, Any]:
        solver: Any = _quiet_solver()
        shuffled = permuted(_read(solver, model), np.random.default_rng(seed))
        solver.passModel(shuffled)
        watch = self.stopwatch(limits.get("seconds"))
        for name, value in (
            options | {"random_seed": seed, "time_limit": watch.wall_limit}
        ).items():
            if not _set(solver, name, value):
                raise ValueError(f"HiGHS refuses {name} = {value}")
        for moment in (solver.cbMipInterrupt, solver.cbSimplexInterrupt, solver.cbIpmInterrupt):
            moment.subscribe(lambda event: event.interrupt(watch.is_up))
        solver.cbMipImprovingSolution.subscribe(
            lambda event: watch.note(event.data_out.objective_function_value)
        )
        highspy.Highs.resetGlobalScheduler(True)  # else a process keeps its first number of threads
        with watch:
            solver.run()
        return self._figures(solver, shuffled) | {"seconds": watch.seconds, "curve": watch.curve}

    def _figures(self, solver: Any, model: Any) -> dict[str, Any]:
        status = solver.getModelStatus()
        info = solver.getInfo()
        figures: dict[str, Any] = {"nodes": max(info.mip_node_count, 0)}
        if status in _WITHOUT_SOLUTION:
            return figures | {"solved": True}
        if status != HighsModelStatus.kOptimal and status not in _STOPPED:
            raise RuntimeError(f"HiGHS ended with the status {solver.modelStatusToString(status)}")

        figures["solved"] = status == HighsModelStatus.kOptimal
        is_feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        if figures["solved"] or is_feasible:
            names = ("mip_feasibility_tolerance", "primal_feasibility_tolerance", "kkt_tolerance")
            slack = SLACK * max(solver.getOptionValue(name)[1] for name in names)
            solution = np.array(solver.getSolution().col_value)
            figures["value"] = info.objective_function_value
            figures["correct"] = _is_solution(model, solution, figures["value"], slack)
        if info.mip_node_count >= 0:
            figures["gap"] = self.gap(figures.get("value"), info.mip_dual_bound)
        return figures


def _new_solver() -> highspy.Highs:
    return highspy.Highs()  # type: ignore[no-untyped-call]


def _quiet_solver() -> highspy.Highs:
    solver = _new_solver()
    solver.silent()
    return solver


def _set(solver: Any, option: str, value: Value) -> bool:
    return bool(solver.setOptionValue(option, value) == HighsStatus.kOk)


def _read(solver: Any, file: str) -> Any:
    if solver.readModel(file) == HighsStatus.kError:
        raise ValueError("HiGHS reads the formats MPS and LP, and could not read this as either")
    if not solver.getNumCol():
        raise ValueError("it has no variables")
    solver.ensureColwise()
    return solver.getModel()


def _matrix(stored: Any, rows: int, columns: int) -> Any:
    return sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=(rows, columns))


def permuted(model: Any, rng: np.random.Generator) -> Any:
    """Puts a model's rows and columns in a random order. A quadratic one keeps its columns."""
    program = model.lp_
    rows = rng.permutation(program.num_row_)
    columns = rng.permutation(program.num_col_)
    if model.hessian_.dim_:
        columns.sort()
    stored = program.a_matrix_
    matrix = _matrix(stored, len(rows), len(columns))[:, columns].tocsr()[rows].tocsc()
    stored.start_ = matrix.indptr
    stored.index_ = matrix.indices
    stored.value_ = matrix.data
    for field in ("col_cost_", "col_lower_", "col_upper_", "integrality_", "col_names_"):
        _reorder(program, field, columns)
    for field in ("row_lower_", "row_upper_", "row_names_"):
        _reorder(program, field, rows)
    return model


def _reorder(program: Any, field: str, order: Any) -> None:
    entries = list(getattr(program, field))
    if entries:
        setattr(program, field, [entries[place] for place in order])


def _is_solution(model: Any, solution: Any, value: float, slack: float) -> bool:
    """Checks a solution against the model's bounds, rows and whole numbers, and its own value."""
    program = model.lp_
    kinds = np.array([int(kind) for kind in program.integrality_] or [0] * program.num_col_)
    is_whole = np.isin(kinds, [int(HighsVarType.kInteger), int(HighsVarType.kSemiInteger)])
    may_be_zero = np.isin(
        kinds, [int(HighsVarType.kSemiContinuous), int(HighsVarType.kSemiInteger)]
    )
    keeps_bounds = _within(solution, program.col_lower_, program.col_upper_, slack, abs(solution))
    keeps_bounds |= may_be_zero & (abs(solution) <= slack)

    matrix = _matrix(program.a_matrix_, program.num_row_, program.num_col_)
    sizes = abs(matrix) @ abs(solution)
    keeps_rows = _within(matrix @ solution, program.row_lower_, program.row_upper_, slack, sizes)

    terms = program.col_cost_ * solution
    if model.hessian_.dim_:  # only its lower triangle is stored
        triangle = _matrix(model.hessian_, len(solution), len(solution))
        terms += solution * (triangle @ solution - triangle.diagonal() * solution / 2)
    has_value = _within(terms.sum() + program.offset_, value, value, slack, abs(terms).sum())
    are_whole = abs(solution - solution.round())[is_whole] <= slack
    return bool(keeps_bounds.all() and keeps_rows.all() and are_whole.all() and has_value)


def _within(values: Any, lower: Any, upper: Any, slack: float, sizes: Any) -> Any:
    margins = slack * np.maximum(sizes, 1)
    return (np.asarray(lower) - margins <= values) & (values <= np.asarray(upper) + margins)
