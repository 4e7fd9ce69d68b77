"""Tells the kinds of scenario apart, and from a study file."""

import re
from pathlib import Path

from swarmtune.text import read_text
from tuning.importers.imported import Imported, as_study_file
from tuning.importers.irace.parameters import is_parameter_file
from tuning.importers.irace.scenario import is_irace_scenario
from tuning.importers.irace.study import import_irace
from tuning.importers.scenario_file import DEFAULT_FILE_NAME, scenario_path
from tuning.importers.smac.scenario import is_smac_scenario
from tuning.importers.smac.study import import_smac
from tuning.importers.spaces.files import SUFFIXES, read_space
from tuning.importers.spaces.pcs import is_pcs

_SOLVER_KEY = re.compile(r"""^[ \t\["']*solver\b""", re.MULTILINE)


def is_scenario(path: Path, text: str) -> bool:
    """Tells whether a file is another tuner's scenario, and not a study or a parameter file.

    Args:
        path: the file. Only its name is used.
        text: its content.
    """
    # A study file may have any suffix, but always has a solver.
    if path.suffix == ".toml" or _SOLVER_KEY.search(text):
        return False
    if is_pcs(text) or is_parameter_file(text):  # a parameter may be called `algo`
        return False
    return path.name == DEFAULT_FILE_NAME or is_smac_scenario(text) or is_irace_scenario(text)


def import_any(path: Path) -> Imported:
    """Turns the files of irace, SMAC, ParamILS, AClib or ConfigSpace into a study file.

    Args:
        path: a scenario, its folder, or a parameter file alone.
    """
    path = scenario_path(path)
    text = read_text(path)
    if is_parameter_file(text):
        return import_irace(path)
    if path.suffix.lower() in SUFFIXES or is_pcs(text):
        return _import_parameter_file(path)
    if is_smac_scenario(text):
        return import_smac(path)
    return import_irace(path)


def _import_parameter_file(path: Path) -> Imported:
    space = read_space(path)
    content = {"forbidden": space.forbidden or None, "parameters": space.tables}
    notes = [*space.notes, "To make this a study, add [solver] and [instances]."]
    return as_study_file(content, [f"From {path.name}."], notes)
