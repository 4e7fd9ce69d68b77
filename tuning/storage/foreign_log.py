"""Tells a write-ahead log that belongs to another state of the record from the record's own.

Such a log comes from copying a folder over an older one. SQLite would merge it, and ruin the file.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

# This byte of SQLite's header says whether the file uses a write-ahead log.
_WRITE_VERSION_OFFSET = 18
_WITHOUT_LOG = b"\x01"


class _RecordState(NamedTuple):
    """How far a record has come. A later state compares as greater."""

    last_finished: float
    run_count: int


def log_of(path: Path) -> Path:
    """Gives the path of a database's write-ahead log."""
    return path.with_name(f"{path.name}-wal")


def has_foreign_log(path: Path) -> bool:
    """Tells whether the log beside a record would damage it, or take it back to an earlier state.

    The record's own log can only add to what the file holds.

    Args:
        path: the file of a record that has no writer.
    """
    try:
        if log_of(path).stat().st_size == 0:
            return False
        if _uses_no_log(path):
            return True
        without_log = _state_of(f"{path.absolute().as_uri()}?immutable=1")
        if without_log is None:
            return False  # its writer was killed while it merged the log
        with_log = _state_after_merging(path)
    except FileNotFoundError:
        return False
    return with_log is None or with_log < without_log


def _uses_no_log(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(_WRITE_VERSION_OFFSET)
        return file.read(1) == _WITHOUT_LOG


def _state_after_merging(path: Path) -> _RecordState | None:
    """Tries the log on a copy of the record."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        shutil.copyfile(path, copy)
        shutil.copyfile(log_of(path), log_of(copy))
        return _state_of(copy.as_uri())


def _state_of(address: str) -> _RecordState | None:
    """Gives the state of the record at an SQLite URI, or None if the record is damaged."""
    try:
        with closing(sqlite3.connect(address, uri=True)) as connection:
            if connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                return None
            totals = connection.execute("SELECT MAX(finished), COUNT(*) FROM runs")
            last_finished, run_count = totals.fetchone()
    except sqlite3.Error:
        return None
    return _RecordState(last_finished or 0, run_count)
