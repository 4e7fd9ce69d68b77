"""We lean on a few insides of Ray, MLflow and Optuna. These tests fail when one of them changes."""

import inspect
import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import mlflow
import optuna
import ray
from mlflow import MlflowClient
from ray._private import ray_constants, services, state, worker
from ray._private.node import Node
from stores import local_uri

import tuning
from tuning.execution.ray.internals import CLUSTER_SERVICES, on_loopback
from tuning.strategies.optuna_bridge import was_enqueued
from tuning.tracking import internals

PACKAGE = Path(tuning.__file__).parent


def test_they_are_used_nowhere_else():
    insides = r"ray\._|mlflow\.server|\bexperiment_id = \?|system_attrs|optuna\.storages|_temp_dir"
    insides += "|_tracking_client"
    files = [file for file in PACKAGE.rglob("*.py") if re.search(insides, file.read_text())]
    assert {str(file.relative_to(PACKAGE)) for file in files} == {
        "execution/ray/internals.py",
        "strategies/optuna_bridge.py",
        "tracking/internals.py",
    }


def test_ray_takes_its_address_from_the_constant():
    assert "ray_constants.ENABLE_RAY_CLUSTER" in inspect.getsource(services.get_node_ip_address)
    with on_loopback():
        assert not ray_constants.ENABLE_RAY_CLUSTER


def test_ray_connects_through_its_modules_function_and_reads_the_crash_handlers_switch():
    assert re.search(r"^\s+connect\(", inspect.getsource(ray.init), re.MULTILINE)
    assert "CoreWorker(" in inspect.getsource(worker.connect)
    assert isinstance(ray_constants.RAY_DISABLE_FAILURE_SIGNAL_HANDLER, bool)
    assert b"RAY_DISABLE_FAILURE_SIGNAL_HANDLER" in Path(ray._raylet.__file__).read_bytes()


def test_a_node_starts_each_service_by_a_method_and_is_killed_by_another():
    starting = inspect.getsource(Node.start_head_processes)
    starting += inspect.getsource(Node.start_ray_processes)
    assert all(f"self.{name}(" in starting for name in CLUSTER_SERVICES)
    assert "self._webui_url" in inspect.getsource(Node.start_raylet)
    assert "_global_node.kill_all_processes(" in inspect.getsource(ray.shutdown)
    assert "allow_graceful" in inspect.signature(Node.kill_all_processes).parameters


def test_ray_knows_the_nodes_that_are_being_drained():
    assert "accessor.get_draining_nodes()" in inspect.getsource(state.state.get_draining_nodes)


def test_ray_prints_the_clusters_errors_from_a_thread_of_its_own():
    assert "target=listen_error_messages" in inspect.getsource(worker.connect)


def test_optuna_marks_an_enqueued_trial():
    study = optuna.create_study()
    study.enqueue_trial({"x": 1})
    study.optimize(lambda trial: trial.suggest_int("x", 0, 9), 2)
    assert list(map(was_enqueued, study.trials)) == [True, False]


def test_mlflow_keeps_a_full_path_only_where_we_mend_it(tmp_path):
    old = tmp_path / "old/mlartifacts"
    new = tmp_path / "mlartifacts"
    store = tmp_path / "mlflow.db"
    client = MlflowClient(local_uri(store))
    run = client.create_run(client.create_experiment("s", (old / "id").as_uri())).info.run_id
    client.log_text(run, "kept", "a.txt")
    old.rename(new)
    internals.follow_move(store, new)
    with closing(sqlite3.connect(store)) as connection:
        assert old.as_uri() not in "".join(connection.iterdump())
    assert client.get_run(run).info.artifact_uri == f"{new.as_uri()}/id/{run}/artifacts"


def test_mlflow_deletes_a_runs_file_through_its_inner_client(tmp_path, blank_store):
    blank_store(tmp_path)
    client = MlflowClient(local_uri(tmp_path / "mlflow.db"))
    run = client.create_run(client.create_experiment("s", tmp_path.as_uri())).info.run_id
    for name in ("kept.txt", "old.txt"):
        client.log_text(run, "text", name)
    internals.delete_artifacts(client, run, ["old.txt"])
    assert [file.path for file in client.list_artifacts(run)] == ["kept.txt"]


def test_mlflows_pages_know_our_tags_and_settings():
    scripts = Path(mlflow.__file__).parent.glob("server/js/build/static/js/*.js")
    column = internals.Column("metrics", "a")
    saved = json.loads(internals.saved_view("v", internals.View([column], axes=[column])))
    view = json.loads(saved["state"])
    missing = {*saved, *view, *(key for chart in view["compareRunCharts"] for key in chart)}
    missing |= {*internals.KIND, *internals.KIND.values(), "viewStateShareKey", "workflowType"}
    missing |= {internals.VIEW_TAG, internals.ASSISTANT_SEEN, internals.WORKFLOW}
    missing |= {"MLflowLocalStorage", '"ExperimentPage"', "ReactComponentState"}
    for script in scripts:
        text = script.read_text(errors="replace")
        missing = {word for word in missing if word not in text}
    assert not missing


def test_mlflows_server_has_the_view_that_we_replace():
    code = "from mlflow.server import app; print(app.url_map.bind('').match('/')[0])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "serve\n"
