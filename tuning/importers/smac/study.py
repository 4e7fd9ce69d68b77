"""A scenario's files as one study file, which calls the same wrapper in the same way."""

import os
import re
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError
from tuning.importers.features import read_features
from tuning.importers.imported import Imported
from tuning.importers.smac.command import command, run_length, takes_switches, wrapper
from tuning.importers.smac.instances import entries, read_instances
from tuning.importers.smac.scenario import UNLIMITED, Scenario
from tuning.importers.spaces.files import read_space
from tuning.targets.dependencies import absolute
from tuning.toml import toml_text

_PATHS = ("paramfile", "instance_file", "test_instance_file", "feature_file", "execdir")


def import_smac(path: Path) -> Imported:
    scenario = Scenario(path)
    notes, root = scenario.notes, _root(scenario)
    is_timed = _is_timed(scenario)
    objectives, strategy = _objectives(scenario, is_timed), _strategy(scenario, is_timed)
    file = absolute(root, scenario.required("paramfile"))
    with scenario.at("paramfile"):
        space = read_space(file)
    notes += space.notes
    if not os.path.isdir(folder := absolute(root, scenario.values.get("execdir", ""))):
        with scenario.at("execdir"):
            raise InputError(f"there is no folder {folder}. Create it, or correct the path.")
    words, listed = wrapper(scenario, folder), read_instances(scenario, root, folder)
    is_named = takes_switches(scenario, words, folder)
    if is_named and (listed.has_specifics() or 0 < run_length(scenario) < UNLIMITED):
        notes.append("A call with --instance has no place for specifics or a cutoff_length.")
    has_specifics = listed.has_specifics() and not is_named
    if (is_deterministic := scenario.flag("deterministic")) is None:
        notes.append("deterministic is not set, so it is true, as in SMAC 2 but not in ParamILS.")
    seed = "{seed}" if is_deterministic is False else "-1"
    cutoff = scenario.limit("cutoff_time")
    content = {
        "seed": scenario.number("seed", whole=True),
        "forbidden": space.forbidden or None,
        "solver": {
            "folder": str(folder),
            "command": command(scenario, words, is_named, has_specifics, seed),
            "output": "aclib",
            "deterministic": is_deterministic is not False or None,
        },
        "instances": {
            "folder": str(folder),
            "train": entries(listed.train, has_specifics),
            "test": entries(listed.test, has_specifics) or None,
            "features": _features(scenario, root, list(listed.train)),
        },
        "objectives": objectives,
        "limits": {"cutoff": cutoff} if cutoff else None,
        "strategy": strategy,
        "parameters": space.tables,
    }
    notes = list(dict.fromkeys(notes))
    return Imported(toml_text(content, [f"From the scenario {path.name}.", *notes]), notes)


def _root(scenario: Scenario) -> Path:
    """Paths start from where the tuner is started, which for AClib is far above the scenario."""
    home = absolute(scenario.path.parent, "")
    names = [scenario.values[key] for key in _PATHS if key in scenario.values]
    names += scenario.values.get("algo", "").split()[:2]

    def found_in(folder: Path) -> int:
        return sum(os.path.exists(absolute(folder, name)) for name in names)

    return max([home, Path.cwd(), *home.parents], key=found_in)


def _features(scenario: Scenario, root: Path, instances: list[str]) -> str | None:
    """A search can do without them, so a file that cannot be read does not stop it."""
    if "feature_file" not in scenario.values:
        return None
    try:
        read_features(file := absolute(root, scenario.values["feature_file"]), instances)
    except InputError as error:
        scenario.notes.append(f"The feature file is not used: {error}")
        return None
    return str(file)


def _is_timed(scenario: Scenario) -> bool:
    if not (kind := scenario.choice("run_obj", "runtime", "quality")):
        scenario.required("run_obj")
    if kind == "runtime" and not scenario.limit("cutoff_time"):
        with scenario.at("run_obj"):
            raise InputError("a runtime needs a cutoff. Add, for example, `cutoff_time = 300`.")
    return kind == "runtime"


def _objectives(scenario: Scenario, is_timed: bool) -> dict[str, Any]:
    written = scenario.values.get("overall_obj", "mean10" if is_timed else "mean")
    if not (found := re.fullmatch(r"(?:mean|par)([1-9]\d{0,5})?", written, re.IGNORECASE)):
        with scenario.at("overall_obj"):
            raise InputError(
                f"swarmtune cannot honour {written}. It takes mean, mean10 or mean1000."
            )
    penalty = int(found[1] or 1)
    if is_timed:
        if "cost_for_crash" in scenario.values:
            scenario.notes.append("cost_for_crash is not used: a crash counts as an unsolved run.")
        return {"seconds": {"kind": "time", "penalty": penalty}}
    if penalty > 1:
        scenario.notes.append(f"{written} is read as mean: a quality has no cutoff to multiply.")
    return {"value": {"kind": "mean", "failure": scenario.number("cost_for_crash")}}


def _strategy(scenario: Scenario, is_timed: bool) -> dict[str, Any]:
    budgets = {
        "runs": scenario.limit("runcount_limit", whole=True),
        "time": scenario.limit("tuner_timeout"),
        "wall": scenario.limit("wallclock_limit"),
    }
    if not any(budgets.values()):
        scenario.notes.append("No budget is set, so the search makes its usual number of runs.")
    capping = scenario.flag("adaptive_capping")
    return {"kind": "search", **budgets, "capping": capping if is_timed else None}
