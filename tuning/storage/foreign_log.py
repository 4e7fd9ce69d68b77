"""Tells a write-ahead log that belongs to another state of the record from the record's own.

Such a log comes from copying a folder over an older one. SQLite would merge it, and ruin the file.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

_MODE = slice(18, 19)  # in SQLite's header: 1 if the file uses no write-ahead log


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def has_foreign_log(path: Path) -> bool:
    """Only for a record that has no writer. Its own log can only add to what the file holds."""
    try:
        if not log_of(path).stat().st_size:
            return False
        with path.open("rb") as file:
            if file.read(_MODE.stop)[_MODE] == b"\1":
                return True
        if (alone := _progress(f"{path.absolute().as_uri()}?immutable=1")) is None:
            return False  # its writer was killed while it merged the log
        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, path.name)
            shutil.copyfile(path, copy)
            shutil.copyfile(log_of(path), log_of(copy))
            merged = _progress(copy.as_uri())
    except FileNotFoundError:
        return False
    return merged is None or merged < alone


def _progress(address: str) -> tuple[float, int] | None:
    """When its last run finished, and how many it has. None if it is damaged."""
    try:
        with closing(sqlite3.connect(address, uri=True)) as sql:
            if sql.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                return None
            last, runs = sql.execute("SELECT MAX(finished), COUNT(*) FROM runs").fetchone()
    except sqlite3.Error:
        return None
    return last or 0, runs
