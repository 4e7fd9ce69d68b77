"""The tables of a record, and a run as a row of them."""

import json
import sqlite3
from typing import Any

from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun

FORMAT = 3
APPLICATION_ID = 0x5357524D  # "SWRM" in SQLite's header

_TABLES = """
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
_FIRST_COLUMNS = (
    *("configuration", "stage", "block", "instance", "seed", "status", "value", "evaluations"),
    *("seconds", "node", "finished", "message"),
)
_SINCE_FORMAT_3 = {"cutoff": "REAL", "figures": "TEXT"}
_PLACEHOLDERS = ", ".join("?" for _ in (*_FIRST_COLUMNS, *_SINCE_FORMAT_3))
_STATUSES = {status.value: status for status in Status}

INSERT_RUN = f"INSERT INTO runs VALUES (NULL, {_PLACEHOLDERS})"


def create_tables(sql: sqlite3.Connection) -> None:
    """Makes a blank file a record of today's format."""
    for statement in _TABLES.split(";"):
        sql.execute(statement)
    sql.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    sql.execute(f"PRAGMA user_version = {FORMAT}")


def upgrade_tables(sql: sqlite3.Connection) -> None:
    """Gives a record of an earlier format the columns that it lacks."""
    if _format(sql) < 3:
        for name, kind in _SINCE_FORMAT_3.items():
            sql.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
        sql.execute(f"PRAGMA user_version = {FORMAT}")


def select_runs(sql: sqlite3.Connection) -> str:
    """Gives the start of a query for the rows that `run_of` takes, in a record of any format."""
    later = list(_SINCE_FORMAT_3)
    if _format(sql) < 3:
        later = ["NULL"] * len(later)
    return f"SELECT {', '.join([*_FIRST_COLUMNS, *later])} FROM runs"


def row_of(run: FinishedRun) -> tuple[Any, ...]:
    """Gives the values for `INSERT_RUN`, in the order of the columns."""
    outcome = run.outcome
    value: object = outcome.value
    if isinstance(value, int) and abs(value) >= 2**63:  # SQLite's integers end there
        value = str(value)
    return (
        run.configuration,
        run.stage,
        run.block,
        run.instance,
        run.seed,
        str(outcome.status),
        value,
        outcome.evaluations,
        outcome.seconds,
        run.node,
        run.finished,
        outcome.message,
        run.cutoff,
        outcome.figures and json.dumps(outcome.figures),
    )


def run_of(row: tuple[Any, ...]) -> FinishedRun:
    """Gives the run in a row from `select_runs`. Its curve is among the record's facts."""
    (
        configuration,
        stage,
        block,
        instance,
        seed,
        status,
        value,
        evaluations,
        seconds,
        node,
        finished,
        message,
        cutoff,
        figures,
    ) = row
    if isinstance(value, str):
        value = int(value)
    if figures:
        figures = json.loads(figures)
    outcome = Outcome(_STATUSES[status], value, evaluations, seconds, message, (), figures)
    return FinishedRun(configuration, stage, block, instance, seed, cutoff, outcome, node, finished)


def _format(sql: sqlite3.Connection) -> int:
    (version,) = sql.execute("PRAGMA user_version").fetchone()
    return int(version)
