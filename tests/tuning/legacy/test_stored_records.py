"""A record of each format opens, and goes on."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from commands import swarmtune
from stored import changed_in, known, nearly
from studies import RECORDS, plan, run_quickly

from tuning import Result
from tuning.legacy.resuming import resumed
from tuning.runs.blocks import Stage, seed_of
from tuning.storage.beginning import begin
from tuning.storage.folder import reading, writing
from tuning.storage.schema import FORMAT


@pytest.mark.parametrize("version", [*range(1, FORMAT + 1), "1-search", "2-own"])
def test_a_record_of_each_format_opens_whole_and_stays_unchanged(tmp_path, version):
    folder = shutil.copytree(RECORDS / f"format-{version}", tmp_path / "old")
    before = (folder / "record.db").read_bytes()
    expected = json.loads((folder / "export.json").read_text())
    exported = json.loads(swarmtune("export", folder).stdout)
    assert known(exported, expected, changed_in(Result(folder))) == nearly(expected)
    assert known(exported["confirmation"], expected["confirmation"]) == expected["confirmation"]
    assert swarmtune("results", folder).stdout == (folder / "results.csv").read_text()
    assert Result(folder).report(tmp_path).stat().st_size
    assert (folder / "record.db").read_bytes() == before
    if version in ("2-own", 3, 4):
        return
    solved = swarmtune(
        "solve", "bfoa", "mkp-3x20-0.5-1", "--params", folder / "export.json", "--json"
    )
    assert json.loads(solved.stdout)["params"] == expected["params"]


@pytest.mark.parametrize("version", ["1", "2", "2-own", "3", "4"])
@pytest.mark.usefixtures("record_only")
def test_a_stored_study_file_still_belongs_to_its_record_and_gets_the_same_seeds(tmp_path, version):
    folder = shutil.copytree(RECORDS / f"format-{version}", tmp_path / "stored")
    done = swarmtune("run", folder / "study.toml", "--out", tmp_path)
    assert "no run is repeated" in done.stderr and "nan" not in done.stdout
    with reading(folder) as stored:
        assert all(run.seed == seed_of(7, Stage(run.stage), run.block) for run in stored.runs())


def test_a_search_for_time_that_an_earlier_release_began_goes_on_with_its_runs(tmp_path):
    folder = shutil.copytree(RECORDS / "format-3", tmp_path / "stored")
    with closing(sqlite3.connect(folder / "record.db")) as sql, sql:
        sql.execute("DELETE FROM runs WHERE id > 12")
        sql.execute("DELETE FROM facts WHERE key = 'conclusion' OR key GLOB 'batch ??'")
    before = Result(folder).runs
    result = run_quickly(folder / "study.toml", tmp_path)
    same = ["configuration", "stage", "seed", "work", "cutoff"]
    assert result.finished and len(result.runs.merge(before, on=same)) == 12
    assert 900 <= result.runs.query("stage == 'tune'")["work"].sum() <= 1100


def test_a_record_of_a_solvers_own_space_resumes_without_saying_which_ranges_are_whole(tmp_path):
    planned = plan(parameters=None)
    with writing(tmp_path) as early:
        begin(early, planned)
        described = early.fact("study")
        for entry in described["parameters"].values():
            entry.pop("whole", None)
        assert described != early.fact("study")
        early.set_fact("study", described)
        resumed(early, planned)
        assert early.fact("study") == described
