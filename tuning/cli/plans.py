"""What `swarmtune check` prints."""

import os
from typing import Any

from instances.errors import plural
from solvers.parameters import show, show_all
from tuning.cli.terminal import say, say_table
from tuning.own.solver import OwnSolver
from tuning.studies.plan import Plan

_STAGES = {
    "tune": "to tune",
    "runoff": "at most for a runoff",
    "confirm": "at most to confirm",
    "test": "at most on the test instances",
}


def plan_document(plan: Plan) -> dict[str, Any]:
    document = plan.identity()
    del document["confirmation"]
    document["instances"] = {role: list(names) for role, names in document["instances"].items()}
    if isinstance(plan.solver, OwnSolver):
        document["files"] = [
            os.path.relpath(file, plan.solver.folder) for file in plan.solver.files
        ]
    return document | {"configurations": plan.strategy.configurations(), "runs": plan.runs()}


def say_plan(plan: Plan) -> None:
    document = plan_document(plan)
    say(f"{document['name']} is a valid study of {document['solver']}.\n", bold=True)
    settings = dict(document["strategy"])
    listed, searches = settings.pop("initial", []), settings["kind"] == "search"
    factors = {} if searches else plan.space.factors()
    rows = [
        (
            name,
            _values({"levels": factors[name]} if name in factors else entry),
            entry.get("when", ""),
        )
        for name, entry in document["parameters"].items()
    ]
    if rows:
        say_table(["parameter", "values", "when" if any(row[2] for row in rows) else ""], rows, "<")
        say()
    lines = [("forbidden", rule) for rule in document["forbidden"]]
    for role, names in {"files": document.get("files"), **document["instances"]}.items():
        if names:
            more = f" and {len(names) - 8} more" if len(names) > 8 else ""
            lines.append((role, ", ".join(names[:8]) + more))
    assumed = document.get("assumed", [])
    lines += [
        ("limits", show_all(document["limits"]) or "none"),
        ("goal", f"{plan.direction} the value"),
        ("strategy", show_all(settings) + f" seed={document['seed']}"),
        ("baseline", show_all(document["baseline"])),
        *[("assumed", f"the middle or the first of {', '.join(assumed)}")] * bool(assumed),
        *(("initial", show_all(plan.space.tuned(params))) for params in listed),
        ("tries", "up to " * searches + plural(document["configurations"], "configuration")),
        ("runs", ", ".join(f"{runs:,} {_STAGES[stage]}" for stage, runs in plan.runs().items())),
    ]
    for label, text in lines:
        say(f"  {label:<10} {text}")


def _values(entry: dict[str, Any]) -> str:
    if "levels" in entry:
        return ", ".join(map(show, entry["levels"]))
    marks = ", whole" * entry["whole"] + ", log" * entry["log"]
    low, high = entry.get("bounds") or (entry["low"], entry["high"])
    return f"{show(low)} to {show(high)}{marks}"
