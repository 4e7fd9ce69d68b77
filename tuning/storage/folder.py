"""Opens the record in a study's folder: for its one writer, or for any number of readers."""

import fcntl
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from swarmtune.errors import InputError
from tuning.storage.foreign_log import has_foreign_log, log_of
from tuning.storage.record import Record
from tuning.storage.schema import APPLICATION_ID, FORMAT
from tuning.storage.working_copy import is_on_network, working_copy

FILE = "record.db"

_LOCK = ".lock"


@contextmanager
def reading(folder: Path) -> Iterator[Record]:
    """A view of one moment, also while the study runs."""
    path = folder / FILE
    if not path.is_file():
        inside = sorted(str(found.parent) for found in folder.glob(f"*/{FILE}"))
        cure = f"Did you mean {' or '.join(inside[:5])}?" if inside else "Run a study first."
        raise InputError(f"{folder} is not a study's folder: it has no {FILE}. {cure}")
    # A driver that was killed within a step left a journal, which only a writer can roll back.
    mode = "rw" if (folder / f"{FILE}-journal").exists() else "ro"
    if not is_running(folder) and has_foreign_log(path):
        mode = "ro&immutable=1"  # which leaves the log unread
    with closing(_connect(path, mode)) as connection:
        connection.execute("BEGIN")
        record = Record(folder, connection)
        if record.is_blank():
            raise InputError(f"{folder} holds no runs yet. Run the study first.")
        yield record


@contextmanager
def writing(folder: Path) -> Iterator[Record]:
    """The record for its one writer. It may be blank."""
    lock = FileLock(folder / _LOCK, timeout=0.2)  # `is_running` holds it for a moment
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"the study in {folder} is already running. Wait for it, or use another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Use another --out."
        ) from None
    try:
        _set_aside_foreign_log(folder / FILE)
        with _opened(folder) as record:
            yield record
    except sqlite3.OperationalError as error:
        _blame_the_disk(folder, error)
        raise
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    try:
        with (folder / _LOCK).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


@contextmanager
def _opened(folder: Path) -> Iterator[Record]:
    with closing(_connect(folder / FILE, "rwc")) as connection:
        if not is_on_network(folder):
            yield Record(folder, connection)
            return
        connection.execute("PRAGMA journal_mode = DELETE")  # merges a log that came along
    with working_copy(folder / FILE) as copy, closing(_connect(copy.path, "rw")) as connection:
        yield Record(folder, connection, copy.publish)


def _set_aside_foreign_log(path: Path) -> None:
    if has_foreign_log(path):
        aside = log_of(path).replace(f"{log_of(path)}.unused")
        path.with_name(f"{path.name}-shm").unlink(missing_ok=True)
        logging.getLogger("swarmtune").warning(
            "%s was left by an earlier state of the record. It is now %s, and can be deleted.",
            log_of(path),
            aside.name,
        )


def _blame_the_disk(folder: Path, error: sqlite3.Error) -> None:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    full = code == sqlite3.SQLITE_FULL or shutil.disk_usage(folder).free < 2**16
    if full or code == sqlite3.SQLITE_IOERR:
        cause = "the disk is full" if full else f"{error}, as from a full disk or a quota"
        raise OSError(
            f"cannot write to {folder}: {cause}. The record is whole: make room, and run the same "
            "command again."
        ) from error


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    connection = None
    try:
        address = f"{path.absolute().as_uri()}?mode={mode}"
        connection = sqlite3.connect(address, uri=True, isolation_level=None, timeout=60)
        application, version, tables = connection.execute(
            "SELECT *, (SELECT COUNT(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
    except sqlite3.Error as error:
        if isinstance(error, sqlite3.OperationalError):
            _blame_the_disk(path.parent, error)
        problem = f"cannot be opened ({error}). Restore it, or move it away to start afresh"
    else:
        if not tables or (application == APPLICATION_ID and version <= FORMAT):
            return connection
        problem = (
            f"has format {version}, and this swarmtune reads up to {FORMAT}. Upgrade swarmtune"
            if application == APPLICATION_ID
            else "is not a swarmtune record. Move it away"
        )
    if connection:
        connection.close()
    raise InputError(f"{path} {problem}.")
