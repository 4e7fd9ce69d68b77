"""The record: a study's own durable list of configurations and finished runs, in one SQLite file.

Everything else (MLflow, tables, exports) derives from it.
"""

import json
import sqlite3
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solvers.parameters import Params
from tuning.objectives.references import InstanceRow, References
from tuning.runs.run import FinishedRun, RunKey
from tuning.space.parameter import Floats
from tuning.storage import schema
from tuning.storage.conclusion import Conclusion
from tuning.storage.noise import Noise
from tuning.strategies.earlier import Earlier
from tuning.study.description import Description

MAX_DROPPED = 100  # kinds of dropped figures that are counted

# Facts.
TRUSTED = "trusted"  # while the last runs are failures: what came before them
EARLIER = "earlier"
CLOSING = "closing batch"
ENDED_EARLY = "ended early"  # a callback has ended the choosing
NOISE = "noise"
DROPPED = "dropped"  # how many runs gave each thing that could not be kept

_OF_BLOCKS = "WHERE configuration = ? AND stage = ? AND block >= ? AND block < ? ORDER BY block"


class _Trusted(NamedTuple):
    """How much of the record came before the failures that it ends with."""

    runs: int
    batches: int
    configurations: int


class Record:
    """Reads and writes one study's record.

    Args:
        folder: that of the study.
        connection: to the SQLite file.
        publish: lets readers see all that was written, if they do not see it at once.
    """

    def __init__(
        self,
        folder: Path,
        connection: sqlite3.Connection,
        publish: Callable[[], None] = lambda: None,
    ) -> None:
        self.folder = folder
        self.publish = publish
        self._sql = connection

    def is_blank(self) -> bool:
        """Whether no study has begun in it."""
        return not self._sql.execute("SELECT 1 FROM sqlite_master").fetchone()

    def fact(self, key: str) -> Any:
        """Gives the JSON that is stored under a key, or None."""
        row = self._sql.execute("SELECT json FROM facts WHERE key = ?", [key]).fetchone()
        return row and json.loads(row[0])

    def facts(self, prefix: str) -> dict[str, Any]:
        """Gives all facts whose keys start with the prefix, by the rest of their keys."""
        rows = self._sql.execute("SELECT key, json FROM facts WHERE key GLOB ?", [f"{prefix}*"])
        return {key.removeprefix(prefix): json.loads(text) for key, text in rows}

    def study(self) -> Description:
        """Gives the study that it is of."""
        return Description(self.fact("study"), has_noise=self.noise() is not None)

    def noise(self) -> Noise | None:
        """Gives what a repeated run has shown, if it differed."""
        stored = self.fact(NOISE)
        return Noise(*stored) if stored else None

    def run(self, key: RunKey) -> FinishedRun | None:
        """Gives a run or a repeat, if it has been made."""
        row = self.fact(_repeat_fact(key))
        if row:
            return schema.run_of(row)
        blocks = range(key.block, key.block + 1)
        return next(self.runs_on(key.configuration, key.stage, blocks), None)

    def conclusion(self) -> Conclusion | None:
        """Gives the conclusion as it was stored. Only a finished study has one."""
        stored = self.fact("conclusion")
        if stored is None:
            return None
        return Conclusion.from_json(stored, self._cost_name())

    def references(self) -> References:
        """Gives the instances' references, with those that a finished study has settled."""
        conclusion = self.conclusion()
        settled = conclusion.references if conclusion else ()
        return References(self.instances(), self.fact("direction"), settled)

    def features(self) -> Floats | None:
        """Gives the training instances' features, if the study began with any."""
        stored = self.fact("features")
        if stored is None:
            return None
        return np.array(stored)

    def earlier(self) -> list[Earlier]:
        """Gives what it keeps of the studies in `start_from`."""
        return self.fact(EARLIER) or []

    def instances(self) -> list[InstanceRow]:
        """Gives the training instances, and then the test instances."""
        return [
            InstanceRow(*row) for row in self._sql.execute("SELECT * FROM instances ORDER BY 1")
        ]

    def configurations(self) -> dict[int, Params]:
        """Gives the parameters of each configuration, by its number."""
        rows = self._sql.execute("SELECT id, params FROM configurations ORDER BY id")
        return {number: json.loads(params) for number, params in rows}

    def labels(self) -> dict[int, str]:
        """Gives the label of each configuration, by its number."""
        return dict(self._sql.execute("SELECT id, label FROM configurations"))

    def runs(self, configuration: int | None = None) -> Iterator[FinishedRun]:
        """Gives all runs, or those of one configuration, in the order of their arrival."""
        if configuration is None:
            return self._runs("ORDER BY id")
        return self._runs("WHERE configuration = ? ORDER BY id", configuration)

    def runs_on(self, configuration: int, stage: str, blocks: range) -> Iterator[FinishedRun]:
        """Gives a configuration's runs on some blocks, in their order and with their curves."""
        select = schema.select_runs(self._sql, with_curves=True)
        values = (configuration, stage, blocks.start, blocks.stop)
        return map(schema.run_of, self._sql.execute(f"{select} {_OF_BLOCKS}", values))

    def blocks_done(self, configuration: int, stage: str, blocks: range) -> set[int]:
        """Gives those of the blocks on which the configuration has a run."""
        values = (configuration, stage, blocks.start, blocks.stop)
        rows = self._sql.execute(f"SELECT block FROM runs {_OF_BLOCKS}", values)
        return {block for (block,) in rows}

    def latest_successes(self, count: int) -> list[FinishedRun]:
        """Gives up to so many runs that did not fail, the latest first."""
        return list(self._runs("WHERE message IS NULL ORDER BY id DESC LIMIT ?", count))

    def has_success(self, runs: int = 1) -> bool:
        """Whether a configuration with at least so many runs has one that did not fail."""
        query = (
            "SELECT 1 FROM runs GROUP BY configuration "
            "HAVING COUNT(*) >= ? AND COUNT(message) < COUNT(*) LIMIT 1"
        )
        return self._sql.execute(query, [runs]).fetchone() is not None

    def doubtful_runs(self) -> list[FinishedRun]:
        """Gives the failures since the last sign that the solver's set-up works."""
        return list(self._runs("WHERE id > ? ORDER BY id", self._last_trusted()))

    def latest_times(self, count: int) -> list[float]:
        """Gives when the last runs finished, the latest first."""
        rows = self._sql.execute("SELECT finished FROM runs ORDER BY id DESC LIMIT ?", [count])
        return [finished for (finished,) in rows]

    def curves(self) -> dict[RunKey, Floats]:
        """Gives the curve of each run that has one. Each row holds an effort and a value."""
        curves = {}
        for name, values in self.facts("curve ").items():  # as formats 2 and 3 keep them
            configuration, stage, block = name.split()
            run = self.run(RunKey(int(configuration), stage, int(block)))
            if run:
                efforts = np.minimum(2.0 ** np.arange(len(values)), run.outcome.evaluations or 1)
                curves[run.key] = np.column_stack([efforts, values])
        curve = schema.column(self._sql, "curve")
        query = f"SELECT configuration, stage, block, {curve} FROM runs WHERE {curve} NOT NULL"
        for *key, text in self._sql.execute(query):
            curves[RunKey(*key)] = np.array(json.loads(text), float)
        return curves

    def run_counts(self) -> dict[int, int]:
        """Gives how many runs each configuration has.

        The doubtful runs are left out. They may be forgotten, and MLflow could not take them back.
        """
        query = "SELECT configuration, COUNT(*) FROM runs WHERE id <= ? GROUP BY 1"
        return dict(self._sql.execute(query, [self._last_trusted()]))

    def run_count(self) -> int:
        """Gives how many runs it has."""
        (count,) = self._sql.execute("SELECT COUNT(*) FROM runs").fetchone()
        return int(count)

    def failures(self) -> tuple[int, str | None]:
        """Gives how many runs failed, and one of their messages."""
        query = "SELECT COUNT(*), MIN(message) FROM runs WHERE message IS NOT NULL"
        count, message = self._sql.execute(query).fetchone()
        return count, message

    def begin(self, facts: Mapping[str, object], instances: Iterable[InstanceRow]) -> None:
        """Begins a study in a blank record, as one step."""
        with self._transaction():
            schema.create_tables(self._sql)
            self._sql.executemany("INSERT INTO instances VALUES (?, ?, ?, ?, ?, ?)", instances)
            for key, value in facts.items():
                self.set_fact(key, value)

    def conclude(self, conclusion: Conclusion) -> None:
        """Finishes the study."""
        self.trust_runs()
        self.set_fact("conclusion", conclusion.to_json(self._cost_name()))

    def reopen(self, facts: Mapping[str, object]) -> None:
        """Replaces some facts and drops the conclusion, so that the choosing goes on."""
        with self._transaction():
            self.drop_fact("conclusion")
            self.drop_fact(ENDED_EARLY)
            for key, value in facts.items():
                self.set_fact(key, value)

    def forget_closing(self) -> None:
        """Drops the proposals of a search's closing runs, as its budget now ends elsewhere."""
        with self._transaction():
            if closing := self.fact(CLOSING):
                self._drop_batches_after(closing - 1)
                self.drop_fact(CLOSING)

    def set_fact(self, key: str, value: object) -> None:
        """Stores a value as JSON, in place of what the key had."""
        self._sql.execute("REPLACE INTO facts VALUES (?, ?)", [key, json.dumps(value)])

    def set_facts(self, facts: Mapping[str, object]) -> None:
        """Stores several facts as one step."""
        with self._transaction():
            for key, value in facts.items():
                self.set_fact(key, value)

    def drop_fact(self, key: str) -> None:
        """Removes a fact, if it is there."""
        self._sql.execute("DELETE FROM facts WHERE key = ?", [key])

    def number(self, params: Params, label: str) -> int:
        """Gives a configuration's number. They count from 0, in the order of first mention.

        Args:
            params: those of the configuration.
            label: what it is called, if it is new.
        """
        text = json.dumps(params)
        self._sql.execute(
            "INSERT OR IGNORE INTO configurations "
            "SELECT COALESCE(MAX(id) + 1, 0), ?, ? FROM configurations",
            [text, label],
        )
        query = "SELECT id FROM configurations WHERE params = ?"
        (number,) = self._sql.execute(query, [text]).fetchone()
        return int(number)

    def add_runs(self, runs: Sequence[FinishedRun]) -> None:
        """Stores finished runs, as one step."""
        with self._transaction():
            # Only now, so that an old record which is only read stays as it is.
            schema.upgrade_tables(self._sql)
            self._sql.executemany(schema.INSERT_RUN, map(schema.row_of, runs))
            self._note_doubts(runs)
            self._note_dropped(runs)

    def add_repeat(self, run: FinishedRun) -> None:
        """Stores a repeat apart from the runs, so that it counts for nothing."""
        self.set_fact(_repeat_fact(run.key), schema.row_of(run))

    def count_repeat(self, run: FinishedRun) -> None:
        """Makes a repeat one of the runs, unless it is one already."""
        if not self.blocks_done(run.configuration, run.stage, range(run.block, run.block + 1)):
            self.add_runs([run])
        self.drop_fact(_repeat_fact(run.key))

    def trust_runs(self) -> None:
        """Takes the failures that it ends with as the fault of their configurations."""
        self.drop_fact(TRUSTED)

    def forget_doubtful_runs(self) -> None:
        """Removes the failures that it ends with, and what a search proposed after them.

        In a record that marks none, it removes all runs.
        """
        trusted = _Trusted(*self.fact(TRUSTED) or (0, 0, 0))
        with self._transaction():
            self._sql.execute("DELETE FROM runs WHERE id > ?", [trusted.runs])
            self._sql.execute("DELETE FROM configurations WHERE id >= ?", [trusted.configurations])
            self._drop_batches_after(trusted.batches)
            self.trust_runs()

    def _drop_batches_after(self, number: int) -> None:
        later = "key GLOB 'batch *' AND CAST(SUBSTR(key, 7) AS INTEGER) > ?"
        self._sql.execute(f"DELETE FROM facts WHERE {later}", [number])

    @contextmanager
    def shared_with_readers(self) -> Iterator[None]:
        """Lets readers in without blocking the writer, and leaves one self-contained file after."""
        self._sql.execute("PRAGMA journal_mode = WAL")
        self._sql.execute("PRAGMA synchronous = NORMAL")
        self.is_blank()  # any read opens the log, and only a log that we have opened is removed
        self.publish()
        try:
            yield
        finally:
            with suppress(sqlite3.Error):  # a reader is still there; the log is merged later
                self._sql.execute("PRAGMA busy_timeout = 200")
                self._sql.execute("PRAGMA journal_mode = DELETE")

    def _cost_name(self) -> str:
        return self.study().objectives.lead.wording.name

    def _note_doubts(self, added: Sequence[FinishedRun]) -> None:
        last_failures = 0
        for run in reversed(added):
            if not run.outcome.has_failed:
                self.trust_runs()
                break
            last_failures += 1
        if last_failures and not self.fact(TRUSTED):
            before = self._sql.execute(
                "SELECT MAX(id) - ?, (SELECT COUNT(*) FROM facts WHERE key GLOB 'batch *'), "
                "(SELECT MAX(id) + 1 FROM configurations) FROM runs",
                [last_failures],
            )
            self.set_fact(TRUSTED, _Trusted(*before.fetchone()))

    def _note_dropped(self, added: Sequence[FinishedRun]) -> None:
        counts = Counter(what for run in added for what in run.outcome.dropped)
        if counts:
            counts.update(self.fact(DROPPED))
            self.set_fact(DROPPED, dict(counts.most_common(MAX_DROPPED)))

    def _last_trusted(self) -> int:
        before = self.fact(TRUSTED)
        if not before:
            return sys.maxsize
        return _Trusted(*before).runs

    def _runs(self, clauses: str, *values: int | str) -> Iterator[FinishedRun]:
        rows = self._sql.execute(f"{schema.select_runs(self._sql)} {clauses}", values)
        return map(schema.run_of, rows)

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._sql.execute("BEGIN")
        with self._sql:
            yield


def _repeat_fact(key: RunKey) -> str:
    return f"repeat {key.configuration} {key.stage} {key.block}"
