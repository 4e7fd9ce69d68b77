"""How a wrapper is called, as a study's command."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from swarmtune.errors import InputError, excerpt
from tuning.importers.shell import Shell, has_code, literal
from tuning.importers.smac.instances import NO_SPECIFICS
from tuning.importers.smac.scenario import UNLIMITED, Scenario
from tuning.targets.dependencies import MAX_SCRIPT, absolute

_SWITCHES = ("--instance", "--cutoff", "--seed", "--config")
_PARAMETERS = ["-{*name}", "{*value}"]


def wrapper(scenario: Scenario, folder: Path) -> list[str]:
    """The words of `algo`."""
    line, shell = scenario.required("algo"), Shell(folder, "SMAC")
    with scenario.at("algo"):
        if has_code(line):
            raise InputError(
                f"no shell runs {excerpt(line)} here. Move its shell code to a script."
            )
        if not (words := shell.words(line)):
            raise InputError("it names no program.")
    scenario.notes += shell.notes.values()
    if re.match(r"\w+=", words[0]):
        return ["env", *words]
    if "/" not in words[0] and not shutil.which(words[0]) and os.path.isfile(folder / words[0]):
        words[0] = f"./{words[0]}"
    return words


def takes_switches(scenario: Scenario, words: Sequence[str], folder: Path) -> bool:
    """No scenario says which form its wrapper takes. SMAC and ParamILS use the positional one."""
    if form := scenario.choice("call_form", "positional", "named"):
        return form == "named"
    for file in filter(os.path.isfile, (absolute(folder, word) for word in words[:3])):
        if os.access(file, os.R_OK) and file.stat().st_size <= MAX_SCRIPT:
            code = re.sub(rb"(?m)^[ \t]*#.*", b"", file.read_bytes())
            if all(re.search(switch.encode() + rb"(?![\w-])", code) for switch in _SWITCHES):
                scenario.notes.append(
                    f"{file.name} seems to take {', '.join(_SWITCHES)}, so it is called with them. "
                    "If it does not, add `call_form = positional` to the scenario."
                )
                return True
    return False


def run_length(scenario: Scenario) -> float:
    if scenario.values.get("cutoff_length", "max").lower() == "max":
        return UNLIMITED
    return scenario.number("cutoff_length") or 0


def command(
    scenario: Scenario, words: Sequence[str], is_named: bool, has_specifics: bool, seed: str
) -> list[str | list[str]]:
    """An instance's specifics are its arguments, and so follow it by themselves."""
    cutoff = "{cutoff}" if scenario.limit("cutoff_time") else str(UNLIMITED)
    if is_named:
        call = ["--instance", "{instance}", "--cutoff", cutoff, "--seed", seed, "--config"]
    else:
        length = str(run_length(scenario))
        call = ["{instance}", *[NO_SPECIFICS] * (not has_specifics), cutoff, length, seed]
    return [*map(literal, words), *call, _PARAMETERS]
