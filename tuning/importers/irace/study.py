"""Turns a scenario's files into one study file, which calls the same runner in the same way."""

import os
from pathlib import Path
from typing import Any

from solvers.parameters import Params
from swarmtune.errors import located
from swarmtune.text import read_text
from tuning.importers.imported import Imported, as_study_file
from tuning.importers.irace.command import command
from tuning.importers.irace.configurations import read_configurations
from tuning.importers.irace.evaluator import scorer
from tuning.importers.irace.instances import instances_table
from tuning.importers.irace.parameters import (
    DEFAULT_DIGITS,
    MAX_DIGITS,
    IraceParameters,
    is_parameter_file,
    read_parameters,
)
from tuning.importers.irace.scenario import IraceOptions, IraceScenario
from tuning.importers.irace.timing import IraceTiming, timing_of
from tuning.importers.scenario_file import scenario_path
from tuning.importers.shell import Shell
from tuning.targets.dependencies import absolute

_STANDING_COMMENTS = [
    "Several runs go on at once. So {run}, a number for each, stands for the configuration's id.",
    "If the runner's scratch files are not named by that id, run the study with --workers 1.",
    "A run that fails or costs Inf is recorded as failed.",
]


def import_irace(path: Path) -> Imported:
    """Turns irace's files into a study file.

    Args:
        path: a scenario, its folder, or a parameter file alone.
    """
    path = scenario_path(path)
    scenario = _read_scenario(path)
    timing = timing_of(scenario)
    parameters = _read_parameters(scenario)
    initial = _initial_configurations(scenario, parameters)
    parameters.leave_out_inactive(initial, scenario.notes)
    if initial:
        _set_defaults(parameters, initial[0], scenario.notes)
    folder = _working_folder(scenario)
    shell = Shell(folder, "irace")
    seed = scenario.options.get("seed")
    content = {
        "seed": None if seed is None else int(seed),
        "forbidden": parameters.forbidden or None,
        "solver": _solver_table(scenario, parameters, timing, folder, shell),
        "instances": instances_table(scenario, folder, shell),
        "objectives": timing.objectives,
        "limits": _limits_table(scenario.options, timing),
        "parameters": parameters.tables,
        "strategy": _strategy_table(scenario, parameters, initial[1:]),
    }
    heading = [f"From irace's {path.name}.", *_STANDING_COMMENTS]
    return as_study_file(content, heading, [*scenario.notes, *shell.notes.values()])


def _read_scenario(path: Path) -> IraceScenario:
    home = absolute(path.parent, "")
    if not is_parameter_file(read_text(path)):
        return IraceScenario(home, path)
    scenario = IraceScenario(home, path=None)
    scenario.options["parameterFile"] = str(path)
    return scenario


def _read_parameters(scenario: IraceScenario) -> IraceParameters:
    options = scenario.options
    default_digits = MAX_DIGITS if options.get("aclib") else DEFAULT_DIGITS
    digits = int(options.get("digits", default_digits))
    file = Path(options["parameterFile"])
    text = read_text(file)
    with located(file):
        parameters = read_parameters(text, digits)
        parameters.space()  # checks them here, where an error names their file
    if options.get("forbiddenFile"):
        file = Path(options["forbiddenFile"])
        text = read_text(file)
        with located(file):
            parameters.forbid(text)
            parameters.space()
    scenario.notes += parameters.notes()
    return parameters


def _initial_configurations(scenario: IraceScenario, parameters: IraceParameters) -> list[Params]:
    file = scenario.options.get("configurationsFile")
    if not file:
        return []
    text = read_text(Path(file))
    with located(file):
        configurations = read_configurations(text, parameters, scenario.notes)
    if not configurations:
        scenario.notes.append(f"{file} has no configuration to start from.")
    return configurations


def _set_defaults(parameters: IraceParameters, defaults: Params, notes: list[str]) -> None:
    notes.append("The first initial configuration gives the defaults that a result must beat.")
    for name, value in defaults.items():
        parameters.tables[name]["default"] = value


def _working_folder(scenario: IraceScenario) -> Path:
    folder = Path(scenario.options["execDir"])
    if os.path.isdir(folder):
        return folder
    scenario.notes.append(
        f"There is no {folder} yet, so the runner works in the scenario's folder. To change "
        "that, create it and import again."
    )
    return scenario.home


def _solver_table(
    scenario: IraceScenario,
    parameters: IraceParameters,
    timing: IraceTiming,
    folder: Path,
    shell: Shell,
) -> dict[str, Any]:
    table: dict[str, Any] = {
        "folder": str(folder),
        "command": command(scenario, parameters, folder, shell, is_capped=bool(timing.cutoff)),
        "scorer": scorer(scenario, folder),
        "output": timing.output,
        "cutoff_digits": timing.cutoff_digits,
        "direction": "minimize",
    }
    if scenario.options.get("deterministic"):
        table["deterministic"] = True
    return table


def _limits_table(options: IraceOptions, timing: IraceTiming) -> dict[str, float] | None:
    limits = {}
    if options.get("targetRunnerTimeout"):
        limits["timeout"] = options["targetRunnerTimeout"]
    if timing.cutoff:
        limits["cutoff"] = timing.cutoff
    return limits or None


def _strategy_table(
    scenario: IraceScenario, parameters: IraceParameters, initial: list[Params]
) -> dict[str, Any]:
    table: dict[str, Any] = {"kind": "search"}
    if scenario.options.get("maxTime"):
        table["time"] = scenario.options["maxTime"]
        table["time_floor"] = scenario.options.get("minMeasurableTime", 0.01) or None
    else:
        table["runs"] = _runs(scenario, parameters)
        if "minMeasurableTime" in scenario.options:
            scenario.notes.append("minMeasurableTime is not used without maxTime.")
    if initial:
        table["initial"] = initial
    return table


def _runs(scenario: IraceScenario, parameters: IraceParameters) -> int:
    runs = int(scenario.options.get("minExperiments", 0))
    if runs:
        scenario.notes.append(
            f"minExperiments gives runs = {runs}. irace makes more if its races need them."
        )
        return runs
    runs = int(scenario.options.get("maxExperiments", 0))
    if runs:
        return runs
    runs = max(100, 40 * len(parameters.tables))
    scenario.notes.append(f"maxExperiments is not set, so the study has runs = {runs}.")
    return runs
