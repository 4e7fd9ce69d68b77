"""A study does not go on, or give its old verdict, after its solver was upgraded."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing

import pytest
from studies import run_quickly

import tuning


def study(solver, folder):
    return tuning.Study(
        name="s",
        solver=solver,
        instances=["a"],
        parameters={"x": [1]},
        strategy={"kind": "grid", "replicates": 2},
        confirmation={"replicates": 2},
        folder=folder,
    )


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a version of the package `fast-solver`, whose module is `fastsolve`."""
    packages = tmp_path / "site-packages"
    packages.mkdir()
    (packages / "fastsolve.py").write_text("def solve(params, instance, seed):\n    return 1\n")
    monkeypatch.syspath_prepend(packages)

    def put(version):
        for old in packages.glob("*.dist-info"):
            shutil.rmtree(old)
        about = packages / f"fast_solver-{version}.dist-info"
        about.mkdir()
        (about / "METADATA").write_text(f"Name: fast-solver\nVersion: {version}\n")
        (about / "RECORD").write_text("fastsolve.py,,\n")

    put("1.0")
    yield put
    sys.modules.pop("fastsolve", None)


def in_a_file(folder):
    (folder / "mine.py").write_text("from fastsolve import solve\n")
    return {"function": "mine.py:solve"}


def as_an_object(folder):
    from fastsolve import solve

    return lambda params, instance, seed: solve(params, instance, seed)


@pytest.mark.parametrize(
    "solver_in", [in_a_file, pytest.param(as_an_object, marks=pytest.mark.slow)]
)
def test_an_upgraded_package_is_another_solver(tmp_path, monkeypatch, install, solver_in):
    written = study(solver_in(tmp_path), tmp_path)
    assert run_quickly(written, tmp_path).export()["versions"]["fast-solver"] == "1.0"

    install("2.0")
    with pytest.raises(tuning.InputError, match=r"fast-solver was 1\.0 and is now 2\.0"):
        run_quickly(written, tmp_path)
    monkeypatch.setenv("SWARMTUNE_UNCHANGED", "fast-solver")
    assert run_quickly(written, tmp_path).finished


@pytest.mark.slow
def test_a_record_without_versions_resumes(tmp_path, install):
    written = study(in_a_file(tmp_path), tmp_path)
    folder = run_quickly(written, tmp_path, stop_after=1).folder
    with closing(sqlite3.connect(folder / "record.db")) as record, record:
        record.execute("DELETE FROM facts WHERE key = 'installed'")
    install("2.0")
    assert run_quickly(written, tmp_path).finished


def test_another_program_on_the_path_is_another_solver(tmp_path, monkeypatch):
    program = tmp_path / "bin/fastsolve"
    program.parent.mkdir()
    program.write_text("#!/bin/sh\necho 1\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{program.parent}{os.pathsep}{os.environ['PATH']}")
    written = study({"command": ["fastsolve", "{x}"]}, tmp_path)
    run_quickly(written, tmp_path)

    program.write_text("#!/bin/sh\necho 2\n")
    with pytest.raises(tuning.InputError, match="the program fastsolve has changed"):
        run_quickly(written, tmp_path)
