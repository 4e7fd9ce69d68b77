"""Opens the record in a study's folder: for its one writer, or for any number of readers."""

import fcntl
import logging
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from swarmtune.errors import InputError
from tuning.storage.foreign_log import has_foreign_log, log_of
from tuning.storage.record import Record
from tuning.storage.schema import APPLICATION_ID, FORMAT
from tuning.storage.working_copy import is_on_network, working_copy

FILE = "record.db"

_LOCK = ".lock"
_MAX_SUGGESTIONS = 5  # folders of studies, named to a user who gave the folder above them
_LEAST_FREE_BYTES = 2**16  # a disk with less counts as full

_log = logging.getLogger("swarmtune")


@contextmanager
def reading(folder: Path) -> Iterator[Record]:
    """Opens the record as it is at this moment, also while the study runs.

    Args:
        folder: the study's folder, such as `results/quickstart`.

    Raises:
        InputError: if the folder has no record, or one that is blank or cannot be read.
    """
    if not (folder / FILE).is_file():
        raise _not_a_study(folder)
    with closing(_connect(folder / FILE, _reading_mode(folder))) as connection:
        connection.execute("BEGIN")
        record = Record(folder, connection)
        if record.is_blank():
            raise InputError(f"{folder} holds no runs yet. Run the study first.")
        yield record


@contextmanager
def writing(folder: Path) -> Iterator[Record]:
    """Opens the record for its one writer. The record may be blank.

    Args:
        folder: the study's folder. It is made if it does not exist.

    Raises:
        InputError: if the study is already running, or the folder cannot be written to.
    """
    lock = _take_lock(folder)
    try:
        _set_aside_foreign_log(folder / FILE)
        with _open_for_writing(folder) as record:
            yield record
    except sqlite3.OperationalError as error:
        _raise_if_disk_failed(folder, error)
        raise
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    """Tells whether a writer has the record in this folder open."""
    try:
        with (folder / _LOCK).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _not_a_study(folder: Path) -> InputError:
    studies = sorted(str(record.parent) for record in folder.glob(f"*/{FILE}"))
    cure = "Run a study first."
    if studies:
        cure = f"Did you mean {' or '.join(studies[:_MAX_SUGGESTIONS])}?"
    return InputError(f"{folder} is not a study's folder: it has no {FILE}. {cure}")


def _reading_mode(folder: Path) -> str:
    # A driver that was killed within a step left a journal, which only a writer can roll back.
    has_journal = (folder / f"{FILE}-journal").exists()
    if not is_running(folder) and has_foreign_log(folder / FILE):
        return "ro&immutable=1"  # which leaves the log unread
    if has_journal:
        return "rw"
    return "ro"


def _take_lock(folder: Path) -> BaseFileLock:
    # `is_running` holds it for a moment. A `Tuner` may let go of it in another thread.
    lock = FileLock(folder / _LOCK, timeout=0.2, thread_local=False)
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
    return lock


@contextmanager
def _open_for_writing(folder: Path) -> Iterator[Record]:
    """Opens the file itself on a local disk, and a working copy of it on a network."""
    with closing(_connect(folder / FILE, "rwc")) as connection:
        if not is_on_network(folder):
            yield Record(folder, connection)
            return
        connection.execute("PRAGMA journal_mode = DELETE")  # merges a log that came along
    with working_copy(folder / FILE) as copy, closing(_connect(copy.path, "rw")) as connection:
        yield Record(folder, connection, copy.publish)


def _set_aside_foreign_log(path: Path) -> None:
    if not has_foreign_log(path):
        return
    log = log_of(path)
    renamed = log.replace(f"{log}.unused")
    path.with_name(f"{path.name}-shm").unlink(missing_ok=True)
    _log.warning(
        "%s was left by an earlier state of the record. It is now %s, and can be deleted.",
        log,
        renamed.name,
    )


def _raise_if_disk_failed(folder: Path, error: sqlite3.Error) -> None:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # the higher bits only give details
    if code == sqlite3.SQLITE_FULL or shutil.disk_usage(folder).free < _LEAST_FREE_BYTES:
        cause = "the disk is full"
    elif code == sqlite3.SQLITE_IOERR:
        cause = f"{error}, as from a full disk or a quota"
    else:
        return
    raise OSError(
        f"cannot write to {folder}: {cause}. The record is whole: make room, and run the same "
        "command again."
    ) from error


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    """Connects to a file that is empty, or is a record in a format that this release reads."""
    address = f"{path.absolute().as_uri()}?mode={mode}"
    with ExitStack() as on_error:
        try:
            connection = sqlite3.connect(
                address, uri=True, isolation_level=None, check_same_thread=False, timeout=60
            )
            on_error.callback(connection.close)
            _check_format(path, connection)
        except sqlite3.Error as error:
            if isinstance(error, sqlite3.OperationalError):
                _raise_if_disk_failed(path.parent, error)
            raise InputError(
                f"{path} cannot be opened ({error}). Restore it, or move it away to start afresh."
            ) from None
        on_error.pop_all()
    return connection


def _check_format(path: Path, connection: sqlite3.Connection) -> None:
    application, version, table_count = connection.execute(
        "SELECT *, (SELECT COUNT(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if table_count == 0:
        return
    if application != APPLICATION_ID:
        raise InputError(f"{path} is not a swarmtune record. Move it away.")
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, and this swarmtune reads up to {FORMAT}. "
            "Upgrade swarmtune."
        )
