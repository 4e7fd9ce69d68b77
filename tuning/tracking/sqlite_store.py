"""Makes a store in an SQLite file, and lets it take many small writes quickly."""

import glob
import os
import shutil
import sqlite3
import tempfile
import uuid
from contextlib import chdir, closing, suppress
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from sqlalchemy import Engine, event, make_url

from tuning.storage.working_copy import is_on_network
from tuning.tracking.internals import follow_move
from tuning.tracking.journal import LOG_SUFFIXES, merge_log
from tuning.tracking.store import LOCAL_URI


class SqliteStore:
    """An SQLite store, from before its first write until after its last.

    MLflow commits several times in each request, and waits for the disk each time. A write-ahead
    log needs no such wait. But it needs memory that all who use the file share, so it is not used
    on a network file system.

    Args:
        uri: that of the store.
        artifacts: the folder of its files.
    """

    def __init__(self, uri: str, artifacts: Path) -> None:
        self._file = Path(make_url(uri).database or "").absolute()
        self._artifacts = artifacts
        self._is_ours = uri == LOCAL_URI
        self._merges_log = False
        self._draft = ""
        self._connections: list[sqlite3.Connection] = []
        event.listen(Engine, "connect", self._spare_the_disk)  # MLflow makes its own engines

    def prepare(self) -> None:
        """Makes the store if there is none, and else mends its paths if it was moved."""
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._file.with_name(f".{self._file.name}.lock")):
            if self._file.exists():
                follow_move(self._file, self._artifacts)
            else:
                self._create()
            if is_on_network(self._file.parent):
                merge_log(self._file)
            else:
                self._begin_log()

    def close(self) -> None:
        """Leaves one self-contained file, unless someone else still has it open."""
        for connection in self._connections:
            with suppress(sqlite3.Error):
                connection.close()
        if self._merges_log:
            merge_log(self._file)

    def _spare_the_disk(self, connection: sqlite3.Connection, _: object) -> None:
        """Waits for the disk only where a power cut could otherwise spoil the store."""
        self._connections.append(connection)
        _, _, file = connection.execute("PRAGMA database_list").fetchone()
        (mode,) = connection.execute("PRAGMA journal_mode").fetchone()
        if Path(file).name == self._draft:
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("PRAGMA journal_mode = MEMORY")
        elif mode == "wal":
            connection.execute("PRAGMA synchronous = NORMAL")

    def _begin_log(self) -> None:
        with closing(sqlite3.connect(self._file, timeout=2)) as sql, suppress(sqlite3.Error):
            (mode,) = sql.execute("PRAGMA journal_mode").fetchone()
            # The owner of another store may have chosen a log.
            self._merges_log |= self._is_ours or mode != "wal"
            sql.execute("PRAGMA journal_mode = WAL")

    def _create(self) -> None:
        """Builds the store aside, since one that was left half built never opens again."""
        file = self._file
        prefix = f".{file.name}-"
        for leftover in file.parent.glob(f"{glob.escape(prefix)}*/"):  # of a killed process
            shutil.rmtree(leftover, ignore_errors=True)
        for suffix in LOG_SUFFIXES:  # of a store that was deleted; they would spoil the new one
            Path(f"{file}{suffix}").unlink(missing_ok=True)
        with tempfile.TemporaryDirectory(prefix=prefix, dir=file.parent) as scratch:
            self._draft = f"{uuid.uuid4().hex}.db"  # MLflow remembers each address
            draft = Path(scratch, self._draft)
            with chdir(scratch):
                MlflowClient(f"sqlite:///{draft.name}").search_experiments()
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(file)
