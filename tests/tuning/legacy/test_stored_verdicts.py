"""Studies that an earlier release judged by weaker rules."""

import os
import shutil

import pytest
from mlflow import MlflowClient
from stores import local_uri
from studies import RECORDS, run_quickly

from tuning import Result
from tuning.analysis.snapshot import Snapshot
from tuning.report.verdict import verdict
from tuning.storage.folder import reading
from tuning.tracking.mirror import Mirror

STORED = RECORDS / "format-2-verdicts"


def copy_of(name, out):
    (out / name).mkdir()
    shutil.copy(STORED / f"{name}.db", out / name / "record.db")
    return out / name


@pytest.mark.parametrize(
    ("name", "expected", "scope"),
    [
        ("new-instances", "undecided", "new instances"),
        ("no-noise", "undecided", "these instances"),
        ("failures", "worse", "these instances"),
    ],
)
def test_a_wrong_verdict_is_read_as_the_right_one(tmp_path, name, expected, scope):
    folder = copy_of(name, tmp_path)
    confirmation = Result(folder).confirmation
    assert (confirmation["verdict"], confirmation["scope"]) == (expected, scope)
    assert "stored with the verdict `better`" in verdict(Snapshot(folder))[-1]
    assert (folder / "record.db").read_bytes() == (STORED / f"{name}.db").read_bytes()
    anew = run_quickly(STORED / f"{name}.toml", tmp_path / "anew").confirmation
    assert confirmation | {"train": None} == anew | {"train": None}


def test_a_gain_that_a_penalty_had_shrunk_is_read_in_full(tmp_path):
    confirmation = Result(copy_of("penalty", tmp_path)).confirmation
    assert confirmation["improvement"] == pytest.approx(100 * 3 / 97, rel=0.01)


def test_a_study_goes_on_with_the_confirmation_that_it_began_with(tmp_path):
    copy_of("many-instances", tmp_path)
    assert run_quickly(STORED / "many-instances.toml", tmp_path).confirmation["blocks"] == 40
    assert (
        run_quickly(STORED / "many-instances.toml", tmp_path / "anew").confirmation["blocks"] == 20
    )


def test_mlflow_gets_the_corrected_verdict(tmp_path, monkeypatch):
    monkeypatch.setattr("tuning.tracking.artifacts._add_report", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    folder = copy_of("no-noise", tmp_path)
    client = MlflowClient(local_uri(tmp_path / "mlflow.db"))
    with reading(folder) as record:
        stored = record.conclusion()
        tags = {"swarmtune.record": record.fact("id")}
    parent = client.create_run(
        client.create_experiment("no-noise", tags=tags), tags=tags
    ).info.run_id
    client.set_tag(parent, "verdict", "better")
    finished = int(1000 * stored.finished)
    client.log_metric(parent, "improvement_low", stored.confirmation.interval[0], finished, 0)
    client.set_terminated(parent, end_time=finished)

    Mirror(client, folder, os.fspath(tmp_path), lambda: None).update(lambda: True, is_last=True)
    data = client.get_run(parent).data
    assert (data.tags["verdict"], data.tags["scope"]) == ("undecided", "these instances")
    assert data.metrics["improvement_low"] == Result(folder).confirmation["interval"][0] < 0
