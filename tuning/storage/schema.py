"""The tables of a record, and a run as a row of them."""

import json
import sqlite3
from typing import Any

from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun

FORMAT = 4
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
    fidelity, curve TEXT, UNIQUE (configuration, stage, block)
)
"""
_FIRST_COLUMNS = (
    *("configuration", "stage", "block", "instance", "seed", "status", "value", "evaluations"),
    *("seconds", "node", "finished", "message"),
)
# The type of each later column, and the first format that has it.
_LATER_COLUMNS = {
    "cutoff": ("REAL", 3),
    "figures": ("TEXT", 3),
    "fidelity": ("", 4),
    "curve": ("TEXT", 4),
}
_COLUMN_COUNT = len(_FIRST_COLUMNS) + len(_LATER_COLUMNS)
_PLACEHOLDERS = ", ".join("?" * _COLUMN_COUNT)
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
    version = _format(sql)
    if version < FORMAT:
        for name, (kind, since) in _LATER_COLUMNS.items():
            if version < since:
                sql.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
        sql.execute(f"PRAGMA user_version = {FORMAT}")


def select_runs(sql: sqlite3.Connection, *, with_curves: bool = False) -> str:
    """Gives the start of a query for the rows that `run_of` takes, in a record of any format."""
    version = _format(sql)
    later = [name if version >= since else "NULL" for name, (_, since) in _LATER_COLUMNS.items()]
    if not with_curves:  # they are slow to read, and most readers need none
        later[-1] = "NULL"
    return f"SELECT {', '.join([*_FIRST_COLUMNS, *later])} FROM runs"


def column(sql: sqlite3.Connection, name: str) -> str:
    """Gives what a query says for a later column: its name, or NULL if the record lacks it."""
    _, since = _LATER_COLUMNS[name]
    return name if _format(sql) >= since else "NULL"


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
        run.fidelity,
        json.dumps(outcome.curve, separators=(",", ":")) if outcome.curve else None,
    )


def run_of(row: tuple[Any, ...]) -> FinishedRun:
    """Gives the run in a row from `select_runs`, or in one that an earlier format has stored."""
    row = (*row, *[None] * (_COLUMN_COUNT - len(row)))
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
        fidelity,
        curve,
    ) = row
    if isinstance(value, str):
        value = int(value)
    if figures:
        figures = json.loads(figures)
    curve = [tuple(point) for point in json.loads(curve)] if curve else ()
    outcome = Outcome(_STATUSES[status], value, evaluations, seconds, message, curve, figures)
    return FinishedRun(
        configuration, stage, block, instance, seed, cutoff, outcome, node, finished, fidelity
    )


def _format(sql: sqlite3.Connection) -> int:
    (version,) = sql.execute("PRAGMA user_version").fetchone()
    return int(version)
