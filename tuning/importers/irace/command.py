"""Turns irace's call of a target runner into a study's command."""

import os
import re
import shlex
from pathlib import Path

from swarmtune.errors import InputError, excerpt, located
from tuning.importers.irace.parameters import IraceParameters
from tuning.importers.irace.scenario import IraceOptions, IraceScenario
from tuning.importers.shell import Shell, expands, literal, quote_around, refuse_code
from tuning.targets.dependencies import is_installed

_SWITCHES = "{targetRunnerArgs}"
_DEFAULT_LINE = "{configurationID} {instanceID} {seed} {instance} {bound} " + _SWITCHES
_ACLIB_LINE = "--instance {instance} --seed {seed} --config " + _SWITCHES
# It gives a study's field for each of irace's.
_FIELDS = {
    # irace runs a configuration on one instance at a time, and runners name their files by its id.
    "configurationID": "run",
    "instanceID": "instance_number",
    "seed": "seed",
    "instance": "instance",
    "bound": "cutoff",
}
_FIELD = re.compile(r"\{(?P<name>[^{}]*)\}")
_VALUE = "{value}"  # stands for a parameter's value while its switch is split into words


def command_line(options: IraceOptions, is_capped: bool = False) -> str:
    """Gives all that follows the program in irace's call, with irace's fields in braces.

    Args:
        options: the scenario's options.
        is_capped: whether {bound} changes from run to run. If not, boundMax takes its place.
    """
    bound = options.get("boundMax")
    line: str = options.get("targetCmdline") or _DEFAULT_LINE
    if options.get("aclib"):
        line = _ACLIB_LINE
        if bound:
            line = "--cutoff {bound} " + line
    if options.get("targetRunnerLauncher"):
        if options.get("targetRunnerLauncherArgs"):  # as in irace 3
            line = options["targetRunnerLauncherArgs"].replace(_SWITCHES, _DEFAULT_LINE)
        elif "{targetRunner}" not in line:
            line = "{targetRunner} " + line
    if not is_capped:
        fixed_bound = f"{bound:.15g}" if bound else ""
        line = line.replace("{bound}", fixed_bound)
    return line.strip().removesuffix(" 2>&1")  # the streams are joined anyway


def command(
    scenario: IraceScenario,
    parameters: IraceParameters,
    folder: Path,
    shell: Shell,
    is_capped: bool,
) -> list[str | list[str]]:
    """Gives the study's `solver.command`. The words of each parameter are a list of their own.

    Args:
        scenario: irace's scenario.
        parameters: its parameters.
        folder: the folder in which the runner works.
        shell: splits the line and the switches into words.
        is_capped: whether each run gets its own cutoff.
    """
    options = scenario.options
    launcher = options.get("targetRunnerLauncher")
    for program in (options["targetRunner"], launcher):
        if program and os.path.isabs(program) and not os.path.exists(program):
            scenario.notes.append(f"There is no {program} yet.")
    runner = relative_to(folder, options["targetRunner"])
    switches = _all_switches(parameters, shell, is_aclib=bool(options.get("aclib")))
    scenario.notes += _notes_on_expansion(parameters)
    with scenario.at("targetCmdline"), located("targetCmdline"):
        irace_words = _checked_words(command_line(options, is_capped), shell, is_capped)

    words: list[str | list[str]] = [runner]
    if launcher:
        words = [relative_to(folder, launcher)]
    for word in irace_words:
        if word == _SWITCHES:
            words += switches
        else:
            words.append(_FIELD.sub(lambda field: _study_field(field, runner), word))
    return words


def relative_to(folder: Path, program: str) -> str:
    """Gives a program's path from `folder` where it can, so that the folder can move.

    Args:
        folder: the folder in which the program runs.
        program: a full path, or a name on the PATH. An installed program keeps its full path.
    """
    if not os.path.isabs(program) or is_installed(Path(program)):
        return program
    relative = os.path.join(".", os.path.relpath(program, folder))
    if os.path.realpath(folder / relative) != os.path.realpath(program):
        return program  # `..` from a link leads elsewhere
    return relative


def _study_field(field: re.Match[str], runner: str) -> str:
    name = field["name"]
    if name == "targetRunner":
        return runner
    if name in _FIELDS:
        return "{" + _FIELDS[name] + "}"
    return literal(field.group())


def _checked_words(line: str, shell: Shell, is_capped: bool) -> list[str]:
    required_fields = ["{seed}", "{instance}", _SWITCHES]
    if is_capped:
        required_fields.append("{bound}")
    for field in required_fields:
        if field not in line:
            raise InputError(f"irace requires {field} in it. Add that.")
    refuse_code(line, better_place="the runner")
    words = shell.words(line)
    if quote_around(_SWITCHES, line) or words.count(_SWITCHES) != line.count(_SWITCHES):
        raise InputError(
            f"swarmtune passes the switches as words of their own. Let {_SWITCHES} stand alone "
            "and without quotes, and join them in the runner."
        )
    return words


def _all_switches(parameters: IraceParameters, shell: Shell, is_aclib: bool) -> list[list[str]]:
    switches = []
    for name, table in parameters.tables.items():
        switch = parameters.switches[name]
        if is_aclib:
            switch = f"-{switch} "
        with located(f"the switch of {name}"):
            switches.append(_switch_words(name, switch, table.get("levels", []), shell))
    return switches


def _switch_words(name: str, switch: str, levels: list[str], shell: Shell) -> list[str]:
    """Gives the words that pass one parameter.

    irace joins the switch and the value, and a shell then splits them into words.
    """
    field = name
    if name in _FIELDS.values():
        field = f"params.{name}"
    needs_splitting = any(not level or re.search(r"""[\s'"\\]""", level) for level in levels)
    if needs_splitting:
        field += ":words"
    field = "{" + field + "}"

    try:
        *leading_words, last_word = shell.words(switch + _VALUE)
    except InputError:  # the switch opens a quote, which its value may close
        if needs_splitting:
            return [literal(switch) + field]
        raise InputError(
            f"{excerpt(switch)} opens a quote that only another parameter can close. "
            "Join their values in the runner instead."
        ) from None
    prefix = last_word.removesuffix(_VALUE)
    if needs_splitting and prefix:
        prefix = shlex.quote(prefix)
    return [*map(literal, leading_words), literal(prefix) + field]


def _notes_on_expansion(parameters: IraceParameters) -> list[str]:
    notes = []
    for name, table in parameters.tables.items():
        expanding = [level for level in table.get("levels", ()) if expands(level)]
        if expanding:
            example = excerpt(expanding[-1])
            notes.append(
                f"The runner gets {example} for {name}, where irace's shell may expand it first."
            )
    return notes
