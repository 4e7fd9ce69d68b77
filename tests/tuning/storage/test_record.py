import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from commands import swarmtune
from stored import changed_in, known, nearly
from studies import RECORDS, plan, run_quickly

from instances import Knapsack
from tuning import InputError, Result
from tuning.legacy.resuming import resumed
from tuning.runs.blocks import Stage, seed_of
from tuning.runs.outcome import Outcome, Status
from tuning.storage.beginning import begin
from tuning.storage.folder import reading, writing
from tuning.storage.schema import FORMAT
from tuning.targets.task import Task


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
    if version in ("2-own", 3):
        return
    solved = swarmtune(
        "solve", "bfoa", "mkp-3x20-0.5-1", "--params", folder / "export.json", "--json"
    )
    assert json.loads(solved.stdout)["params"] == expected["params"]


@pytest.mark.parametrize("version", ["1", "2", "2-own", "3"])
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


@pytest.fixture
def begun(tmp_path):
    with writing(tmp_path) as blank:
        begin(blank, plan(instances=[Knapsack([1], [[1]], [1], name="a")]))
    return tmp_path


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"limits": {"evaluations": 5}}, "limits.evaluations was 100000 and is now 5"),
        ({"strategy": {"kind": "grid", "replicates": 2}}, "strategy.kind was 'taguchi'"),
        ({"parameters": {"N": [10, 20, 30], "S": [1, 2, 3]}}, "parameters.L is gone"),
        (
            {"parameters": {"S": [1, 2, 3], "N": [10, 20, 30], "L": [1, 2, 3]}},
            "order of parameters",
        ),
        ({"instances": [Knapsack([2], [[1]], [1], name="a")]}, "the numbers in a have changed"),
        ({"forbidden": ["S == 1 and L == 1"]}, "forbidden was"),
    ],
)
def test_a_changed_study_is_named_and_the_record_is_untouched(begun, changes, message):
    before = (begun / "record.db").read_bytes()
    changed = plan(**{"instances": [Knapsack([1], [[1]], [1], name="a")]} | changes)
    with pytest.raises(InputError, match=message), writing(begun) as old:
        resumed(old, changed)
    assert (begun / "record.db").read_bytes() == before


def test_a_record_of_a_solvers_own_space_resumes_without_saying_which_ranges_are_whole(tmp_path):
    own = plan(parameters=None)
    with writing(tmp_path) as early:
        begin(early, own)
        described = early.fact("study")
        for entry in described["parameters"].values():
            entry.pop("whole", None)
        assert described != early.fact("study")
        early.set_fact("study", described)
        resumed(early, own)
        assert early.fact("study") == described


def test_an_unfinished_study_has_results_but_no_export(begun):
    assert swarmtune("results", begun).stdout.startswith("configuration,phase,")
    assert "has not finished" in swarmtune("export", begun, status=2).stderr


def test_values_of_any_size_come_back_exactly(begun):
    values = [2**53 + 1, 10**30 + 1, 8706.1]
    with writing(begun) as open_record:
        number = open_record.number({"N": 2}, "row 1")
        for block, value in enumerate(values):
            task = Task(number, "tune", block, instance=0, seed=block, params={"N": 2})
            open_record.add_runs([task.finished(Outcome(Status.OK, value, 1, 0.1), "node")])
        runs = open_record.runs_on(number, "tune", range(3))
        outcomes = open_record.study().objectives.outcomes(runs)
        assert outcomes.figure("value").tolist() == [float(value) for value in values]
    assert Result(begun).runs["value"].tolist() == values
    assert all(f",{value}," in swarmtune("results", begun).stdout for value in values)


def test_there_is_one_writer(begun):
    with writing(begun), pytest.raises(InputError, match="already running"):
        writing(begun).__enter__()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("user_version = 99", "has format 99.*Upgrade"),
        ("application_id = 1", "not a swarmtune record"),
    ],
)
def test_a_newer_or_foreign_record_is_refused_untouched(begun, damage, message):
    with closing(sqlite3.connect(begun / "record.db")) as connection:
        connection.execute(f"PRAGMA {damage}")
    before = (begun / "record.db").read_bytes()
    for opening in (reading, writing):
        with pytest.raises(InputError, match=message):
            opening(begun).__enter__()
    assert (begun / "record.db").read_bytes() == before


def test_a_wrong_folder_gets_its_cure(begun):
    with pytest.raises(InputError, match=r"not a study.s folder.*Did you mean"):
        Result(begun.parent)
    (begun / "record.db").write_text("not a database, but long enough to be read as one")
    with pytest.raises(InputError, match="cannot be opened"):
        Result(begun)
