"""Small irace scenarios, and the calls that their studies make."""

import os
from contextlib import chdir
from typing import NamedTuple
from unittest.mock import patch

from tuning import Study
from tuning.importers.irace.study import import_irace
from tuning.study.planning import plan_of
from tuning.targets.task import Task

# It adds a line to $CALLS with its own file, its folder and its arguments.
RUNNER = """#!/bin/sh
{ printf '%s\\t' "$(realpath "$0")" "$(pwd -P)" "$@"; echo; } >> "${CALLS:-/dev/null}"
"""
DEFAULT_FILES = {
    "scenario.txt": 'maxExperiments = 200\ntrainInstancesFile = "list.txt"\nlogFile = ""\n',
    "parameters.txt": 'size "--size " i (1, 50)',
    "list.txt": "first",
    "target-runner": RUNNER + "echo 3",
}


class Call(NamedTuple):
    program: str
    folder: str
    words: list[str]


def write(folder, more="", **files):
    """Writes a scenario and its files, and gives their folder.

    Args:
        folder: where they go.
        more: the last lines of the scenario.
        files: texts by name. A plain name stands for NAME.txt, and None for no file.
    """
    named = {}
    for name, text in files.items():
        if name.isidentifier():
            name += ".txt"
        named[name] = text
    if "start.txt" in named:
        more += '\nconfigurationsFile = "start.txt"'
    for name, text in (DEFAULT_FILES | named).items():
        if text is None:
            continue
        if name == "scenario.txt":
            text += more
        file = folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text + "\n")
        file.chmod(0o755 if text.startswith("#!") else 0o644)
    return folder


def imported(folder):
    """Imports a scenario, and gives its plan and its notes as one text."""
    text, notes = import_irace(folder)
    (folder / "study.toml").write_text(text)
    return plan_of(Study.load(folder / "study.toml")), "\n".join(notes)


def outcomes(plan, log, configurations=None):
    """Runs each configuration on each instance, with the seed 7. The calls go to `log`."""
    configurations = configurations or [plan.target.space.baseline()]
    evaluator = plan.target.evaluator()
    made = []
    with chdir("."), patch.dict(os.environ, CALLS=str(log)):
        evaluator.set_up("")
        for configuration, params in enumerate(configurations, 1):
            for number, instance in enumerate(plan.instances):
                task = Task(configuration, "tune", block=0, instance=number, seed=7, params=params)
                made.append(evaluator.evaluate(instance.packed(ships=False), task))
    return made


def calls(log):
    """Gives the calls that `RUNNER` has written to a log."""
    rows = (line.split("\t")[:-1] for line in log.read_text().splitlines())
    return [Call(program, folder, words) for program, folder, *words in rows]
