"""The write-ahead log of a store in an SQLite file."""

import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

LOG_SUFFIXES = ("-wal", "-shm")


def merge_log(store: Path) -> None:
    """Writes a store's log into its file. The log is removed, unless another process uses it."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(store, timeout=0.2)) as sql:
        sql.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        sql.execute("PRAGMA journal_mode = DELETE")


def copy_with_log(store: Path, copy: Path) -> Path:
    """Copies a store, with the log that a killed writer may have left. It gives the copy."""
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{store}-wal", f"{copy}-wal")
    return Path(shutil.copyfile(store, copy))
