"""Tells the kinds of parameter file apart."""

import re
from collections.abc import Callable
from pathlib import Path

from solvers.parameters import Value
from swarmtune.errors import located
from swarmtune.text import read_text
from tuning.importers.inactive import left_out, never_active
from tuning.importers.irace.parameters import is_parameter_file, read_parameters
from tuning.importers.spaces.configspace import read_configspace
from tuning.importers.spaces.documents import from_json, from_yaml
from tuning.importers.spaces.listing import SpaceFile
from tuning.importers.spaces.pcs import is_pcs, read_pcs

SUFFIXES = (".pcs", ".json", ".yaml", ".yml")


def read_space(path: Path, level_of: Callable[[str], Value] = str) -> SpaceFile:
    """By its content, or else by its suffix. `level_of` is for the texts of a .pcs file."""
    text, suffix = read_text(path), path.suffix.lower()
    with located(path):
        if is_parameter_file(text):
            return _of_irace(text)
        if is_pcs(text):
            return read_pcs(text, level_of)
        if suffix == ".json" or re.match(r'\s*\{\s*"', text):
            return read_configspace(from_json(text))
        if suffix in (".yaml", ".yml") or re.search(r"^hyperparameters:", text, re.MULTILINE):
            return read_configspace(from_yaml(text))
        has_switches = suffix != ".pcs" and re.search(r'^[ \t]*[\w.]+[ \t]+"', text, re.MULTILINE)
        return _of_irace(text) if has_switches else read_pcs(text, level_of)


def _of_irace(text: str) -> SpaceFile:
    parameters = read_parameters(text, digits=4)
    notes = parameters.notes()
    if absent := never_active(parameters.space(), []):
        parameters.leave_out(set(absent))
        notes.append(left_out(absent))
    return SpaceFile(parameters.tables, parameters.forbidden, notes)
