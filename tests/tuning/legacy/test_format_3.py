"""Studies of record format 3 open, resume and repeat as in the release that stored them.

A study's folder holds its record in several states, and what that release printed for it.
"""

import io
import json
import os
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from commands import results, swarmtune, timeless
from stored import begin_with_former_schedule, known, nearly, with_the_proposals_of
from studies import RECORDS

import tuning

STORED = RECORDS / "format-3-studies"
NAMES = sorted(file.stem for file in STORED.glob("*.toml"))
FOLLOWS_THE_CLOCK = "auto-batch"
REPEATABLE = [name for name in NAMES if name != FOLLOWS_THE_CLOCK]
INTERRUPTED = [(name, "choosing") for name in REPEATABLE]
INTERRUPTED += [("capped-time", "confirming"), ("front-search", "confirming")]

pytestmark = pytest.mark.usefixtures("record_only")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copy_study(name):
    for file in (f"{name}.toml", "solver.py"):
        shutil.copy(STORED / file, file)


def copy_record(name, state, folder=None):
    os.mkdir(folder or name)
    shutil.copy(STORED / name / f"{state}.db", f"{folder or name}/record.db")


def copy_earlier_study():
    """Provides the folder that the study `start-from` learns from."""
    copy_record("failures", "finished", folder="earlier")


def stored(name, file):
    """Gives what that release printed, or its correction where that was wrong."""
    corrected = STORED / name / "today" / file
    return (corrected if corrected.exists() else STORED / name / file).read_text()


def table(text):
    return pd.read_csv(io.StringIO(text))


def run(name):
    return tuning.run(f"{name}.toml", out=".", local=True, progress=False)


def assert_same_document(document, expected):
    """Later releases may add keys, and run with other versions of the libraries."""
    assert known(document, expected, changed=["versions"]) == nearly(expected)


def assert_same_runs(name, file="results.csv"):
    expected = timeless(table(stored(name, file)))
    pd.testing.assert_frame_equal(timeless(results(name)), expected, rtol=1e-11)


def assert_same_runs_and_export(result, name):
    assert_same_runs(name)
    assert_same_document(result.export(), json.loads(stored(name, "export.json")))


def assert_keeps(runs, name):
    """A run that was made again would have other `seconds`, or another `node`."""
    runs = runs[["configuration", "stage", "seed", "status", "seconds", "node"]]
    assert len(runs.merge(results(name))) == len(runs) > 0


@pytest.mark.parametrize("name", NAMES)
def test_a_finished_study_gives_the_same_results_and_exports(name):
    copy_record(name, "finished")
    result = tuning.Result(name)

    assert result.finished
    assert swarmtune("results", name).stdout == stored(name, "results.csv")
    assert_same_document(result.export(), json.loads(stored(name, "export.json")))
    assert_same_document(
        tomllib.loads(result.export_as("toml")), tomllib.loads(stored(name, "export.toml"))
    )
    pd.testing.assert_frame_equal(
        table(result.export_as("csv")), table(stored(name, "export.csv")), rtol=1e-6
    )
    for form in ("args", "latex"):
        assert swarmtune("export", name, "--format", form).stdout == stored(name, f"export.{form}")
    assert swarmtune("status", name).stdout == stored(name, "status.txt")
    record = result.folder / "record.db"
    assert record.read_bytes() == (STORED / name / "finished.db").read_bytes()


@pytest.mark.parametrize("name", NAMES)
def test_a_finished_study_repeats_no_run_and_prints_the_same_summary(name):
    copy_study(name)
    copy_record(name, "finished")

    printed = swarmtune("run", f"{name}.toml", "--out", ".", "--local")

    assert "no run is repeated" in printed.stderr
    assert printed.stdout == stored(name, "run.txt")


@pytest.mark.parametrize("name", NAMES)
def test_a_study_file_has_the_same_plan(name):
    copy_study(name)
    copy_earlier_study()
    assert swarmtune("check", f"{name}.toml").stdout == stored(name, "check.txt")


@pytest.mark.parametrize("name", NAMES)
def test_an_interrupted_study_has_the_same_leaders(name):
    copy_record(name, "choosing")
    assert swarmtune("status", name).stdout == stored(name, "status-choosing.txt")


@pytest.mark.parametrize(("name", "state"), INTERRUPTED)
def test_an_interrupted_study_resumes_to_the_same_runs_and_export(name, state):
    copy_study(name)
    copy_record(name, state)
    assert not tuning.Result(name).finished
    recorded = results(name)
    with_the_proposals_of(STORED / name / "finished.db", name)

    result = run(name)

    assert_keeps(recorded, name)
    assert_same_runs_and_export(result, name)


@pytest.mark.parametrize("name", [FOLLOWS_THE_CLOCK, "failures", "features"])
def test_with_todays_proposals_it_keeps_its_runs_and_finishes(name):
    copy_study(name)
    copy_record(name, "choosing")
    recorded = results(name)

    result = run(name)

    assert result.finished
    assert_keeps(recorded, name)
    expected = table(stored(name, "results.csv"))
    assert (result.runs["stage"] == "tune").sum() == (expected["stage"] == "tune").sum()


@pytest.mark.parametrize("name", REPEATABLE)
def test_one_that_began_with_the_former_schedule_makes_all_the_same_runs(name):
    copy_study(name)
    copy_earlier_study()
    begin_with_former_schedule(f"{name}.toml", Path())
    with_the_proposals_of(STORED / name / "finished.db", name)
    assert_same_runs_and_export(run(name), name)


@pytest.mark.parametrize("state", ["finished", "ablating", "ablated"])
def test_an_ablation_starts_resumes_or_opens_with_the_same_path(state):
    name = "ablation"
    copy_study(name)
    copy_record(name, state)
    recorded = results(name)

    ablation = tuning.ablate(name, replicates=2, local=True, progress=False)

    assert_keeps(recorded, name)
    assert_same_runs(name, "ablated.csv")
    assert_same_document(ablation, json.loads(stored(name, "ablate.json")))
    fewest = tuning.Result(name).export(fewest=True)
    assert_same_document(fewest, json.loads(stored(name, "fewest.json")))
