"""SCIP, through PySCIPOpt."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from solvers.parameters import Params, Value, show
from tuning.profiles.profile import Profile

SLACK = 10  # times SCIP's tolerance, by which two right optima may differ
_SOLVED = ("optimal", "gaplimit")
_WITHOUT_SOLUTION = ("infeasible", "unbounded", "inforunbd")
# SCIP's own commands, such as `set heuristics emphasis fast`. Each stands for many parameters.
_PRESETS = {
    "emphasis": "setEmphasis",
    "presolving": "setPresolve",
    "separating": "setSeparating",
    "heuristics": "setHeuristics",
}
_LEVELS = ("default", "fast", "off", "aggressive")
_EMPHASES = ("default", "easycip", "feasibility", "hardlp", "optimality", "cpsolver", "numerics")


class Scip(Profile):
    """Solves mixed-integer programs, also nonlinear ones."""

    name = "scip"
    install = "pip install pyscipopt"
    suffixes = tuple(
        f".{form}{end}"
        for form in ("mps", "lp", "cip", "opb", "pip", "osil")
        for end in ("", ".gz")
    )
    options_file = "scip.set"
    permutes = True
    reserved = (
        *("randomization/*", "limits/time", "limits/softtime", "limits/*nodes", "limits/solutions"),
        *("limits/bestsol", "limits/primal", "limits/dual", "limits/restarts", "display/*"),
        *("misc/catchctrlc", "*filename"),
    )
    answer_options = ("limits/gap", "limits/absgap", "numerics/*tol", "numerics/*epsilon")
    space = {
        "heuristics": {"levels": ["off", "fast", "default"], "ordered": True},
        "separating": {"levels": ["off", "fast", "default"], "ordered": True},
        "presolving": {"levels": ["off", "fast", "default"], "ordered": True},
        "presolving/maxrestarts": [-1, 0],
        "propagating/probing/maxprerounds": [-1, 0],
        "misc/usesymmetry": [7, 0],
        "conflict/enable": [True, False],
        "separating/maxroundsroot": {"levels": [1, 5, 15, -1], "ordered": True},
        "separating/maxrounds": [-1, 0],
        "separating/maxstallroundsroot": [2, 10],
        "separating/aggregation/freq": [10, -1],
        "separating/gomory/freq": [10, -1],
        "separating/zerohalf/freq": [10, -1],
        "branching/pscost/priority": [2000, 20_000],
        "branching/relpscost/maxreliable": [0.0, 1.0, 5.0],
        "branching/relpscost/initcand": [5, 20, 100],
        "branching/relpscost/inititer": [0, 20],
        "nodeselection/dfs/stdpriority": [0, 300_000],
        "nodeselection/childsel": ["h", "u", "d"],
        "lp/pricing": ["l", "q", "d"],
    }
    starts = (
        {
            "heuristics": "fast",
            "presolving": "fast",
            "separating/maxroundsroot": 5,
            "separating/maxrounds": 0,
            "branching/relpscost/maxreliable": 1.0,
        },
        {
            "presolving/maxrestarts": 0,
            "separating/maxroundsroot": 15,
            "separating/maxrounds": 0,
            "conflict/enable": False,
        },
        {"heuristics": "off", "separating": "off", "presolving": "fast"},
    )

    def version(self) -> str:
        solver = _solver({})
        return f"{solver.getMajorVersion()}.{solver.getMinorVersion()}.{solver.getTechVersion()}"

    def defaults(self) -> Params:
        return dict.fromkeys(_PRESETS, "default") | dict(_solver({}).getParams())

    def accepts(self, option: str, value: Value) -> bool:
        if option in _PRESETS:
            return value in (_EMPHASES if option == "emphasis" else _LEVELS)
        try:
            _solver({option: value})
        except (ValueError, TypeError, OverflowError):
            return False
        return True

    def tolerance(self, options: Params) -> bool | float:
        chosen = _solver(options).getParams()
        if chosen["limits/absgap"] > 1e-5 or chosen["limits/gap"] > 0.5:
            return False
        return float(chosen["limits/gap"] + SLACK * chosen["numerics/feastol"])

    def check(self, model: str) -> str:
        solver = _solver({})
        solver.readProblem(model)
        if not solver.getNVars():
            raise ValueError("it has no variables")
        return str(solver.getObjectiveSense())

    def format_options(self, options: Params) -> str:
        """Writes each parameter that a preset stands for, since SCIP's files have no presets."""
        presets = [name for name in _PRESETS if name in options]
        lines = [f"# This includes SCIP's preset: {name} {options[name]}" for name in presets]
        defaults = _solver({}).getParams()
        for name, value in _solver(options).getParams().items():
            if value != defaults[name] or name in options:
                is_text = isinstance(value, str) and len(defaults[name]) != 1
                lines.append(f'{name} = "{value}"' if is_text else f"{name} = {show(value)}")
        return "".join(f"{line}\n" for line in lines)

    def solve(
        self, options: Params, model: str, seed: int, limits: Mapping[str, float]
    ) -> dict[str, Any]:
        solver = _solver(options)
        solver.readProblem(model)
        watch = self.stopwatch(limits.get("seconds"), solver.interruptSolve)
        ours = {
            "randomization/randomseedshift": seed % 2**30,
            "randomization/permutationseed": seed % 2**30 + 1,
            "randomization/permutevars": True,
            "limits/time": watch.wall_limit,
            "misc/catchctrlc": False,
        }
        solver.setParams(ours)
        try:
            with watch:
                solver.optimizeNogil()
            return self._figures(solver) | {"seconds": watch.seconds}
        finally:
            solver.free()  # the stopwatch holds it until Python next looks for garbage

    def _figures(self, solver: Any) -> dict[str, Any]:
        status = solver.getStatus()
        figures: dict[str, Any] = {"solved": status in (*_SOLVED, *_WITHOUT_SOLUTION)}
        if status in _WITHOUT_SOLUTION:
            return figures
        if solver.getNSols():
            solution = solver.getBestSol()
            solver.setParam("numerics/checkfeastolfac", SLACK)
            figures["value"] = solver.getSolObjVal(solution, original=True)
            figures["correct"] = solver.checkSol(solution, printreason=False, original=True)
            figures["curve"] = _curve(solver)
        return figures | {"gap": self.gap(figures.get("value"), solver.getDualbound())}


def _curve(solver: Any) -> list[tuple[float, float]]:
    """Gives each solution that was the best of its time, by SCIP's own clock."""
    points: list[tuple[float, float]] = []
    for solution in solver.getSols():  # the best first
        seconds = solver.getSolTime(solution)
        if not points or seconds < points[-1][0]:
            points.append((seconds, solver.getSolObjVal(solution, original=True)))
    return points[::-1]


def _solver(options: Params) -> Any:
    """Gives a SCIP with these options. A single parameter overrides a preset."""
    scip = import_module("pyscipopt")
    solver = scip.Model()
    solver.hideOutput()
    for name, method in _PRESETS.items():
        if options.get(name, "default") != "default":
            levels = scip.SCIP_PARAMEMPHASIS if name == "emphasis" else scip.SCIP_PARAMSETTING
            getattr(solver, method)(getattr(levels, str(options[name]).upper()))
    solver.setParams({name: value for name, value in options.items() if name not in _PRESETS})
    return solver
