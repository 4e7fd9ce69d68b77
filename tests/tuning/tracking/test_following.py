"""The tracking process behind whole commands: which stores it reaches, and how it leaves them."""

import shutil
import sqlite3
from contextlib import closing
from unittest.mock import patch

import pytest
from commands import swarmtune
from stores import local_uri, tracked

import tuning
from tuning.tracking.followed import remember, stores_of
from tuning.tracking.sqlite_store import SqliteStore
from tuning.tracking.store import Store, choose_store, local_store

STUDY = """
solver.function = "solver.py:solve"
instances = ["a", "b"]
parameters = { x = [3, 1], y = [2, 1] }
strategy = { kind = "grid", replicates = 2 }
confirmation.replicates = 2
"""
SOLVER = "def solve(params, instance, seed):\n    return params['x'] + params['y'] + seed % 5 / 9\n"


def journal_mode(file):
    with closing(sqlite3.connect(file)) as sql:
        return sql.execute("PRAGMA journal_mode").fetchone()[0]


def files_of(store, name):
    client, parent, _ = tracked(store, name)
    return {file.path for file in client.list_artifacts(parent.info.run_id)}


@pytest.mark.slow
def test_ablate_reaches_the_store_that_run_named_and_sync_makes_up_for_the_report(
    tmp_path, blank_store
):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "solver.py").write_text(SOLVER)
    blank_store(tmp_path / "group")
    store = tmp_path / "group/mlflow.db"
    uri = local_uri(store)
    options = {"local": True, "tracking_uri": uri, "experiment": "ours", "report": False}
    folder = tuning.run(tmp_path / "study.toml", out=tmp_path / "results", **options).folder
    assert journal_mode(store) == "delete" and not store.with_name("mlflow.db-wal").exists()
    assert "export.json" in files_of(store, "ours")
    assert "report.html" not in files_of(store, "ours") and not (folder / "report.html").exists()

    swarmtune("ablate", folder, "--local")
    assert tracked(store, "ours")[1].data.metrics["ablation.gain"] > 0
    assert {"ablation.json", "report.html"} < files_of(store, "ours")
    assert not (tmp_path / "results/mlflow.db").exists()


def test_a_study_is_followed_in_each_store_that_has_it(tmp_path, caplog):
    out = tmp_path / "before"
    folder = out / "s"
    folder.mkdir(parents=True)
    assert stores_of(folder, None) == []  # it was never tracked
    (out / "mlflow.db").touch()
    assert stores_of(folder, None) == [local_store(out)]  # as an earlier release left it

    server = Store("http://127.0.0.1:1", "", None, "ours")
    for store in (local_store(out), server, Store("postgresql://me:secret@127.0.0.1/db", "x")):
        remember(folder, store)
    assert not any("secret" in file.read_text() for file in folder.iterdir())
    out = shutil.move(out, tmp_path / "after")
    folder = out / "s"
    assert set(stores_of(folder, None)) == {local_store(out), server}
    assert "may hold a password" in caplog.text
    assert stores_of(folder, "http://127.0.0.1:2") == [choose_store("http://127.0.0.1:2", out)]


@pytest.mark.parametrize(("is_on_network", "mode"), [(False, "wal"), (True, "delete")])
def test_a_log_is_used_only_on_a_local_disk(tmp_path, blank_store, is_on_network, mode):
    blank_store(tmp_path)
    file = tmp_path / "mlflow.db"
    with closing(sqlite3.connect(file)) as sql:
        sql.execute("PRAGMA journal_mode = WAL")  # as a killed writer leaves it
    with (
        patch("tuning.tracking.sqlite_store.is_on_network", return_value=is_on_network),
        patch("tuning.tracking.sqlite_store.event"),  # which would reach other tests' engines
    ):
        store = SqliteStore(local_uri(file), tmp_path / "mlartifacts")
        store.prepare()
    assert journal_mode(file) == mode
    store.close()
    assert journal_mode(file) == mode  # it is not ours, so its owner's choice stays


@pytest.mark.slow
def test_the_log_of_a_deleted_store_does_not_spoil_a_new_one(grid, tmp_path, blank_store):
    folder = shutil.copytree(grid.folder, tmp_path / "study")
    blank_store(tmp_path)
    store = tmp_path / "mlflow.db"
    with closing(sqlite3.connect(store, isolation_level=None)) as sql:
        sql.executescript("PRAGMA journal_mode = WAL; DROP TABLE runs; DROP TABLE params")
        log = store.with_name("mlflow.db-wal").read_bytes()
    store.unlink()
    store.with_name("mlflow.db-wal").write_bytes(log)
    swarmtune("sync", folder)
    assert journal_mode(store) == "delete"
    assert len(tracked(store, "study")[2]) == len(tuning.Result(folder).configurations)
    assert "report.html" in files_of(store, "study")
