"""Turns SMAC's call of a wrapper into a study's command."""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from swarmtune.errors import InputError
from tuning.importers.shell import Shell, literal, may_be_script, refuse_code
from tuning.importers.smac.instances import NO_SPECIFICS
from tuning.importers.smac.keys import UNLIMITED
from tuning.importers.smac.scenario import SmacScenario
from tuning.targets.dependencies import absolute

_SWITCHES = ("--instance", "--cutoff", "--seed", "--config")
_EACH_PARAMETER = ["-{*name}", "{*value}"]


def wrapper_words(scenario: SmacScenario, folder: Path) -> list[str]:
    """Gives the words of `algo`, which start the wrapper.

    Args:
        scenario: SMAC's scenario.
        folder: the folder in which the wrapper runs.
    """
    line = scenario.required("algo")
    shell = Shell(folder, "SMAC")
    with scenario.at("algo"):
        refuse_code(line, better_place="a script")
        words = shell.words(line)
        if not words:
            raise InputError("it names no program.")
    scenario.notes += shell.notes.values()
    program, *arguments = words
    if re.match(r"\w+=", program):  # it sets a variable for the real program
        return ["env", *words]
    if "/" not in program and not shutil.which(program) and os.path.isfile(folder / program):
        return [f"./{program}", *arguments]
    return words


def takes_switches(scenario: SmacScenario, wrapper: Sequence[str], folder: Path) -> bool:
    """Tells whether the wrapper takes --instance and the like, in place of positional arguments.

    No scenario of another tuner says which form its wrapper takes. SMAC and ParamILS use the
    positional one. So this looks into the script, unless our own key `call_form` is set.

    Args:
        scenario: SMAC's scenario.
        wrapper: the words that start the wrapper.
        folder: the folder in which it runs.
    """
    call_form = scenario.choice("call_form", "positional", "named")
    if call_form:
        return call_form == "named"
    for word in wrapper[:3]:  # an interpreter and its option may come before the script
        file = absolute(folder, word)
        if may_be_script(file) and _mentions_all_switches(file):
            scenario.notes.append(
                f"{file.name} seems to take {', '.join(_SWITCHES)}, so it is called with them. "
                "If it does not, add `call_form = positional` to the scenario."
            )
            return True
    return False


def _mentions_all_switches(script: Path) -> bool:
    code = re.sub(rb"(?m)^[ \t]*#.*", b"", script.read_bytes())
    return all(re.search(switch.encode() + rb"(?![\w-])", code) for switch in _SWITCHES)


def run_length(scenario: SmacScenario) -> float:
    """Gives `cutoff_length`, the limit on a run's steps that a positional call passes on."""
    if scenario.values.get("cutoff_length", "max").lower() == "max":
        return UNLIMITED
    return scenario.number("cutoff_length") or 0


def command(
    scenario: SmacScenario,
    wrapper: Sequence[str],
    *,
    with_switches: bool,
    has_specifics: bool,
    is_deterministic: bool,
) -> list[str | list[str]]:
    """Gives the study's `solver.command`.

    Args:
        scenario: SMAC's scenario.
        wrapper: the words that start the wrapper.
        with_switches: whether the wrapper takes --instance and the like.
        has_specifics: whether the instances have specifics. Those are an instance's arguments in
            the study, and so follow it by themselves.
        is_deterministic: whether the wrapper gets the seed -1 in every run.
    """
    seed = "-1" if is_deterministic else "{seed}"
    cutoff = str(UNLIMITED)
    if scenario.limit("cutoff_time"):
        cutoff = "{cutoff}"
    if with_switches:
        arguments = ["--instance", "{instance}", "--cutoff", cutoff, "--seed", seed, "--config"]
    else:
        arguments = ["{instance}"]
        if not has_specifics:
            arguments.append(NO_SPECIFICS)
        arguments += [cutoff, str(run_length(scenario)), seed]
    return [*map(literal, wrapper), *arguments, _EACH_PARAMETER]
