"""irace's target evaluator, as a command's scorer.

irace calls it once all the configurations of a race have run, and passes their ids. A study has no
races, so it can honour only an evaluator that judges each run by itself.
"""

import os
import re
from pathlib import Path

from swarmtune.errors import InputError
from tuning.importers.irace.command import relative_to
from tuning.importers.irace.scenario import ALONE, Scenario
from tuning.importers.shell import literal
from tuning.targets.dependencies import MAX_SCRIPT

_LATER = r"\$(?:[5-9@*#]|\{(?:[5-9@*#]|\d\d)[^}]*\})"  # the arguments after the instance


def scorer(scenario: Scenario, folder: Path) -> list[str] | None:
    if not (program := scenario.options.get("targetEvaluator")):
        return None
    with scenario.at("targetEvaluator"):
        if scenario.options.get("aclib"):
            raise InputError("targetEvaluator does not go with aclib. Remove one.")
        if not scenario.options.get(ALONE) and not _seems_alone(Path(program)):
            raise InputError(
                "targetEvaluator: swarmtune has no races, so it cannot honour a target evaluator "
                f"that compares configurations, and cannot tell that {program} does not. If it "
                f"judges each run by itself, add the line `{ALONE} = TRUE`, which irace ignores."
            )
    scenario.notes.append(
        "The target evaluator is called right after each run, and gets that run's id alone. Its "
        "cost must not depend on other runs."
    )
    run = ["{run}", "{instance_number}", "{seed}", "{instance}"]
    return [literal(relative_to(folder, program)), *run, "1", "{run}"]


def _seems_alone(file: Path) -> bool:
    """Whether it is a script that uses neither the others' ids nor a pattern of files."""
    if not (os.path.isfile(file) and os.access(file, os.R_OK)) or file.stat().st_size > MAX_SCRIPT:
        return False
    first, _, code = file.read_text(errors="replace").partition("\n")
    code = re.sub(r"(?m)^[ \t]*#.*", "", code)
    if re.match(r"#!.*python", first):
        code = re.sub(r"argv\[(?:[0-4]|[0-4]?:[1-5])\]|(?m:^from sys import.*)", "", code)
        return not re.search(r"argv|argparse|click|glob|listdir|scandir|iterdir|walk", code)
    if not re.match(r"#!.*\b(ba|da|z)?sh\b", first):
        return False
    code = re.sub(r"(?m)^error *\(\) *\{[^{}]*\}|\bshift +[5-9]\b|'[^'\n]*'", "", code)
    for line in re.findall(rf'(?m)^[ \t]*\w+="?{_LATER}"?[ \t]*$', code):  # as in irace's template
        if len(re.findall(rf"\b{line.partition('=')[0].strip()}\b", code)) == 1:
            code = code.replace(line, "")
    return not re.search(rf"{_LATER}|\*|(?<!\$)\?|\b(shift|ls|find|source)\b", code)
