"""A scenario's files as one study file, which calls the same target runner in the same way."""

import os
from pathlib import Path

from solvers.parameters import Params
from swarmtune.errors import located
from swarmtune.text import read_text
from tuning.importers.imported import Imported
from tuning.importers.inactive import left_out, never_active
from tuning.importers.irace.command import command
from tuning.importers.irace.configurations import read_configurations
from tuning.importers.irace.evaluator import scorer
from tuning.importers.irace.instances import instances_table
from tuning.importers.irace.parameters import Parameters, is_parameter_file, read_parameters
from tuning.importers.irace.scenario import Options, Scenario
from tuning.importers.irace.timing import timing_of
from tuning.importers.shell import Shell
from tuning.targets.dependencies import absolute
from tuning.toml import toml_text

_ALWAYS = [
    "Several runs go on at once. So {run}, a number for each, stands for the configuration's id.",
    "If the runner's scratch files are not named by that id, run the study with --workers 1.",
    "A run that fails or costs Inf is recorded as failed.",
]


def import_irace(path: Path) -> Imported:
    """`path` is a scenario, its folder, or a parameter file alone."""
    path = path / "scenario.txt" if path.is_dir() else path
    home, alone = absolute(path.parent, ""), is_parameter_file(read_text(path))
    scenario = Scenario(home, None if alone else path)
    options, notes = scenario.options, scenario.notes
    options |= {"parameterFile": str(path)} if alone else {}

    timing = timing_of(scenario)
    parameters = _parameters(options, notes)
    initial = _initial(options.get("configurationsFile"), parameters, notes)
    if absent := never_active(parameters.space(), initial):
        notes.append(left_out(absent))
        parameters.leave_out(set(absent))
    if initial:
        notes.append("The first initial configuration gives the defaults that a result must beat.")
        for name, value in initial[0].items():
            parameters.tables[name]["default"] = value
    if not os.path.isdir(folder := Path(options["execDir"])):
        notes.append(
            f"There is no {folder} yet, so the runner works in the scenario's folder. To change "
            "that, create it and import again."
        )
        folder = home
    shell = Shell(folder)
    solver = {
        "folder": str(folder),
        "command": command(scenario, parameters, folder, shell, bool(timing.cutoff)),
        "scorer": scorer(scenario, folder),
        "output": timing.output,
        "cutoff_digits": timing.cutoff_digits,
        "direction": "minimize",
        "deterministic": bool(options.get("deterministic")) or None,
    }
    limits = {"timeout": options.get("targetRunnerTimeout") or None, "cutoff": timing.cutoff}
    seed = options.get("seed")
    content = {
        "seed": None if seed is None else int(seed),
        "forbidden": parameters.forbidden or None,
        "solver": solver,
        "instances": instances_table(options, home, folder, shell, notes),
        "objectives": timing.objectives,
        "limits": limits if any(limits.values()) else None,
        "parameters": parameters.tables,
        "strategy": {
            "kind": "search",
            "runs": None if options.get("maxTime") else _runs(options, parameters, notes),
            "time": options.get("maxTime") or None,
            "initial": initial[1:] or None,
        },
    }
    notes = list(dict.fromkeys([*notes, *shell.notes.values()]))
    return Imported(toml_text(content, [f"From irace's {path.name}.", *_ALWAYS, *notes]), notes)


def _parameters(options: Options, notes: list[str]) -> Parameters:
    text = read_text(file := Path(options["parameterFile"]))
    with located(file):
        parameters = read_parameters(
            text, int(options.get("digits", 15 if options.get("aclib") else 4))
        )
        parameters.space()
    if options.get("forbiddenFile"):
        text = read_text(file := Path(options["forbiddenFile"]))
        with located(file):
            parameters.forbid(text)
            parameters.space()
    notes += parameters.notes()
    return parameters


def _initial(file: str | None, parameters: Parameters, notes: list[str]) -> list[Params]:
    if not file:
        return []
    text = read_text(Path(file))
    with located(file):
        found = read_configurations(text, parameters, notes)
    if not found:
        notes.append(f"{file} has no configuration to start from.")
    return found


def _runs(options: Options, parameters: Parameters, notes: list[str]) -> int:
    if runs := int(options.get("minExperiments", 0)):
        notes.append(
            f"minExperiments gives runs = {runs}. irace makes more if its races need them."
        )
    elif not (runs := int(options.get("maxExperiments", 0))):
        runs = max(100, 40 * len(parameters.tables))
        notes.append(f"maxExperiments is not set, so the study has runs = {runs}.")
    return runs
