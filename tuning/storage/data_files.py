"""The files that a user's solver may read, beside those that are part of its revision.

They cannot be part of it too, since some are files that the solver writes. Which those are shows
only while it runs.
"""

import logging
import os
import time
from pathlib import Path

from swarmtune.errors import listed
from tuning.storage.record import Record
from tuning.study.plan import Plan, Planned
from tuning.study.study import source_of
from tuning.targets.dependencies import digest
from tuning.targets.registry import data_files

FACT = "data files"  # the digest of each by its name, or null for one that the solver writes
MANY = 100


class DataFiles:
    def __init__(self, record: Record, plan: Plan[Planned]) -> None:
        self._record = record
        self._known: dict[str, str | None] = record.fact(FACT) or {}
        study_file, folder = os.path.abspath(source_of(plan.study)[0]), record.folder.absolute()
        self._files = {
            name: file
            for name, file in data_files(plan.target, (one.name for one in plan.instances)).items()
            if self._known.get(name, True) and os.access(file, os.R_OK)
            if str(file) != study_file and not file.is_relative_to(folder)
        }
        self._next_look = 0.0
        self._stamps = {name: _stamp(file) for name, file in self._files.items()}

    def changed(self) -> list[str]:
        known = self._known
        return [
            name for name, f in self._files.items() if name in known and known[name] != digest(f)
        ]

    def note_new(self) -> None:
        """Before the first run."""
        if new := {name: digest(f) for name, f in self._files.items() if name not in self._known}:
            self._known |= new
            self._record.set_fact(FACT, self._known)

    def note_written(self) -> None:
        """After runs. With many files it looks less often, so that it takes little of the time."""
        if (started := time.monotonic()) < self._next_look:
            return
        if written := [name for name, f in self._files.items() if _stamp(f) != self._stamps[name]]:
            for name in written:
                del self._files[name]
                self._known[name] = None
            self._record.set_fact(FACT, self._known)
            logging.getLogger("swarmtune").warning(
                "Taken for the solver's output, as it changed while the study ran: %s. If the "
                "solver reads that as data, start a new study.",
                listed(written, 3),
            )
        elif len(self._files) > MANY:
            self._next_look = started + 20 * (time.monotonic() - started)


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
