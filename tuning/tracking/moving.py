"""MLflow keeps artifacts by full path. This mends them in a results folder that was moved."""

import sqlite3
from contextlib import closing
from pathlib import Path

from tuning.tracking.store import ARTIFACTS


def follow_move(store: Path, artifacts: Path) -> None:
    """Touches only our own experiments, and only those whose files are here."""
    with closing(sqlite3.connect(store, timeout=60)) as connection, connection:
        if not connection.execute("PRAGMA table_info(experiments)").fetchone():
            return
        found = connection.execute("SELECT experiment_id, artifact_location FROM experiments")
        for number, old in found.fetchall():
            parent, _, name = (old or "").rpartition("/")
            here = artifacts.absolute() / name
            if parent.endswith(f"/{ARTIFACTS}") and here.as_uri() != old and here.is_dir():
                connection.execute(
                    "UPDATE runs SET artifact_uri = ?1 || substr(artifact_uri, length(?2) + 1) "
                    "WHERE experiment_id = ?3 AND substr(artifact_uri, 1, length(?2)) = ?2",
                    [here.as_uri(), old, number],
                )
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    [here.as_uri(), number],
                )
