"""Keeps a record on a network file system safe: it is written on a local disk, and put back whole.

A write-ahead log needs memory that writer and readers share, and machines share none.
"""

import logging
import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import psutil

SECONDS_BETWEEN = 5.0  # at least
REST = 20  # times as long as it last took to put the record back

_NETWORKED = (
    *("nfs", "cifs", "smb", "afs", "9p", "fuse", "virtiofs", "ceph", "gluster", "lustre", "gpfs"),
    *("beegfs", "panfs", "weka", "gfs", "ocfs", "orangefs", "pvfs", "dvs"),
)


def is_on_network(folder: Path) -> bool:
    folder = folder.resolve()
    mounts = [one for one in psutil.disk_partitions(True) if folder.is_relative_to(one.mountpoint)]
    latest_innermost = max(reversed(mounts), key=lambda one: len(one.mountpoint), default=None)
    return bool(latest_innermost and latest_innermost.fstype.lower().startswith(_NETWORKED))


class WorkingCopy:
    def __init__(self, stored: Path, scratch: Path) -> None:
        self.path = scratch / stored.name
        self._stored, self._lock = stored, threading.Lock()
        shutil.copyfile(stored, self.path)
        self._reader = sqlite3.connect(self.path, check_same_thread=False, timeout=60)
        self._version = self._data_version()

    def publish(self) -> None:
        """Readers see the old file or the new one, and never a part."""
        with self._lock:
            if (version := self._data_version()) == self._version:
                return
            whole = self.path.with_name("whole.db")
            whole.unlink(missing_ok=True)
            with closing(sqlite3.connect(whole)) as sql:
                self._reader.backup(sql)
                sql.execute("PRAGMA journal_mode = DELETE")
            draft = self._stored.with_name(f".{self._stored.name}.new")
            with whole.open("rb") as source, draft.open("wb") as target:
                shutil.copyfileobj(source, target)
                target.flush()
                os.fsync(target.fileno())
            draft.replace(self._stored)
            self._version = version

    def publish_until(self, ended: threading.Event) -> None:
        rest, has_warned = SECONDS_BETWEEN, False
        while not ended.wait(rest):
            started = time.monotonic()
            try:
                self.publish()
            except (OSError, sqlite3.Error) as error:
                if not has_warned:
                    logging.getLogger("swarmtune").warning(
                        "Cannot write %s (%s). The study goes on, and tries again.",
                        self._stored,
                        error,
                    )
                has_warned = True
            rest = max(SECONDS_BETWEEN, REST * (time.monotonic() - started))

    def close(self) -> None:
        self._reader.close()

    def _data_version(self) -> int:
        """It changes whenever another connection commits."""
        return int(self._reader.execute("PRAGMA data_version").fetchone()[0])


@contextmanager
def working_copy(stored: Path) -> Iterator[WorkingCopy]:
    """`stored` must have no log or journal beside it."""
    with (
        tempfile.TemporaryDirectory(prefix="swarmtune-") as scratch,
        closing(WorkingCopy(stored, Path(scratch))) as copy,
    ):
        ended = threading.Event()
        thread = threading.Thread(target=copy.publish_until, args=[ended], daemon=True)
        thread.start()
        try:
            yield copy
        finally:
            ended.set()
            thread.join()
            copy.publish()
