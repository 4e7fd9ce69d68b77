"""Tells the kinds of scenario apart, and from a study file."""

import re
from pathlib import Path

from swarmtune.text import read_text
from tuning.importers.imported import Imported
from tuning.importers.irace.parameters import is_parameter_file
from tuning.importers.irace.scenario import is_irace_scenario
from tuning.importers.irace.study import import_irace
from tuning.importers.smac.scenario import is_smac_scenario
from tuning.importers.smac.study import import_smac
from tuning.importers.spaces.files import SUFFIXES, read_space
from tuning.importers.spaces.pcs import is_pcs
from tuning.toml import toml_text

USUAL_NAME = "scenario.txt"


def is_scenario(path: Path, text: str) -> bool:
    """A study file may have any suffix, but always has a solver."""
    if path.suffix == ".toml" or re.search(r"""^[ \t\["']*solver\b""", text, re.MULTILINE):
        return False
    if is_pcs(text) or is_parameter_file(text):  # a parameter may be called `algo`
        return False
    return path.name == USUAL_NAME or is_smac_scenario(text) or is_irace_scenario(text)


def import_any(path: Path) -> Imported:
    """`path` is a scenario, its folder, or a parameter file alone."""
    path = path / USUAL_NAME if path.is_dir() else path
    if is_parameter_file(text := read_text(path)):
        return import_irace(path)
    if path.suffix.lower() not in SUFFIXES and not is_pcs(text):
        return import_smac(path) if is_smac_scenario(text) else import_irace(path)
    tables, forbidden, notes = read_space(path)
    notes = [*notes, "To make this a study, add [solver] and [instances]."]
    content = {"forbidden": forbidden or None, "parameters": tables}
    return Imported(toml_text(content, [f"From {path.name}.", *notes]), notes)
