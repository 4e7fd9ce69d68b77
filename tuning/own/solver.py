"""The table `[solver]`: a user's function or command, checked as far as it can be unrun."""

import glob
import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.errors import InputError, excerpt, located
from tuning.own.commands import find_command
from tuning.own.declaring import Declarations, declare
from tuning.own.files import digest, files_in, full, is_code, needed
from tuning.own.functions import find_function
from tuning.own.making.parcels import Parcel
from tuning.studies.schema import LimitsTable, SolverTable, checked
from tuning.workers.task import Maker


@dataclass(frozen=True)
class OwnSolver(Declarations):
    direction: str
    revision: dict[str, Any]  # what it is, with a digest of each file of its code
    folder: Path
    files: list[Path]
    takes_arguments: bool
    _maker: Callable[[str, Parcel, str | None], Maker]

    def maker(self, ships: bool, transcript: str | None) -> Maker:
        return self._maker(str(self.folder), Parcel.of(self.files, ships), transcript)


def own_solver(
    written: Mapping[str, Any],
    parameters: Mapping[str, Any] | None,
    limits: LimitsTable,
    folder: Path,
) -> OwnSolver:
    with located("solver"):
        table = checked(SolverTable, written)
        if (table.function is None) == (table.command is None):
            raise InputError(
                'give either function = "mine.py:solve", or command = ["./mine", "{instance}"].'
            )
        if not os.path.isdir(folder := full(folder, table.folder or "")):
            raise InputError(f"there is no folder {folder}. Create it, or change `folder`.")
        listed = [file for pattern in table.files for file in _matches(pattern, folder)]
    declared = declare(parameters)
    stated = {key: v for key in ("evaluations", "seconds", "target") if (v := getattr(limits, key))}
    with located("solver.command" if table.function is None else "solver.function"):
        if table.function is None:
            found = find_command(table.command, declared, stated, folder)
        else:
            found = find_function(table.function, listed, folder)
    for key in stated.keys() - found.fields:
        logging.getLogger("swarmtune").warning(
            "limits.%s does not reach your solver. Only limits.timeout stops a run.", key
        )
    files = sorted({*found.files, *needed(listed, folder)})
    code = {os.path.relpath(f, folder): digest(f) for f in files if f in listed or is_code(f)}
    revision = {**found.about, "direction": table.direction, "code": dict(sorted(code.items()))}
    return OwnSolver(
        table.name or found.name,
        declared.parameters,
        declared.tables,
        declared.assumed,
        table.direction,
        revision,
        folder,
        files,
        "instance" in found.fields,
        found.maker,
    )


def _matches(pattern: str, folder: Path) -> list[Path]:
    names = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True) or [pattern]
    if files := [file for name in names for file in files_in(full(folder, name))]:
        return files
    raise InputError(f"files: {excerpt(pattern)} matches no file in {folder}. Check the pattern.")
