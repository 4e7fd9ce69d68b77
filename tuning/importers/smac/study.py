"""Turns a scenario's files into one study file, which calls the same wrapper in the same way."""

import os
import re
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError
from tuning.importers.features import read_features
from tuning.importers.imported import Imported, as_study_file
from tuning.importers.smac.command import command, run_length, takes_switches, wrapper_words
from tuning.importers.smac.instances import SmacInstances, read_instances, study_entries
from tuning.importers.smac.scenario import UNLIMITED, SmacScenario
from tuning.importers.spaces.builder import SpaceFile
from tuning.importers.spaces.files import read_space
from tuning.targets.dependencies import absolute

_PATH_KEYS = ("paramfile", "instance_file", "test_instance_file", "feature_file", "execdir")
_OVERALL_OBJECTIVE = re.compile(r"(?:mean|par)(?P<penalty>[1-9]\d{0,5})?", re.IGNORECASE)


def import_smac(path: Path) -> Imported:
    """Turns a scenario of SMAC 2, ParamILS or AClib into a study file.

    Args:
        path: the scenario file.
    """
    scenario = SmacScenario(path)
    root = _root_folder(scenario)
    is_timed = _is_timed(scenario)
    objectives = _objectives_table(scenario, is_timed)
    strategy = _strategy_table(scenario, is_timed)
    space = _read_space(scenario, root)
    folder = _working_folder(scenario, root)
    wrapper = wrapper_words(scenario, folder)
    instances = read_instances(scenario, root, folder)
    with_switches = takes_switches(scenario, wrapper, folder)
    if with_switches:
        _note_what_switches_lack(scenario, instances)
    has_specifics = instances.has_specifics() and not with_switches
    is_deterministic = _is_deterministic(scenario)
    limits = _limits_table(scenario)
    content = {
        "seed": scenario.number("seed", whole=True),
        "forbidden": space.forbidden or None,
        "solver": {
            "folder": str(folder),
            "command": command(
                scenario,
                wrapper,
                with_switches=with_switches,
                has_specifics=has_specifics,
                is_deterministic=is_deterministic,
            ),
            "output": "aclib",
            "deterministic": is_deterministic or None,
        },
        "instances": {
            "folder": str(folder),
            "train": study_entries(instances.train, has_specifics),
            "test": study_entries(instances.test, has_specifics) or None,
            "features": _feature_file(scenario, root, list(instances.train)),
        },
        "objectives": objectives,
        "limits": limits,
        "strategy": strategy,
        "parameters": space.tables,
    }
    return as_study_file(content, [f"From the scenario {path.name}."], scenario.notes)


def _root_folder(scenario: SmacScenario) -> Path:
    """Gives the folder from which most of the scenario's paths exist.

    They start from where the tuner is started, which for AClib is far above the scenario.
    """
    home = absolute(scenario.path.parent, "")
    names = [scenario.values[key] for key in _PATH_KEYS if key in scenario.values]
    names += scenario.values.get("algo", "").split()[:2]  # an interpreter may come first

    def existing_paths(folder: Path) -> int:
        return sum(os.path.exists(absolute(folder, name)) for name in names)

    return max([home, Path.cwd(), *home.parents], key=existing_paths)


def _read_space(scenario: SmacScenario, root: Path) -> SpaceFile:
    file = absolute(root, scenario.required("paramfile"))
    with scenario.at("paramfile"):
        space = read_space(file)
    scenario.notes += space.notes
    return space


def _working_folder(scenario: SmacScenario, root: Path) -> Path:
    folder = absolute(root, scenario.values.get("execdir", ""))
    if not os.path.isdir(folder):
        raise scenario.error(
            "execdir", f"there is no folder {folder}. Create it, or correct the path."
        )
    return folder


def _note_what_switches_lack(scenario: SmacScenario, instances: SmacInstances) -> None:
    if instances.has_specifics() or 0 < run_length(scenario) < UNLIMITED:
        scenario.notes.append(
            "A call with --instance has no place for specifics or a cutoff_length."
        )


def _is_deterministic(scenario: SmacScenario) -> bool:
    is_deterministic = scenario.flag("deterministic")
    if is_deterministic is None:
        scenario.notes.append(
            "deterministic is not set, so it is true, as in SMAC 2 but not in ParamILS."
        )
        return True
    return is_deterministic


def _feature_file(scenario: SmacScenario, root: Path, instances: list[str]) -> str | None:
    if "feature_file" not in scenario.values:
        return None
    file = absolute(root, scenario.values["feature_file"])
    try:
        read_features(file, instances)
    except InputError as error:  # a search can do without features, so this does not stop it
        scenario.notes.append(f"The feature file is not used: {error}")
        return None
    return str(file)


def _is_timed(scenario: SmacScenario) -> bool:
    scenario.required("run_obj")
    is_timed = scenario.choice("run_obj", "runtime", "quality") == "runtime"
    if is_timed and not scenario.limit("cutoff_time"):
        raise scenario.error(
            "run_obj", "a runtime needs a cutoff. Add, for example, `cutoff_time = 300`."
        )
    return is_timed


def _objectives_table(scenario: SmacScenario, is_timed: bool) -> dict[str, Any]:
    default = "mean10" if is_timed else "mean"
    written = scenario.values.get("overall_obj", default)
    objective = _OVERALL_OBJECTIVE.fullmatch(written)
    if not objective:
        raise scenario.error(
            "overall_obj", f"swarmtune cannot honour {written}. It takes mean, mean10 or mean1000."
        )
    penalty = int(objective["penalty"] or 1)
    if is_timed:
        if "cost_for_crash" in scenario.values:
            scenario.notes.append("cost_for_crash is not used: a crash counts as an unsolved run.")
        return {"seconds": {"kind": "time", "penalty": penalty}}
    if penalty > 1:
        scenario.notes.append(f"{written} is read as mean: a quality has no cutoff to multiply.")
    return {"value": {"kind": "mean", "failure": scenario.number("cost_for_crash")}}


def _limits_table(scenario: SmacScenario) -> dict[str, float] | None:
    cutoff = scenario.limit("cutoff_time")
    if cutoff is None:
        return None
    return {"cutoff": cutoff}


def _strategy_table(scenario: SmacScenario, is_timed: bool) -> dict[str, Any]:
    budgets = {
        "runs": scenario.limit("runcount_limit", whole=True),
        "time": scenario.limit("tuner_timeout"),
        "wall": scenario.limit("wallclock_limit"),
    }
    if not any(budgets.values()):
        scenario.notes.append("No budget is set, so the search makes its usual number of runs.")
    table: dict[str, Any] = {"kind": "search", **budgets}
    capping = scenario.flag("adaptive_capping")  # it is checked even where it is not used
    if is_timed:
        table["capping"] = capping
    return table
