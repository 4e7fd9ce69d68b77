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
from tuning.study.plan import Plan
from tuning.study.study import source_of
from tuning.targets.dependencies import digest
from tuning.targets.registry import data_files

FACT = "data files"  # the digest of each by its name, or null for one that the solver writes
MANY = 100


class DataFiles:
    """Watches the data files of a plan's solver, and keeps their digests in the record."""

    def __init__(self, record: Record, plan: Plan) -> None:
        self._record = record
        self._digests: dict[str, str | None] = record.fact(FACT) or {}
        study_file = os.path.abspath(source_of(plan.study).name)
        names = (instance.name for instance in plan.instances)
        self._files = {}
        for name, file in data_files(plan.target, names).items():
            is_output = name in self._digests and self._digests[name] is None
            is_ours = str(file) == study_file or file.is_relative_to(record.folder.absolute())
            if os.access(file, os.R_OK) and not is_output and not is_ours:
                self._files[name] = file
        self._stamps = {name: _stamp(file) for name, file in self._files.items()}
        self._next_look = 0.0

    def changed(self) -> list[str]:
        """Gives the names of the files that differ from their stored digests."""
        return [
            name
            for name, file in self._files.items()
            if name in self._digests and self._digests[name] != digest(file)
        ]

    def note_new(self) -> None:
        """Stores the digests that the record lacks. Call it before the first run."""
        new = {
            name: digest(file) for name, file in self._files.items() if name not in self._digests
        }
        if new:
            self._digests |= new
            self._record.set_fact(FACT, self._digests)

    def note_written(self) -> None:
        """Takes the files that runs have changed for the solver's output.

        With many files it looks less often, so that it takes little of the time.
        """
        started = time.monotonic()
        if started < self._next_look:
            return
        written = [name for name, file in self._files.items() if _stamp(file) != self._stamps[name]]
        if not written:
            if len(self._files) > MANY:
                self._next_look = started + 20 * (time.monotonic() - started)
            return
        for name in written:
            del self._files[name]
            self._digests[name] = None
        self._record.set_fact(FACT, self._digests)
        logging.getLogger("swarmtune").warning(
            "Taken for the solver's output, as it changed while the study ran: %s. If the "
            "solver reads that as data, start a new study.",
            listed(written, 3),
        )


def forget_data_files(record: Record) -> None:
    """Lets the data files change, as they may until a run has succeeded."""
    record.drop_fact(FACT)


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
