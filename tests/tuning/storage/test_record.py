import sqlite3
from contextlib import closing

import pytest
from commands import swarmtune
from studies import plan

import tuning
from instances import Knapsack
from tuning import InputError, Result
from tuning.legacy.resuming import resumed
from tuning.runs.outcome import Outcome, Status
from tuning.storage.beginning import begin
from tuning.storage.folder import reading, writing
from tuning.targets.task import Task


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


def test_a_finished_study_that_is_run_again_stays_one_file(tmp_path):
    grid = tuning.Study(
        name="s",
        solver=lambda params, instance, seed: params["x"],
        instances=["a"],
        parameters={"x": [1, 2]},
        strategy={"kind": "grid"},
    )
    for _ in range(2):
        tuning.run(grid, out=tmp_path, local=True, tracking=False, report=False)
    assert [file.name for file in (tmp_path / "s").glob("record*")] == ["record.db"]
