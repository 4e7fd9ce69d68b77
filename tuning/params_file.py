"""Reads parameters that a user has kept: an export, or a plain table of values."""

import json
import tomllib
from pathlib import Path
from typing import Any

from solvers.parameters import Params
from swarmtune.errors import InputError, located
from swarmtune.text import read_text

SUFFIXES = (".json", ".toml")


def read_params(path: Path) -> tuple[object, Params]:
    """Gives the solver that the file names, or None if it names none, and the file's values."""
    text = read_text(path)
    with located(path):
        document = _parsed(text, is_toml=path.suffix == ".toml" or "\n[params]\n" in text)
        solver = None
        if isinstance(document, dict) and "params" in document:
            solver = document.get("solver")
            document = document["params"]
        if not isinstance(document, dict):
            raise InputError('expected an export, or an object such as {"N": 40}.')
        return solver, document


def _parsed(text: str, is_toml: bool) -> Any:
    try:
        if is_toml:
            return tomllib.loads(text)
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        form = "TOML" if is_toml else "JSON"
        raise InputError(f"this is not {form} ({error}). Use `swarmtune export`.") from None
