"""A record outlives being copied about, and being kept on a network file system."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from types import SimpleNamespace

import pytest
from commands import record_only, wait_until
from studies import run_quickly, study

import tuning
from tuning.storage import working_copy
from tuning.storage.folder import reading, writing

SOLVER = """\
import os, signal
made = 0
def solve(params, instance, seed):
    global made
    made += 1
    if made == int(os.environ.get("DIES_AT", 0)):
        os.kill(os.getpid(), signal.SIGKILL)
    return params["x"] + seed % 7
"""
STUDY = """\
name = "s"
solver.function = "own.py:solve"
instances = ["a", "b"]
parameters.x = [1, 2, 3]
strategy = { kind = "grid", replicates = 40 }
"""
JOB = """\
import pathlib, sys
sys.path.append(sys.argv[1])
from studies import run_quickly
run_quickly("s.toml", pathlib.Path("killed"))
"""


@pytest.fixture(scope="module")
def jobs(tmp_path_factory, request):
    """Gives the folders of a job that was killed, and of one that went on from there to the end."""
    root = tmp_path_factory.mktemp("jobs")
    (root / "own.py").write_text(SOLVER)
    (root / "s.toml").write_text(STUDY)
    job = [sys.executable, "-c", JOB, request.config.rootpath / "tests/support"]
    assert subprocess.run(["env", "DIES_AT=100", *job], cwd=root).returncode < 0
    assert (root / "killed/s/record.db-wal").stat().st_size
    shutil.copytree(root / "killed", root / "finished")
    run_quickly(root / "s.toml", root / "finished")
    return root


def runs_in(folder):
    with reading(folder) as record:
        return list(record.runs())


@pytest.mark.parametrize("mode", ["DELETE", "WAL"])
def test_an_old_log_is_never_merged_into_a_later_record(jobs, tmp_path, mode, caplog):
    later = shutil.copytree(jobs / "finished/s", tmp_path / "later")
    with closing(sqlite3.connect(later / "record.db")) as sql:
        sql.execute(f"PRAGMA journal_mode = {mode}")
    folder = shutil.copytree(jobs / "killed/s", tmp_path / "s")
    shutil.copytree(later, folder, dirs_exist_ok=True)
    expected = runs_in(jobs / "finished/s")
    assert runs_in(folder) == expected
    with writing(folder) as record:
        assert list(record.runs()) == expected
    assert runs_in(folder) == expected and "record.db-wal.unused" in caplog.text


@pytest.fixture
def networked(monkeypatch):
    mounts = [SimpleNamespace(mountpoint="/", fstype="nfs4")]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    return mounts


@pytest.mark.parametrize("is_networked", [False, True])
def test_a_records_own_log_is_kept(jobs, tmp_path, is_networked, request):
    if is_networked:
        request.getfixturevalue("networked")
    folder = shutil.copytree(jobs / "killed/s", tmp_path / "s")
    assert len(runs_in(folder)) == 99
    with writing(folder) as record:
        assert record.run_count() == 99


def test_the_innermost_mount_decides(networked, tmp_path):
    networked.append(SimpleNamespace(mountpoint=str(tmp_path / "local"), fstype="ext4"))
    assert working_copy.is_on_network(tmp_path / "local-not")
    assert not working_copy.is_on_network(tmp_path / "local/results")


@pytest.mark.usefixtures("networked")
def test_on_a_network_disk_there_is_only_ever_a_whole_file(tmp_path, monkeypatch):
    monkeypatch.setattr(working_copy, "SECONDS_BETWEEN", 0.02)
    folder = tmp_path / "test"
    seen = []

    def solve(params, instance, seed):
        if len(seen) == 5:
            wait_until(lambda: len(runs_in(folder)) == 5, "the record to follow")
        seen.append({file.name for file in folder.glob("record.db*")})
        return params["x"]

    grid = study(solver=solve, parameters={"x": [1, 2]}, strategy={"kind": "grid", "replicates": 2})
    assert len(run_quickly(grid, tmp_path, stop_after=7).runs) == 7
    with record_only():
        result = tuning.run(grid, out=tmp_path, local=True)
    assert result.params == {"x": 1} and len(result.runs) == len(seen)
    assert all(names == {"record.db"} for names in seen)
