"""A scenario's files as one study file, which calls the same target runner in the same way."""

import glob
import os
import re
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError, excerpt, located
from instances.text import read_text
from solvers.parameters import Params
from tuning.importers.irace.parameters import (
    Parameters,
    is_parameter_file,
    read_configurations,
    read_parameters,
)
from tuning.importers.irace.scenario import RACING, Options, Scenario
from tuning.space.space import Space
from tuning.study.toml import toml_text
from tuning.targets.declarations import declare
from tuning.targets.dependencies import absolute

_CALL = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_FIELDS = {"configurationID": "configuration", "instanceID": "instance_number"}
_RESERVED = ("seed", "instance", *_FIELDS.values())
_UNUSED = {
    "deterministic": "each instance still gets several seeds",
    "targetRunnerRetries": "a run that fails is recorded as failed, and not tried again",
    "parallel": "pass --workers to `swarmtune run`",
}


class Imported(NamedTuple):
    text: str
    notes: list[str]  # what differs from irace, or is missing here


def import_irace(path: Path) -> Imported:
    """`path` is a scenario, its folder, or a parameter file alone."""
    path = path / "scenario.txt" if path.is_dir() else path
    home, alone = absolute(path.parent, ""), is_parameter_file(read_text(path))
    options = {"parameterFile": str(path)} if alone else Scenario(path).options
    notes = [f"{key} is not used: {why}." for key, why in _UNUSED.items() if options.get(key)]
    if racing := [key for key in options if key in RACING]:
        notes.append(f"Not used, as they concern irace's own races or logs: {', '.join(racing)}.")

    parameters = _parameters(options, home)
    initial = _initial(options.get("configurationsFile"), parameters)
    if initial:
        notes.append("The first initial configuration gives the defaults that a result must beat.")
    folder = Path(options.get("execDir") or home)
    runner = Path(options.get("targetRunner") or home / "target-runner")
    notes += [f"There is no {one} yet." for one in (folder, runner) if not os.path.exists(one)]
    train, test = (_instances(role, options, home, folder, notes) for role in ("train", "test"))
    if seen := [entry for entry in test if entry in train]:
        notes.append(f"{len(seen)} test entries are also for training, so they are left out.")
    if not (runs := int(options.get("maxExperiments") or options.get("minExperiments") or 0)):
        runs = max(100, 40 * len(parameters.tables))
        notes.append(f"maxExperiments is not set, so the study has runs = {runs}.")

    timeout, seed = options.get("targetRunnerTimeout"), options.get("seed")
    command = _command(options, parameters, os.path.join(".", os.path.relpath(runner, folder)))
    unseen = [entry for entry in test if entry not in seen]
    content = {
        "seed": None if seed is None else int(seed),
        "forbidden": parameters.forbidden or None,
        "solver": {"folder": str(folder), "command": command, "direction": "minimize"},
        "instances": {"folder": str(home), "train": train, "test": unseen or None},
        "limits": {"timeout": timeout} if timeout else None,
        "parameters": parameters.tables,
        "strategy": {"kind": "search", "runs": runs, "initial": initial[1:] or None},
    }
    return Imported(toml_text(content, [f"From irace's {path.name}.", *notes]), notes)


def _parameters(options: Options, home: Path) -> Parameters:
    file = Path(options.get("parameterFile") or home / "parameters.txt")
    digits = options.get("digits")
    text = read_text(file)
    with located(file):
        parameters = read_parameters(text, 4 if digits is None else int(digits))
        if taken := [name for name in parameters.tables if name in _RESERVED]:
            raise InputError(f"swarmtune uses the name {taken[0]}. Rename it; its switch can stay.")
        _space(parameters)
    if file := options.get("forbiddenFile"):  # type: ignore[assignment]
        text = read_text(Path(file))
        with located(file):
            parameters.forbid(text)
            _space(parameters)
    return parameters


def _space(parameters: Parameters) -> Space:
    return declare(parameters.tables).space(parameters.forbidden)


def _initial(file: str | None, parameters: Parameters) -> list[Params]:
    """Without inactive values, which irace drops too. The first also gives the defaults."""
    if not file:
        return []
    text, space, found = read_text(Path(file)), _space(parameters), []
    with located(file):
        for k, given in enumerate(read_configurations(text, parameters), 1):
            params = space.with_defaults(given)
            found.append(space.tuned(params))
            if wrong := [name for name, value in found[-1].items() if given.get(name) != value]:
                raise InputError(
                    f"configuration {k} needs a value within its bounds for {wrong[0]}."
                )
            if space.forbids(params):
                raise InputError(f"configuration {k} is forbidden. Remove it.")
    for name, value in found[0].items() if found else ():
        parameters.tables[name]["default"] = value
    return found


def _command(options: Options, parameters: Parameters, runner: str) -> list[Any]:
    line = options.get("targetCmdline") or _CALL
    if launcher := options.get("targetRunnerLauncher"):
        if old := options.get("targetRunnerLauncherArgs"):
            line = old.replace("{targetRunnerArgs}", _CALL)
        elif "{targetRunner}" not in line:
            line = "{targetRunner} " + line
    bound = options.get("boundMax")
    line = line.replace("{bound}", f"{bound:.15g}" if bound else "")
    for theirs, ours in _FIELDS.items():
        line = line.replace(f"{{{theirs}}}", f"{{{ours}}}")
    command: list[Any] = [launcher or runner]
    for word in _split(line, "targetCmdline"):
        if word == "{targetRunnerArgs}":
            command += [_switch(name, parameters) for name in parameters.tables]
        else:
            command.append(word.replace("{targetRunner}", runner))
    return command


def _switch(name: str, parameters: Parameters) -> list[str]:
    """irace joins the switch and the value, and a shell then splits them into words."""
    switch = re.sub(r"\{[^{}]*\}", lambda found: f"{{{found[0]}}}", parameters.switches[name])
    levels = parameters.tables[name].get("levels", ())
    if any(not level or re.search(r"""[\s'"\\]""", level) for level in levels):
        return [f"{switch}{{{name}:words}}"]
    return _split(f"{switch}{{{name}}}", f"the switch of {name}")


def _instances(
    role: str, options: Options, home: Path, run_in: Path, notes: list[str]
) -> list[Any]:
    file, folder = options.get(f"{role}InstancesFile"), options.get(f"{role}InstancesDir")
    if folder is None and role == "train" and (not file or (home / "Instances").is_dir()):
        folder = str(home / "Instances")  # irace 3's default; irace 4 has none
    if lines := options.get("instances" if role == "train" else "testInstances"):
        folder = None
    elif file:
        lines = [line.partition("#")[0] for line in read_text(Path(file)).split("\n")]
    elif folder:
        if not os.path.isdir(folder):
            notes.append(f"There is no {folder} yet.")
        return [os.path.join(glob.escape(_within(Path(folder), home)), "**", "*")]
    entries: list[Any] = []
    for name, *arguments in filter(None, (_split(line, file or role) for line in lines or ())):
        path = absolute(Path(folder or run_in), name)
        if os.path.exists(path):
            name = _within(path, home)
        elif folder:
            name = str(path)
        is_plain = not arguments and not glob.has_magic(name)
        entries.append(name if is_plain else {"instance": name, "arguments": arguments or None})
    distinct = list({repr(entry): entry for entry in entries}.values())
    if len(distinct) < len(entries):
        notes.append(f"A {role} instance that is listed twice counts once.")
    return distinct


def _within(path: Path, home: Path) -> str:
    is_near = path.is_relative_to(home.parent if home == home.resolve() else home)
    return os.path.relpath(path, home) if is_near else str(path)


def _split(text: str, place: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:
        raise InputError(f"{place}: {excerpt(text)} has an open quote. Close it.") from None
