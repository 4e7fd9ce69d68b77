"""How irace calls a target runner, as a study's command."""

import os
import re
import shlex
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt, located
from tuning.importers.irace.parameters import Parameters
from tuning.importers.irace.scenario import Options, Scenario
from tuning.importers.shell import Shell, expands, has_code, literal, quote_around
from tuning.targets.dependencies import is_installed

_SWITCHES = "{targetRunnerArgs}"
_CALL = "{configurationID} {instanceID} {seed} {instance} {bound} " + _SWITCHES
_ACLIB = "--instance {instance} --seed {seed} --config " + _SWITCHES
# irace runs a configuration on one instance at a time, and runners name their files by its id.
_FIELDS = {"configurationID": "run", "instanceID": "instance_number"}
_FIELDS |= {"seed": "seed", "instance": "instance", "bound": "cutoff"}
_VALUE = "{value}"
_BRACES = re.compile(r"\{([^{}]*)\}")


def command_line(options: Options, is_capped: bool = False) -> str:
    """All that follows the program."""
    line, bound = options.get("targetCmdline") or _CALL, options.get("boundMax")
    if options.get("aclib"):
        line = "--cutoff {bound} " * bool(bound) + _ACLIB
    if options.get("targetRunnerLauncher"):
        if old := options.get("targetRunnerLauncherArgs"):
            line = old.replace(_SWITCHES, _CALL)
        elif "{targetRunner}" not in line:
            line = "{targetRunner} " + line
    if not is_capped:
        line = line.replace("{bound}", f"{bound:.15g}" if bound else "")
    return str(line.strip().removesuffix(" 2>&1"))  # the streams are joined anyway


def command(
    scenario: Scenario, parameters: Parameters, folder: Path, shell: Shell, is_capped: bool
) -> list[Any]:
    options, notes = scenario.options, scenario.notes
    runner, launcher = options["targetRunner"], options.get("targetRunnerLauncher")
    programs = filter(os.path.isabs, [runner, launcher or ""])
    notes += [f"There is no {one} yet." for one in programs if not os.path.exists(one)]
    runner = relative_to(folder, runner)
    form = "-{} " if options.get("aclib") else "{}"
    switches = [_switch(name, form, parameters, shell) for name in parameters.tables]
    notes += _unexpanded(parameters)

    def ours(found: re.Match[str]) -> str:
        if found[1] == "targetRunner":
            return runner
        return f"{{{_FIELDS.get(found[1], found[0])}}}"

    words: list[Any] = [relative_to(folder, launcher) if launcher else runner]
    with scenario.at("targetCmdline"), located("targetCmdline"):
        for word in _checked(command_line(options, is_capped), shell, is_capped):
            words += switches if word == _SWITCHES else [_BRACES.sub(ours, word)]
    return words


def _checked(line: str, shell: Shell, is_capped: bool) -> list[str]:
    for field in ("{seed}", "{instance}", _SWITCHES, *["{bound}"] * is_capped):
        if field not in line:
            raise InputError(f"irace requires {field} in it. Add that.")
    if has_code(line):
        raise InputError(f"no shell runs {excerpt(line)} here. Move its shell code to the runner.")
    words = shell.words(line)
    if quote_around(_SWITCHES, line) or words.count(_SWITCHES) != line.count(_SWITCHES):
        raise InputError(
            f"swarmtune passes the switches as words of their own. Let {_SWITCHES} stand alone "
            "and without quotes, and join them in the runner."
        )
    return words


def relative_to(folder: Path, program: str) -> str:
    """A relative path, so that the folder can move. Not for `..` from a link, which leads away."""
    if not os.path.isabs(program) or is_installed(Path(program)):
        return program
    relative = os.path.join(".", os.path.relpath(program, folder))
    return relative if os.path.realpath(folder / relative) == os.path.realpath(program) else program


def _switch(name: str, form: str, parameters: Parameters, shell: Shell) -> list[str]:
    """irace joins the switch and the value, and a shell then splits them into words."""
    switch = form.format(parameters.switches[name])
    levels = parameters.tables[name].get("levels", ())
    field = f"params.{name}" if name in _FIELDS.values() else name
    has_words = any(not level or re.search(r"""[\s'"\\]""", level) for level in levels)
    with located(f"the switch of {name}"):
        try:
            *words, last = shell.words(switch + _VALUE)
        except InputError:
            if not has_words:
                raise InputError(
                    f"{excerpt(switch)} opens a quote that only another parameter can close. "
                    "Join their values in the runner instead."
                ) from None
            return [f"{literal(switch)}{{{field}:words}}"]
    last = last.removesuffix(_VALUE)
    if has_words:
        last, field = last and shlex.quote(last), f"{field}:words"
    return [*map(literal, words), f"{literal(last)}{{{field}}}"]


def _unexpanded(parameters: Parameters) -> list[str]:
    tables = parameters.tables.items()
    found = ((name, level) for name, t in tables for level in t.get("levels", ()) if expands(level))
    return [
        f"The runner gets {excerpt(level)} for {name}, where irace's shell may expand it first."
        for name, level in dict(found).items()
    ]
