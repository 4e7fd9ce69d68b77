"""A real MLflow server on a real PostgreSQL, which is down at first, and `swarmtune sync`."""

import glob
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest
import requests
from clusters import free_port
from commands import background, swarmtune, wait_until
from faults import assert_same_study, before_each_run
from mlflow import MlflowClient
from stores import assert_tracked_whole, recorded, tracked

from tuning.tracking.store import QUIET

PASSWORD = "only-for-this-test"
LOGINS = """
[mlflow]
default_permission = {permission}
database_uri = sqlite:///logins.db
admin_username = admin
admin_password = {password}
authorization_function = mlflow.server.auth:authenticate_request_basic_auth
auth_cache_ttl_seconds = 600
"""


@pytest.fixture
def postgres(program):
    tools = Path(program("initdb", *glob.glob("/usr/lib/postgresql/*/bin/initdb"))).resolve().parent
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        if user:
            shutil.chown(folder, **user)
        port = free_port()
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, **user}
        subprocess.check_call([tools / "initdb", "-N", "-U", "test", "-A", "trust", "db"], **quiet)
        options = ["-D", "db", "-F", "-h", "127.0.0.1", "-p", str(port), "-k", folder]
        with subprocess.Popen([tools / "postgres", *options], **quiet) as server:
            try:
                ready = [tools / "pg_isready", "-h", "127.0.0.1", "-p", str(port), "-U", "test"]
                wait_until(lambda: not subprocess.call(ready, **quiet), "PostgreSQL")
                yield f"postgresql+psycopg2://test@127.0.0.1:{port}/postgres"
            finally:
                server.send_signal(signal.SIGQUIT)


@contextmanager
def mlflow_server(database, port, folder, *options, env=None):
    def answers():
        with suppress(OSError):
            return urllib.request.urlopen(f"http://127.0.0.1:{port}/health").status == 200

    words = ["server", "--backend-store-uri", database, "--workers", "1", "--host", "127.0.0.1"]
    command = [sys.executable, "-m", "mlflow", *words, "--port", str(port), *options]
    env = os.environ | QUIET | (env or {})
    with subprocess.Popen(command, cwd=folder, env=env, process_group=0) as server:
        try:
            wait_until(answers, "the MLflow server")
            yield
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def contents(store):
    client, parent, children = tracked(store, "study")
    return {
        run.info.run_id: {
            key: len(client.get_metric_history(run.info.run_id, key)) for key in run.data.metrics
        }
        for run in [parent, *children]
    }


@pytest.mark.slow
def test_a_server_that_comes_up_late_is_warned_of_once_and_catches_up(
    grid, tmp_path, postgres, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = grid.write(tmp_path)
    gate = tmp_path / "gate"
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    last = "seed not in tuned and not os.path.exists"
    seeds = "from tuning.runs.blocks import Stage, seed_of\n"
    seeds += "tuned = [seed_of(1, Stage.TUNE, k) for k in range(40)]\n"
    env = before_each_run(tmp_path, f"{seeds}while {last}({str(gate)!r}): time.sleep(0.02)")
    words = ["run", "study.toml", "--local", "--tracking-uri", uri]
    with background(*words, cwd=tmp_path, env=env) as driver:
        wait_until(lambda: recorded(folder) == 320, "the runs, with no server")
        assert any("Cannot write to MLflow" in line for line in driver.stderr)
        with mlflow_server(postgres, port, tmp_path):
            gate.touch()
            assert driver.wait() == 0
            assert "Warning" not in driver.stderr.read()
            assert_tracked_whole(uri, folder)
            client, parent, _ = tracked(uri, "study")
            assert "runs.csv" in [file.path for file in client.list_artifacts(parent.info.run_id)]
            before = contents(uri)
            swarmtune("sync", folder, "--tracking-uri", uri)
            assert contents(uri) == before
    assert_same_study(folder, grid.folder)


@pytest.mark.slow
def test_figures_arrive_without_files_and_sync_adds_those_and_removes_a_double_run(grid, tmp_path):
    folder = shutil.copytree(grid.folder, tmp_path / "study")
    store = tmp_path / "mlflow.db"
    (tmp_path / "mlartifacts").touch()  # so that no folder of that name can be made
    assert "Check its artifact store" in swarmtune("sync", folder, status=1).stderr
    assert_tracked_whole(store, folder)
    (tmp_path / "mlartifacts").unlink()
    before = contents(store)
    client, parent, children = tracked(store, "study")
    tags = {k: v for k, v in children[0].data.tags.items() if k != "swarmtune.logged"}
    client.create_run(children[0].info.experiment_id, tags=tags)  # as a slow server would, late
    swarmtune("sync", folder)
    assert_tracked_whole(store, folder)
    assert contents(store) == before
    files = {file.path for file in client.list_artifacts(parent.info.run_id)}
    assert {"resolved.json", "report.html"} < files


@pytest.mark.slow
@pytest.mark.parametrize("permission", ["READ", "NO_PERMISSIONS"])
def test_on_a_server_with_logins_a_colleagues_experiment_does_not_block_us(
    grid, tmp_path, blank_store, permission, monkeypatch
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder = shutil.copytree(grid.folder, tmp_path / "study")
    blank_store(tmp_path / "server")
    settings = tmp_path / "logins.ini"
    settings.write_text(LOGINS.format(permission=permission, password=PASSWORD))
    env = {"MLFLOW_AUTH_CONFIG_PATH": str(settings), "MLFLOW_FLASK_SERVER_SECRET_KEY": "test"}
    port = free_port()
    uri = f"http://127.0.0.1:{port}"

    def log_in(user):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", user)
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", PASSWORD)

    options = ["--app-name", "basic-auth"]
    with mlflow_server("sqlite:///mlflow.db", port, tmp_path / "server", *options, env=env):
        log_in("admin")
        for user in ("first", "second"):
            requests.post(
                f"{uri}/api/2.0/mlflow/users/create",
                json={"username": user, "password": PASSWORD},
                auth=("admin", PASSWORD),
            ).raise_for_status()
        for user in ("first", "second", "second"):  # the same study, so its tag is taken too
            log_in(user)
            swarmtune("sync", folder, "--tracking-uri", uri)
        assert tracked(uri, "study (2)")[1].data.tags["verdict"]
        words = ["sync", folder, "--tracking-uri", uri, "--experiment", "study"]
        assert "someone else's. Name another with" in swarmtune(*words, status=1).stderr
        log_in("admin")
        names = {experiment.name for experiment in MlflowClient(uri).search_experiments()}
        assert names == {"Default", "study", "study (2)"}


def test_sync_says_what_is_wrong(grid, tmp_path):
    assert "not a study's folder" in swarmtune("sync", tmp_path, status=2).stderr
    env = {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{free_port()}", "no_proxy": "127.0.0.1"}
    assert "cannot write to MLflow" in swarmtune("sync", grid.folder, env=env, status=1).stderr


def test_a_store_of_an_older_mlflow_gets_the_cure(grid, tmp_path, blank_store):
    folder = shutil.copytree(grid.folder, tmp_path / "study")
    blank_store(tmp_path)
    with closing(sqlite3.connect(tmp_path / "mlflow.db")) as sql, sql:
        sql.execute("UPDATE alembic_version SET version_num = '97727af70f4d'")  # of MLflow 2
    assert "run `mlflow db upgrade URI`" in swarmtune("sync", folder, status=1).stderr
