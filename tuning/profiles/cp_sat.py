"""CP-SAT, of Google's OR-Tools. A model is a file from `CpModel.export_to_file`."""

import math
from collections.abc import Mapping
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

from solvers.parameters import Params, Value, show
from swarmtune.text import read_bytes, read_text
from tuning.profiles.profile import Profile
from tuning.profiles.stopwatch import Stopwatch

ABSOLUTE_GAP = 1e-4  # CP-SAT's own default


class CpSat(Profile):
    """Solves constraint programs. Its `work` is the time that it counts by itself."""

    name = "cp-sat"
    install = "pip install 'ortools>=9.15'"
    suffixes = (".pb", ".bin", ".pbtxt", ".txt", ".textproto")
    options_file = "cp-sat.txt"
    threads = "num_workers"
    clocks = ("seconds", "work")
    permutes = True
    reserved = (
        *("random_seed", "permute_*", "max_time_in_seconds", "max_deterministic_time"),
        *("max_number_of_conflicts", "stop_after_*", "log_*", "catch_sigint_signal"),
        *("num_search_workers", "fix_variables_to_their_hinted_value", "enumerate_all_solutions"),
    )
    answer_options = ("*_gap_limit", "mip_*")
    space = {
        "linearization_level": [0, 1, 2],
        "search_branching": [
            "AUTOMATIC_SEARCH",
            "FIXED_SEARCH",
            "PORTFOLIO_SEARCH",
            "LP_SEARCH",
            "PSEUDO_COST_SEARCH",
            "PORTFOLIO_WITH_QUICK_RESTART_SEARCH",
        ],
        "optimize_with_core": [False, True],
        "use_objective_lb_search": [False, True],
        "binary_search_num_conflicts": [-1, 100],
        "cp_model_presolve": [True, False],
        "max_presolve_iterations": [1, 3],
        "cp_model_probing_level": [2, 0],
        "symmetry_level": [2, 0],
        "use_sat_inprocessing": [True, False],
        "boolean_encoding_level": [1, 0],
        "cut_level": [1, 0],
        "only_add_cuts_at_level_zero": [False, True],
        "add_lp_constraints_lazily": [True, False],
        "initial_polarity": ["POLARITY_FALSE", "POLARITY_TRUE"],
        "use_erwa_heuristic": [False, True],
        "restart_period": [10, 50, 300],
        "exploit_best_solution": [False, True],
        "use_precedences_in_disjunctive_constraint": [True, False],
        "use_dynamic_precedence_in_disjunctive": [False, True],
        "max_size_to_create_precedence_literals_in_disjunctive": [60, 0],
        "use_overload_checker_in_cumulative": [False, True],
        "use_timetable_edge_finding_in_cumulative": [False, True],
    }
    starts = (
        {"linearization_level": 0, "cp_model_probing_level": 0, "symmetry_level": 0},
        {"linearization_level": 2},
        {"optimize_with_core": True, "linearization_level": 0},
    )

    def version(self) -> str:
        _library()
        return str(import_module("ortools").__version__)

    def defaults(self) -> Params:
        """Gives the options that are one number, truth value or name of an enumeration."""
        defaults: Params = {}
        for field in _parameters().DESCRIPTOR.fields:
            if field.enum_type and isinstance(field.default_value, int):
                defaults[field.name] = field.enum_type.values_by_number[field.default_value].name
            elif isinstance(field.default_value, int | float):
                defaults[field.name] = field.default_value
        return defaults

    def accepts(self, option: str, value: Value) -> bool:
        library = _library()
        if isinstance(value, str) and not value.isidentifier():
            return False
        solver = library.CpSolver()
        if not solver.parameters.parse_text_format(self.format_options({option: value})):
            return False
        return bool(solver.solve(library.CpModel()) != library.MODEL_INVALID)

    def tolerance(self, options: Params) -> bool | float:
        chosen: Any = self.defaults() | options
        if chosen["absolute_gap_limit"] > ABSOLUTE_GAP or chosen["relative_gap_limit"] > 0.5:
            return False
        return float(chosen["relative_gap_limit"] + ABSOLUTE_GAP)

    def check(self, model: str) -> str | None:
        program = _read(model)
        problem = program.validate()
        if problem or not len(program.proto.variables):
            raise ValueError(problem or "it has no variables")
        if program.proto.has_floating_point_objective():
            return "maximize" if program.proto.floating_point_objective.maximize else "minimize"
        if program.proto.has_objective():
            return "maximize" if program.proto.objective.scaling_factor < 0 else "minimize"
        return None

    def format_options(self, options: Params) -> str:
        return "".join(f"{name}: {show(value)}\n" for name, value in options.items())

    def parse_options(self, text: str) -> Params:
        text_format = import_module("google.protobuf.text_format")
        try:
            parsed = text_format.Parse(text, _parameters())
        except text_format.ParseError as error:
            raise ValueError(str(error)) from None
        options = {}
        for field, value in parsed.ListFields():
            options[field.name] = value
            if field.enum_type and isinstance(value, int):
                options[field.name] = field.enum_type.values_by_number[value].name
        return options

    def solve(
        self, options: Params, model: str, seed: int, limits: Mapping[str, float]
    ) -> dict[str, Any]:
        library = _library()
        program = _read(model)
        solver = library.CpSolver()
        watch = self.stopwatch(limits.get("seconds"), solver.stop_search)
        ours: Params = {
            "random_seed": seed,
            "permute_variable_randomly": True,
            "permute_presolve_constraint_order": True,
            "max_time_in_seconds": watch.wall_limit,
            "max_deterministic_time": limits.get("work", math.inf),
            "catch_sigint_signal": False,
        }
        if not solver.parameters.parse_text_format(self.format_options(options | ours)):
            raise ValueError("CP-SAT cannot read these options")
        with watch:
            status = solver.solve(program, _noting_solutions(watch))
        if status == library.MODEL_INVALID:
            raise ValueError(solver.solution_info())

        figures = {"seconds": watch.seconds, "work": solver.deterministic_time}
        figures["curve"] = watch.curve
        figures["solved"] = status in (library.OPTIMAL, library.INFEASIBLE)
        if status in (library.OPTIMAL, library.FEASIBLE):
            value = solver.objective_value
            figures["value"] = value
            figures["correct"] = _is_solution(program, solver.response_proto.solution, value)
            figures["gap"] = self.gap(value, solver.best_objective_bound)
        return figures


def _noting_solutions(watch: Stopwatch) -> Any:
    class Noting(_library().CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            watch.note(self.objective_value)

    return Noting()


def _library() -> Any:
    return import_module("ortools.sat.python.cp_model")


def _parameters() -> Any:
    return import_module("ortools.sat.sat_parameters_pb2").SatParameters()


@lru_cache(maxsize=16)
def _read(file: str) -> Any:
    """Reads a model as CP-SAT writes it: as text if its name ends so, and else in binary."""
    stored = import_module("ortools.sat.cp_model_pb2").CpModelProto()
    text_format = import_module("google.protobuf.text_format")
    if file.endswith(("txt", ".textproto")):
        text_format.Parse(read_text(Path(file)), stored)
    else:
        stored.ParseFromString(read_bytes(Path(file)))
    program = _library().CpModel()
    program.proto.parse_text_format(text_format.MessageToString(stored))
    return program


def _is_solution(program: Any, solution: Any, value: float) -> bool:
    """Has a CP-SAT with its defaults solve the model with every variable fixed."""
    library = _library()
    fixed = program.clone()
    fixed.clear_hints()
    fixed.proto.solution_hint.vars.extend(range(len(solution)))
    fixed.proto.solution_hint.values.extend(solution)
    solver = library.CpSolver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False
    is_feasible = solver.solve(fixed) == library.OPTIMAL
    return is_feasible and math.isclose(solver.objective_value, value, abs_tol=1e-6)
