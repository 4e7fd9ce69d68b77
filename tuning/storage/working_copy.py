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

SECONDS_BETWEEN = 5.0  # the shortest pause before the record is put back again
PAUSE_FACTOR = 20  # a pause is at least so many times as long as it last took to put it back

# How the names of network file systems begin.
_NETWORK_TYPES = (
    *("nfs", "cifs", "smb", "afs", "9p", "fuse", "virtiofs", "ceph", "gluster", "lustre", "gpfs"),
    *("beegfs", "panfs", "weka", "gfs", "ocfs", "orangefs", "pvfs", "dvs"),
)

_log = logging.getLogger("swarmtune")


def is_on_network(folder: Path) -> bool:
    """Tells whether a folder lies on a network file system."""
    folder = folder.resolve()
    all_mounts = psutil.disk_partitions(True)
    mounts = [mount for mount in all_mounts if folder.is_relative_to(mount.mountpoint)]
    if not mounts:
        return False
    # Of two mounts at one place, the later hides the earlier.
    innermost = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return innermost.fstype.lower().startswith(_NETWORK_TYPES)


class WorkingCopy:
    """A copy of a record on a local disk, which its writer uses in place of the stored file.

    Args:
        stored: the record's file in the study's folder.
        scratch: a local folder for the copy.

    Attributes:
        path: the file of the copy.
    """

    def __init__(self, stored: Path, scratch: Path) -> None:
        self.path = scratch / stored.name
        self._stored = stored
        self._lock = threading.Lock()
        shutil.copyfile(stored, self.path)
        self._reader = sqlite3.connect(self.path, check_same_thread=False, timeout=60)
        self._published_version = self._data_version()

    def publish(self) -> None:
        """Replaces the stored file with the copy, if that has changed."""
        with self._lock:
            version = self._data_version()
            if version != self._published_version:
                self._replace_stored(self._back_up())
                self._published_version = version

    def publish_until(self, ended: threading.Event) -> None:
        """Publishes again and again until `ended` is set. It warns of the first failure."""
        pause = SECONDS_BETWEEN
        has_warned = False
        while not ended.wait(pause):
            started = time.monotonic()
            try:
                self.publish()
            except (OSError, sqlite3.Error) as error:
                if not has_warned:
                    _log.warning(
                        "Cannot write %s (%s). The study goes on, and tries again.",
                        self._stored,
                        error,
                    )
                has_warned = True
            pause = max(SECONDS_BETWEEN, PAUSE_FACTOR * (time.monotonic() - started))

    def close(self) -> None:
        """Closes the connection to the copy, without publishing."""
        self._reader.close()

    def _back_up(self) -> Path:
        """Writes the copy and its log into one local file, and gives that file."""
        backup = self.path.with_name("whole.db")
        backup.unlink(missing_ok=True)
        with closing(sqlite3.connect(backup)) as connection:
            self._reader.backup(connection)
            connection.execute("PRAGMA journal_mode = DELETE")
        return backup

    def _replace_stored(self, backup: Path) -> None:
        """Replaces it in one step, so that readers see the old file or the new, and no part."""
        draft = self._stored.with_name(f".{self._stored.name}.new")
        with backup.open("rb") as source, draft.open("wb") as target:
            shutil.copyfileobj(source, target)
            target.flush()
            os.fsync(target.fileno())
        draft.replace(self._stored)

    def _data_version(self) -> int:
        """Gives a number that changes whenever another connection commits."""
        (version,) = self._reader.execute("PRAGMA data_version").fetchone()
        return int(version)


@contextmanager
def working_copy(stored: Path) -> Iterator[WorkingCopy]:
    """Gives a local copy of a record, and publishes it in the background and at the end.

    Args:
        stored: the record's file. It must have no log or journal beside it.
    """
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
