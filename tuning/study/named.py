"""The configurations that a list names, some of which may stand in files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError, excerpt, located
from tuning.params_file import SUFFIXES, read_params
from tuning.targets.dependencies import absolute


def named_in_files(written: Mapping[str, Any], folder: Path) -> dict[str, Mapping[str, Any] | Path]:
    """Gives each configuration's values, or the path of an options file that its solver must read.

    Args:
        written: the study's `strategy.configurations`.
        folder: what the study's paths are relative to.
    """
    named: dict[str, Mapping[str, Any] | Path] = {}
    for name, entry in written.items():
        with located(f"strategy.configurations.{name}"):
            if isinstance(entry, Mapping):
                named[name] = entry
            elif isinstance(entry, str | os.PathLike):
                named[name] = _in_file(absolute(folder, os.fspath(entry)))
            else:
                raise InputError(f"expected a table or a file's path; found {excerpt(entry)}.")
    return named


def _in_file(file: Path) -> Mapping[str, Any] | Path:
    if file.suffix not in SUFFIXES:
        return file
    _, params = read_params(file)
    return params
