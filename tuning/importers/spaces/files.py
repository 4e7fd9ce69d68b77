"""Tells the kinds of parameter file apart."""

import re
from collections.abc import Callable
from pathlib import Path

from solvers.parameters import Value
from swarmtune.errors import located
from swarmtune.text import read_text
from tuning.importers.irace.parameters import DEFAULT_DIGITS, is_parameter_file, read_parameters
from tuning.importers.spaces.builder import SpaceFile
from tuning.importers.spaces.configspace import read_configspace, read_yaml
from tuning.importers.spaces.documents import from_json
from tuning.importers.spaces.pcs import is_pcs, read_pcs

SUFFIXES = (".pcs", ".json", ".yaml", ".yml")

_NAME_AND_SWITCH = re.compile(r'^[ \t]*[\w.]+[ \t]+"', re.MULTILINE)  # as irace's lines start


def read_space(path: Path, level_of: Callable[[str], Value] = str) -> SpaceFile:
    """Reads a `.pcs` file, irace's parameter file, or ConfigSpace's JSON or YAML.

    Args:
        path: the file. Its content tells its kind, or else its suffix does.
        level_of: turns the text of a level in a `.pcs` file into its value.
    """
    text = read_text(path)
    suffix = path.suffix.lower()
    with located(path):
        if is_parameter_file(text):
            return _read_irace_space(text)
        if is_pcs(text):
            return read_pcs(text, level_of)
        if suffix == ".json" or re.match(r'\s*\{\s*"', text):
            return read_configspace(from_json(text))
        if suffix in (".yaml", ".yml") or re.search(r"^hyperparameters:", text, re.MULTILINE):
            return read_yaml(text)
        if suffix != ".pcs" and _NAME_AND_SWITCH.search(text):
            return _read_irace_space(text)
        return read_pcs(text, level_of)


def _read_irace_space(text: str) -> SpaceFile:
    parameters = read_parameters(text, DEFAULT_DIGITS)
    notes = parameters.notes()
    parameters.leave_out_inactive(known=[], notes=notes)
    return SpaceFile(parameters.tables, parameters.forbidden, notes)
