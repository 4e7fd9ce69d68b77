"""The record: a study's own durable list of configurations and finished runs, in one SQLite file.

Everything else (MLflow, tables, exports) derives from it. docs/architecture.md has the format.
"""

import json
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from instances.errors import InputError
from solvers.parameters import Params

FORMAT = 2
FILE = "record.db"
BEST_FOUND = "best_found"  # a kind of reference, which only the conclusion settles
MAX_CURVES = 1000  # of each side, in each stage

_LOCK = ".lock"
_APPLICATION = 0x5357524D  # "SWRM" in SQLite's header
_SCHEMA = """
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE instances (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, role TEXT NOT NULL, checksum TEXT NOT NULL,
    reference REAL NOT NULL, reference_kind TEXT NOT NULL
);
CREATE TABLE configurations (
    id INTEGER PRIMARY KEY, params TEXT NOT NULL UNIQUE, label TEXT NOT NULL
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, configuration INTEGER NOT NULL REFERENCES configurations,
    stage TEXT NOT NULL, block INTEGER NOT NULL, instance INTEGER NOT NULL REFERENCES instances,
    seed INTEGER NOT NULL, status TEXT NOT NULL, value, evaluations INTEGER, seconds REAL,
    node TEXT NOT NULL, finished REAL NOT NULL, message TEXT,
    UNIQUE (configuration, stage, block)
)
"""


class InstanceRow(NamedTuple):
    id: int
    name: str
    role: str  # train or test
    checksum: str
    reference: float
    reference_kind: str  # best_known, lp_bound, given or best_found


class RunRow(NamedTuple):
    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    status: str
    value: int | float | None
    evaluations: int | None
    seconds: float | None
    node: str
    finished: float  # seconds since 1970
    message: str | None = None
    curve: Sequence[float] = ()  # only on its way into the record; see `Record.curves`


RUN_COLUMNS = RunRow._fields[:-1]


class Record:
    def __init__(self, folder: Path, connection: sqlite3.Connection) -> None:
        self.folder = folder
        self._sql = connection

    def fact(self, key: str) -> Any:
        found = self._sql.execute("SELECT json FROM facts WHERE key = ?", [key]).fetchone()
        return found and json.loads(found[0])

    def instances(self) -> list[InstanceRow]:
        return list(map(InstanceRow._make, self._sql.execute("SELECT * FROM instances ORDER BY 1")))

    def configurations(self) -> dict[int, tuple[Params, str]]:
        rows = self._sql.execute("SELECT id, params, label FROM configurations ORDER BY id")
        return {number: (json.loads(params), label) for number, params, label in rows}

    def params(self, configuration: int) -> Params:
        found = self._sql.execute("SELECT params FROM configurations WHERE id = ?", [configuration])
        return dict(json.loads(found.fetchone()[0]))

    def runs(self, configuration: int | None = None) -> Iterator[RunRow]:
        """In the order of their arrival."""
        query = f"SELECT {', '.join(RUN_COLUMNS)} FROM runs"
        if configuration is None:
            return map(_run, self._sql.execute(f"{query} ORDER BY id"))
        query += " WHERE configuration = ? ORDER BY id"
        return map(_run, self._sql.execute(query, [configuration]))

    def latest_times(self, count: int) -> list[float]:
        rows = self._sql.execute("SELECT finished FROM runs ORDER BY id DESC LIMIT ?", [count])
        return [finished for (finished,) in rows]

    def runs_on(self, configuration: int, stage: str, blocks: range) -> Iterator[RunRow]:
        rows = self._sql.execute(
            f"SELECT {', '.join(RUN_COLUMNS)} FROM runs "
            "WHERE configuration = ? AND stage = ? AND block >= ? AND block < ? ORDER BY block",
            [configuration, stage, blocks.start, blocks.stop],
        )
        return map(_run, rows)

    def curves(self, configuration: int, stage: str) -> dict[int, list[float]]:
        """By block: a confirmation run's best value after 1, 2, 4 and so on evaluations."""
        query = "SELECT key, json FROM facts WHERE key GLOB ?"
        rows = self._sql.execute(query, [f"curve {configuration} {stage} *"])
        return {int(key.split()[-1]): json.loads(text) for key, text in rows}

    def run_counts(self) -> dict[int, int]:
        return dict(self._sql.execute("SELECT configuration, COUNT(*) FROM runs GROUP BY 1"))

    def failures(self) -> tuple[int, str | None]:
        """How many runs failed, and one of their messages."""
        query = "SELECT COUNT(*), MIN(message) FROM runs WHERE status != 'ok'"
        count, message = self._sql.execute(query).fetchone()
        return count, message

    def is_blank(self) -> bool:
        return not self._sql.execute("SELECT 1 FROM sqlite_master").fetchone()

    def begin(self, facts: Mapping[str, Any], instances: Iterable[InstanceRow]) -> None:
        with self._transaction():
            for statement in _SCHEMA.split(";"):
                self._sql.execute(statement)
            self._sql.execute(f"PRAGMA application_id = {_APPLICATION}")
            self._sql.execute(f"PRAGMA user_version = {FORMAT}")
            self._sql.executemany("INSERT INTO instances VALUES (?, ?, ?, ?, ?, ?)", instances)
            for key, value in facts.items():
                self.set_fact(key, value)

    def reopen(self, facts: Mapping[str, Any]) -> None:
        """Replaces some facts and drops the conclusion, as one step."""
        with self._transaction():
            self._sql.execute("DELETE FROM facts WHERE key = 'conclusion'")
            for key, value in facts.items():
                self.set_fact(key, value)

    def set_fact(self, key: str, value: object) -> None:
        self._sql.execute("REPLACE INTO facts VALUES (?, ?)", [key, json.dumps(value)])

    def number(self, params: Params, label: str) -> int:
        """A configuration's number, counting from 0 in the order of first mention."""
        text = json.dumps(params)
        self._sql.execute(
            "INSERT OR IGNORE INTO configurations "
            "SELECT COALESCE(MAX(id) + 1, 0), ?, ? FROM configurations",
            [text, label],
        )
        found = self._sql.execute("SELECT id FROM configurations WHERE params = ?", [text])
        return int(found.fetchone()[0])

    def add_runs(self, runs: Iterable[RunRow]) -> None:
        # SQLite's integers end at 2**63, so larger ones are kept as text.
        rows = [
            run._replace(value=str(run.value))  # type: ignore[arg-type]
            if isinstance(run.value, int) and abs(run.value) >= 2**63
            else run
            for run in runs
        ]
        marks = ", ".join("?" * len(RUN_COLUMNS))
        with self._transaction():
            self._sql.executemany(
                f"INSERT INTO runs VALUES (NULL, {marks})", (r[:-1] for r in rows)
            )
            for run in rows:
                if run.curve and run.block < MAX_CURVES:
                    self.set_fact(f"curve {run.configuration} {run.stage} {run.block}", run.curve)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._sql.execute("BEGIN")
        with self._sql:
            yield


def tuned_names(study: Mapping[str, Any]) -> list[str]:
    """The parameters that vary, given the fact `study`."""
    return [
        name for name, entry in study["parameters"].items() if len(entry.get("levels", ())) != 1
    ]


def _run(row: tuple[Any, ...]) -> RunRow:
    run = RunRow(*row)
    return run._replace(value=int(row[6])) if isinstance(row[6], str) else run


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
    with closing(_connect(path, mode)) as connection:
        connection.execute("BEGIN")
        record = Record(folder, connection)
        if record.is_blank():
            raise InputError(f"{folder} holds no runs yet. Run the study first.")
        yield record


@contextmanager
def writing(folder: Path) -> Iterator[Record]:
    """The record for its one writer. It may be blank."""
    from filelock import FileLock, Timeout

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
        with closing(_connect(folder / FILE, "rwc")) as connection:
            yield Record(folder, connection)
    except sqlite3.OperationalError as error:
        _blame_the_disk(folder, error)
        raise
    finally:
        lock.release()


def is_running(folder: Path) -> bool:
    import fcntl

    try:
        with (folder / _LOCK).open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _blame_the_disk(folder: Path, error: sqlite3.Error) -> None:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    full = code == sqlite3.SQLITE_FULL or shutil.disk_usage(folder).free < 2**16
    if full or code == sqlite3.SQLITE_IOERR:
        cause = "the disk is full" if full else f"{error}, as from a full disk or a quota"
        raise OSError(
            f"cannot write to {folder}: {cause}. The record is whole: make room, and run the same "
            "command again."
        ) from error


@contextmanager
def shared_with_readers(record: Record) -> Iterator[None]:
    """Lets readers in without blocking the writer, and leaves one self-contained file after."""
    record._sql.execute("PRAGMA journal_mode = WAL")
    record._sql.execute("PRAGMA synchronous = NORMAL")
    try:
        yield
    finally:
        with suppress(sqlite3.Error):  # a reader is still there; the log is merged later
            record._sql.execute("PRAGMA busy_timeout = 200")
            record._sql.execute("PRAGMA journal_mode = DELETE")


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
        if not tables or (application == _APPLICATION and version <= FORMAT):
            return connection
        problem = (
            f"has format {version}, and this swarmtune reads up to {FORMAT}. Upgrade swarmtune"
            if application == _APPLICATION
            else "is not a swarmtune record. Move it away"
        )
    if connection:
        connection.close()
    raise InputError(f"{path} {problem}.")
