"""Turns a scenario's files into one study file, which calls the same wrapper in the same way."""

import os
from pathlib import Path

from swarmtune.errors import InputError
from tuning.importers.features import read_features
from tuning.importers.imported import Imported, as_study_file
from tuning.importers.refusals import Refusals
from tuning.importers.smac.command import command, run_length, takes_switches, wrapper_words
from tuning.importers.smac.instances import SmacInstances, read_instances, study_entries
from tuning.importers.smac.keys import UNLIMITED
from tuning.importers.smac.scenario import SmacScenario
from tuning.importers.smac.tables import limits_table, objectives_table, strategy_table
from tuning.importers.spaces.builder import SpaceFile
from tuning.importers.spaces.files import read_space
from tuning.targets.dependencies import absolute

_PATH_KEYS = ("paramfile", "instance_file", "test_instance_file", "feature_file", "execdir")
_FLAGS = ("deterministic", "use_instances", "skip_features", "adaptive_capping")
_LIMITS = ("cutoff_time", "tuner_timeout", "wallclock_limit", "runcount_limit")

HEADING = "From the scenario"


def import_smac(path: Path) -> Imported:
    """Turns a scenario of SMAC 2, ParamILS or AClib into a study file.

    Args:
        path: the scenario file.
    """
    with Refusals() as refusals:
        scenario = SmacScenario(path, refusals)
        _check_values(scenario, refusals)
        root = _root_folder(scenario)
        with refusals.noted():
            objectives = objectives_table(scenario)
        with refusals.noted():
            space = _read_space(scenario, root)
        folder = _working_folder(scenario, root)
        with refusals.noted():
            wrapper = wrapper_words(scenario, folder)
        instances = read_instances(scenario, root, folder)
    with_switches = takes_switches(scenario, wrapper, folder)
    if with_switches:
        _note_what_switches_lack(scenario, instances)
    has_specifics = instances.has_specifics() and not with_switches
    is_deterministic = _is_deterministic(scenario, instances)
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
        "limits": limits_table(scenario),
        "strategy": strategy_table(scenario),
        "parameters": space.tables,
    }
    return as_study_file(content, [f"{HEADING} {path.name}."], scenario.notes)


def _check_values(scenario: SmacScenario, refusals: Refusals) -> None:
    """Checks the values that depend on nothing else, also where the study will not use them."""
    for key in _FLAGS:
        with refusals.noted():
            scenario.flag(key)
    for key in _LIMITS:
        with refusals.noted():
            scenario.limit(key, whole=key == "runcount_limit")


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


def _is_deterministic(scenario: SmacScenario, instances: SmacInstances) -> bool:
    is_deterministic = scenario.flag("deterministic")
    if instances.has_seeds and is_deterministic is not False:
        scenario.notes.append(
            "The instances are listed with seeds, which SMAC passes whatever `deterministic` says. "
            "So the solver is not taken as deterministic. If it is, remove the seeds."
        )
        return False
    if is_deterministic is None:
        scenario.notes.append(
            "deterministic is not set, so it is true, as in SMAC 2 but not in ParamILS."
        )
        return True
    return is_deterministic


def _feature_file(scenario: SmacScenario, root: Path, instances: list[str]) -> str | None:
    if "feature_file" not in scenario.values or scenario.flag("skip_features"):
        return None
    file = absolute(root, scenario.values["feature_file"])
    try:
        read_features(file, instances)
    except InputError as error:  # a search can do without features, so this does not stop it
        scenario.notes.append(f"The feature file is not used: {error}")
        return None
    return str(file)
