"""Turns irace's target evaluator into a command's scorer.

irace calls it once all the configurations of a race have run, and passes their ids. A study has no
races, so it can honour only an evaluator that judges each run by itself.
"""

import re
from pathlib import Path

from tuning.importers.irace.command import relative_to
from tuning.importers.irace.scenario import EVALUATES_ALONE, IraceScenario
from tuning.importers.shell import literal, may_be_script

_LATER_ARGUMENT = r"\$(?:[5-9@*#]|\{(?:[5-9@*#]|\d\d)[^}]*\})"  # one after the instance


def scorer(scenario: IraceScenario, folder: Path) -> list[str] | None:
    """Gives the study's `solver.scorer`, or None if the scenario has no target evaluator.

    Args:
        scenario: irace's scenario.
        folder: the folder in which the evaluator runs.
    """
    program = scenario.options.get("targetEvaluator")
    if not program:
        return None
    if scenario.options.get("aclib"):
        raise scenario.error(
            "targetEvaluator", "targetEvaluator does not go with aclib. Remove one."
        )
    if not scenario.options.get(EVALUATES_ALONE) and not _seems_to_evaluate_alone(Path(program)):
        raise scenario.error(
            "targetEvaluator",
            "targetEvaluator: swarmtune has no races, so it cannot honour a target evaluator "
            f"that compares configurations, and cannot tell that {program} does not. If it judges "
            f"each run by itself, add the line `{EVALUATES_ALONE} = TRUE`, which irace ignores.",
        )
    scenario.notes.append(
        "The target evaluator is called right after each run, and gets that run's id alone. Its "
        "cost must not depend on other runs."
    )
    run = ["{run}", "{instance_number}", "{seed}", "{instance}"]
    race = ["1", "{run}"]  # the number of its configurations, and their ids
    return [literal(relative_to(folder, program)), *run, *race]


def _seems_to_evaluate_alone(file: Path) -> bool:
    """Tells whether it is a script that uses neither the others' ids nor a pattern of files."""
    if not may_be_script(file):
        return False
    first_line, _, code = file.read_text(errors="replace").partition("\n")
    code = re.sub(r"(?m)^[ \t]*#.*", "", code)
    if re.match(r"#!.*python", first_line):
        return not _python_may_see_other_runs(code)
    if re.match(r"#!.*\b(ba|da|z)?sh\b", first_line):
        return not _shell_may_see_other_runs(code)
    return False


def _python_may_see_other_runs(code: str) -> bool:
    harmless = r"argv\[(?:[0-4]|[0-4]?:[1-5])\]|(?m:^from sys import.*)"
    code = re.sub(harmless, "", code)
    return bool(re.search(r"argv|argparse|click|glob|listdir|scandir|iterdir|walk", code))


def _shell_may_see_other_runs(code: str) -> bool:
    harmless = r"(?m)^error *\(\) *\{[^{}]*\}|\bshift +[5-9]\b|'[^'\n]*'"
    code = re.sub(harmless, "", code)
    # irace's template puts the later arguments in variables, which it may never use.
    for assignment in re.findall(rf'(?m)^[ \t]*\w+="?{_LATER_ARGUMENT}"?[ \t]*$', code):
        variable, _, _ = assignment.strip().partition("=")
        if len(re.findall(rf"\b{variable}\b", code)) == 1:
            code = code.replace(assignment, "")
    return bool(re.search(rf"{_LATER_ARGUMENT}|\*|(?<!\$)\?|\b(shift|ls|find|source)\b", code))
