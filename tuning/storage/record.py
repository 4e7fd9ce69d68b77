"""The record: a study's own durable list of configurations and finished runs, in one SQLite file.

Everything else (MLflow, tables, exports) derives from it. docs/architecture.md has the format.
"""

import json
import sqlite3
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from solvers.parameters import Params
from tuning.objectives.objective import USUAL, Outcomes, Settings
from tuning.objectives.references import InstanceRow, References
from tuning.runs.run import FinishedRun, measured
from tuning.space.parameter import Floats
from tuning.storage.conclusion import Conclusion
from tuning.storage.earlier import Earlier
from tuning.study.description import Description
from tuning.targets.terms import CAPPED

FORMAT = 3
APPLICATION_ID = 0x5357524D  # "SWRM" in SQLite's header
MAX_CURVES = 1000  # of each side, in each stage
# While the last runs are failures: how many runs, batches and configurations came before them.
TRUSTED = "trusted"
EARLIER = "earlier"

_RUN_COLUMNS = FinishedRun._fields[:-1]
_SINCE_3 = {"cutoff": "REAL", "figures": "TEXT"}  # the columns that earlier formats lack
_OF_BLOCKS = "WHERE configuration = ? AND stage = ? AND block >= ? AND block < ? ORDER BY block"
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
    node TEXT NOT NULL, finished REAL NOT NULL, message TEXT, cutoff REAL, figures TEXT,
    UNIQUE (configuration, stage, block)
)
"""


class Record:
    def __init__(
        self,
        folder: Path,
        connection: sqlite3.Connection,
        publish: Callable[[], None] = lambda: None,
    ) -> None:
        self.folder = folder
        self.publish = publish  # lets readers see all that was written, if they do not at once
        self._sql = connection

    def fact(self, key: str) -> Any:
        found = self._sql.execute("SELECT json FROM facts WHERE key = ?", [key]).fetchone()
        return found and json.loads(found[0])

    def study(self) -> Description:
        return Description(self.fact("study"))

    def conclusion(self) -> Conclusion | None:
        stored = self.fact("conclusion")
        return stored and Conclusion.from_json(stored, self.study().objective.wording.name)

    def references(self) -> References:
        conclusion = self.conclusion()
        settled = conclusion.references if conclusion else ()
        return References(self.instances(), self.fact("direction"), settled)

    def features(self) -> Floats | None:
        stored = self.fact("features")
        return None if stored is None else np.array(stored)

    def earlier(self) -> list[Earlier]:
        return self.fact(EARLIER) or []

    def instances(self) -> list[InstanceRow]:
        return list(map(InstanceRow._make, self._sql.execute("SELECT * FROM instances ORDER BY 1")))

    def configurations(self) -> dict[int, tuple[Params, str]]:
        rows = self._sql.execute("SELECT id, params, label FROM configurations ORDER BY id")
        return {number: (json.loads(params), label) for number, params, label in rows}

    def runs(self, configuration: int | None = None) -> Iterator[FinishedRun]:
        """In the order of their arrival."""
        if configuration is None:
            return self._runs("ORDER BY id")
        return self._runs("WHERE configuration = ? ORDER BY id", configuration)

    def latest_successes(self, count: int) -> list[FinishedRun]:
        return list(self._runs("WHERE message IS NULL ORDER BY id DESC LIMIT ?", count))

    def doubtful_runs(self) -> list[FinishedRun]:
        """The failures since the last sign that the solver's set-up works."""
        return list(self._runs("WHERE id > ? ORDER BY id", self._last_trusted()))

    def latest_times(self, count: int) -> list[float]:
        rows = self._sql.execute("SELECT finished FROM runs ORDER BY id DESC LIMIT ?", [count])
        return [finished for (finished,) in rows]

    def blocks_done(self, configuration: int, stage: str, blocks: range) -> set[int]:
        values = configuration, stage, blocks.start, blocks.stop
        rows = self._sql.execute(f"SELECT block FROM runs {_OF_BLOCKS}", values)
        return {block for (block,) in rows}

    def outcomes(
        self, configuration: int, stage: str, blocks: range, of: Sequence[Settings] = (USUAL,)
    ) -> Outcomes:
        """In the order of the blocks."""
        runs = self._runs(_OF_BLOCKS, configuration, stage, blocks.start, blocks.stop)
        figures = [(one.figure, bool(one.cutoff)) for one in of]
        rows = (
            (r.instance, r.seconds, r.status == CAPPED, *(measured(r, *one) for one in figures))
            for r in runs
        )
        table: Any = np.fromiter(rows, np.dtype((float, 3 + len(of))))
        instances, seconds, capped, values = table.T[:4]
        return Outcomes(instances.astype(int), values, seconds, capped > 0, table[:, 4:])

    def curves(self, configuration: int, stage: str) -> dict[int, list[float]]:
        """By block: a confirmation run's best value after 1, 2, 4 and so on evaluations."""
        query = "SELECT key, json FROM facts WHERE key GLOB ?"
        rows = self._sql.execute(query, [f"curve {configuration} {stage} *"])
        return {int(key.split()[-1]): json.loads(text) for key, text in rows}

    def run_counts(self) -> dict[int, int]:
        """Without the doubtful runs, which may be forgotten: MLflow could not take them back."""
        query = "SELECT configuration, COUNT(*) FROM runs WHERE id <= ? GROUP BY 1"
        return dict(self._sql.execute(query, [self._last_trusted()]))

    def run_count(self) -> int:
        return int(self._sql.execute("SELECT COUNT(*) FROM runs").fetchone()[0])

    def failures(self) -> tuple[int, str | None]:
        """How many runs failed, and one of their messages."""
        query = "SELECT COUNT(*), MIN(message) FROM runs WHERE message IS NOT NULL"
        count, message = self._sql.execute(query).fetchone()
        return count, message

    def is_blank(self) -> bool:
        return not self._sql.execute("SELECT 1 FROM sqlite_master").fetchone()

    def begin(self, facts: Mapping[str, object], instances: Iterable[InstanceRow]) -> None:
        with self._transaction():
            for statement in _SCHEMA.split(";"):
                self._sql.execute(statement)
            self._sql.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self._sql.execute(f"PRAGMA user_version = {FORMAT}")
            self._sql.executemany("INSERT INTO instances VALUES (?, ?, ?, ?, ?, ?)", instances)
            for key, value in facts.items():
                self.set_fact(key, value)

    def conclude(self, conclusion: Conclusion) -> None:
        self.trust_runs()
        self.set_fact("conclusion", conclusion.to_json(self.study().objective.wording.name))

    def reopen(self, facts: Mapping[str, object]) -> None:
        """Replaces some facts and drops the conclusion, as one step."""
        with self._transaction():
            self._sql.execute("DELETE FROM facts WHERE key = 'conclusion'")
            for key, value in facts.items():
                self.set_fact(key, value)

    def trust_runs(self) -> None:
        self._sql.execute("DELETE FROM facts WHERE key = ?", [TRUSTED])

    def forget_doubtful_runs(self) -> None:
        """Also what a search proposed after them. In a record that marks none, all runs."""
        runs, batches, configurations = self.fact(TRUSTED) or (0, 0, 0)
        with self._transaction():
            self._sql.execute("DELETE FROM runs WHERE id > ?", [runs])
            self._sql.execute("DELETE FROM configurations WHERE id >= ?", [configurations])
            later = "key GLOB 'batch *' AND CAST(SUBSTR(key, 7) AS INTEGER) > ?"
            self._sql.execute(f"DELETE FROM facts WHERE {later}", [batches])
            self.trust_runs()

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

    def add_runs(self, runs: Iterable[FinishedRun]) -> None:
        # SQLite's integers end at 2**63, so larger ones are kept as text.
        rows = [
            run._replace(value=str(run.value))  # type: ignore[arg-type]
            if isinstance(run.value, int) and abs(run.value) >= 2**63
            else run
            for run in runs
        ]
        insert = f"INSERT INTO runs VALUES (NULL, {', '.join('?' * len(_RUN_COLUMNS))})"
        with self._transaction():
            self._upgrade()
            columns = ((*run[:-2], run.figures and json.dumps(run.figures)) for run in rows)
            self._sql.executemany(insert, columns)
            for run in rows:
                if run.curve and run.block < MAX_CURVES:
                    self.set_fact(f"curve {run.configuration} {run.stage} {run.block}", run.curve)
            self._note_doubts([not run.has_failed for run in rows])

    @contextmanager
    def shared_with_readers(self) -> Iterator[None]:
        """Lets readers in without blocking the writer, and leaves one self-contained file after."""
        self._sql.execute("PRAGMA journal_mode = WAL")
        self._sql.execute("PRAGMA synchronous = NORMAL")
        self.publish()
        try:
            yield
        finally:
            with suppress(sqlite3.Error):  # a reader is still there; the log is merged later
                self._sql.execute("PRAGMA busy_timeout = 200")
                self._sql.execute("PRAGMA journal_mode = DELETE")

    def _format(self) -> int:
        return int(self._sql.execute("PRAGMA user_version").fetchone()[0])

    def _upgrade(self) -> None:
        """Only once a run is added, so that an old record which is only read stays as it is."""
        if self._format() < 3:
            for name, kind in _SINCE_3.items():
                self._sql.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
            self._sql.execute(f"PRAGMA user_version = {FORMAT}")

    def _note_doubts(self, succeeded: list[bool]) -> None:
        """Of the runs that were just added."""
        if any(succeeded):
            self.trust_runs()
        failures = [*reversed(succeeded), True].index(True)
        if failures and not self.fact(TRUSTED):
            before = self._sql.execute(
                "SELECT MAX(id) - ?, (SELECT COUNT(*) FROM facts WHERE key GLOB 'batch *'), "
                "(SELECT MAX(id) + 1 FROM configurations) FROM runs",
                [failures],
            )
            self.set_fact(TRUSTED, before.fetchone())

    def _last_trusted(self) -> int:
        return int(before[0]) if (before := self.fact(TRUSTED)) else sys.maxsize

    def _runs(self, clauses: str, *values: int | str) -> Iterator[FinishedRun]:
        columns = _RUN_COLUMNS if self._format() >= 3 else _RUN_COLUMNS[: -len(_SINCE_3)]
        query = f"SELECT {', '.join(columns)} FROM runs {clauses}"
        return map(_run, self._sql.execute(query, values))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._sql.execute("BEGIN")
        with self._sql:
            yield


def _run(row: tuple[Any, ...]) -> FinishedRun:
    run = FinishedRun(*row)
    if run.figures:
        run = run._replace(figures=json.loads(row[-1]))
    return run._replace(value=int(row[6])) if isinstance(row[6], str) else run
