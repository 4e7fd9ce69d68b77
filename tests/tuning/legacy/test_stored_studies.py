"""What users stored opens whole, resumes, and reaches MLflow as it did."""

import json
import os
import re

import pytest
from commands import results, swarmtune
from mlflow import MlflowClient
from stored import (
    NAMES,
    STORED,
    assert_as_stored,
    changed_in,
    copy_of,
    expected,
    known,
    nearly,
    with_the_proposals_of,
)
from stores import local_uri

from tuning import Result
from tuning.tracking.mirror import Mirror

pytestmark = pytest.mark.parametrize("name", NAMES)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    return MlflowClient(local_uri(tmp_path_factory.mktemp("store") / "mlflow.db"))


def rows(client, name):
    by_name = {}
    for run in client.search_runs([client.get_experiment_by_name(name).experiment_id]):
        varying = ("swarmtune.record", "mlflow.parentRunId", "version.")
        run_name = re.sub(r"^\[.*?\] ", "", run.info.run_name)  # without its marks
        tags = {key: value for key, value in run.data.tags.items() if not key.startswith(varying)}
        tags["mlflow.runName"] = run_name
        values = {
            key: sorted([m.step, m.value] for m in client.get_metric_history(run.info.run_id, key))
            for key in run.data.metrics
            if key.endswith("value")
        }
        by_name[run_name] = {
            "status": run.info.status,
            "params": run.data.params,
            "metrics": run.data.metrics,
            "tags": tags,
            "values": values,
        }
    return by_name


def test_a_finished_one_opens_whole_and_repeats_no_run(name, tmp_path, record_only):
    file = copy_of(name, tmp_path, "finished")
    assert swarmtune("results", tmp_path / name).stdout == expected(name, "results.csv")
    assert_as_stored(Result(tmp_path / name))
    assert (tmp_path / name / "record.db").read_bytes() == (
        STORED / name / "finished.db"
    ).read_bytes()
    assert "no run is repeated" in swarmtune("run", file, "--out", tmp_path).stderr


def test_an_interrupted_one_resumes_to_the_same_runs_export_and_mlflow_rows(
    name, tmp_path, client, record_only, monkeypatch
):
    file = copy_of(name, tmp_path, "interrupted")
    folder = tmp_path / name
    kept = results(folder)[["configuration", "seed", "value", "seconds"]]
    assert not Result(folder).finished
    with_the_proposals_of(STORED / name / "finished.db", folder)
    said = swarmtune("run", file, "--out", tmp_path, "--local").stderr
    assert f"Resuming after {len(kept)} of" in said
    assert len(kept.merge(results(folder))) == len(kept)  # with their first timings
    assert_as_stored(Result(folder), is_run_today=True)

    monkeypatch.setattr("tuning.tracking.artifacts._add_report", lambda *_: None)
    Mirror(client, folder, os.fspath(tmp_path), lambda: None).update(lambda: True, is_last=True)
    stored = json.loads(expected(name, "mlflow.json"))
    now = rows(client, name)
    assert now.keys() == stored.keys()
    assert known(now, stored, changed_in(Result(folder), is_run_today=True)) == nearly(stored)
