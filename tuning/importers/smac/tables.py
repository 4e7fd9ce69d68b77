"""Turns a scenario's objective, cutoff and budgets into the tables of a study."""

import re
from typing import Any

from tuning.importers.smac.scenario import SmacScenario

# SMAC 2 ends a run after so many cutoffs, and does not look at its wall time in the first seconds.
_CUTOFFS_TO_KILL = 10
_LEAST_TIMEOUT = 5
_LONGEST_TIMEOUT = 1e9  # that a study takes

_OVERALL_OBJECTIVE = re.compile(r"(?:mean|par)(?P<penalty>[1-9]\d{0,5})?", re.IGNORECASE)


def objectives_table(scenario: SmacScenario) -> dict[str, Any]:
    """Gives the study's table `[objectives]`."""
    if "," in scenario.values.get("multi_objectives", ""):
        raise scenario.error("multi_objectives", "a wrapper's result line has one cost. Name one.")
    is_timed = _is_timed(scenario)
    default = "mean10" if is_timed else "mean"
    written = scenario.values.get("overall_obj", default)
    objective = _OVERALL_OBJECTIVE.fullmatch(written)
    if not objective:
        raise scenario.error(
            "overall_obj", f"swarmtune cannot honour {written}. It takes mean, mean10 or mean1000."
        )
    penalty = int(objective["penalty"] or 1)
    if not is_timed:
        if penalty > 1:
            scenario.notes.append(
                f"{written} is read as mean: a quality has no cutoff to multiply."
            )
        return {"value": {"kind": "mean", "failure": scenario.number("cost_for_crash")}}

    if not scenario.limit("cutoff_time"):
        raise scenario.error(
            "run_obj", "a runtime needs a cutoff. Add, for example, `cutoff_time = 300`."
        )
    if "cost_for_crash" in scenario.values:
        scenario.notes.append("cost_for_crash is not used: a crash counts as an unsolved run.")
    if scenario.number("par_factor") not in (None, penalty):
        scenario.notes.append(f"par_factor is not used: as in SMAC3, overall_obj gives {penalty}.")
    return {"seconds": {"kind": "time", "penalty": penalty}}


def limits_table(scenario: SmacScenario) -> dict[str, float] | None:
    """Gives the study's table `[limits]`, or None if it would be empty."""
    limits = {"cutoff": scenario.limit("cutoff_time"), "timeout": _timeout(scenario)}
    return {key: limit for key, limit in limits.items() if limit} or None


def strategy_table(scenario: SmacScenario) -> dict[str, Any]:
    """Gives the study's table `[strategy]`."""
    budgets = {
        "runs": scenario.limit("runcount_limit", whole=True),
        "time": scenario.limit("tuner_timeout"),
        "wall": scenario.limit("wallclock_limit"),
    }
    if not any(budgets.values()):
        scenario.notes.append("No budget is set, so the search makes its usual number of runs.")
    table: dict[str, Any] = {"kind": "search", **budgets}
    if budgets["time"]:
        table["time_floor"] = 0.1  # seconds, which SMAC 2 charges any run
    if _is_timed(scenario):
        table["capping"] = scenario.flag("adaptive_capping")
    return table


def _is_timed(scenario: SmacScenario) -> bool:
    scenario.required("run_obj")
    return scenario.choice("run_obj", "runtime", "quality") == "runtime"


def _timeout(scenario: SmacScenario) -> float | None:
    """Gives the seconds after which a run is taken to hang, and is killed."""
    if _is_timed(scenario):  # a study stops such a run soon after its cutoff
        return None
    timeouts = []
    cutoff = scenario.limit("cutoff_time")
    if cutoff and scenario.flag("kill_run_exceeding_captime") is not False:
        cutoffs = scenario.limit("kill_run_exceeding_captime_factor") or _CUTOFFS_TO_KILL
        timeouts.append(max(cutoffs * cutoff, _LEAST_TIMEOUT))
    wall = scenario.limit("wallclock_limit")
    if wall:
        timeouts.append(wall)
    return min((timeout for timeout in timeouts if timeout <= _LONGEST_TIMEOUT), default=None)
