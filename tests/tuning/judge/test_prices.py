"""A price excuses a failure only as far as all runs bear that out. No output hides a fault."""

import json
import sqlite3
from contextlib import closing

import pytest
from commands import swarmtune
from mlflow import MlflowClient
from stores import local_uri
from verdicts import duel, said, study_of

import tuning
from tuning.tracking.mirror import Mirror

TRAIN_AND_TEST = {"train": ["0", "1", "2", "3"], "test": ["4", "5"]}


def crashing_on_0(params, instance, seed):
    return {"work": (20 - 10 * params["x"] + seed % 3) / (params["x"] == 0 or instance != "0")}


def priced(out, price, solve=crashing_on_0):
    objectives = {"work": {"kind": "time"} | ({"failure": price} if price else {})}
    tables = {"instances": TRAIN_AND_TEST, "limits": {"cutoff": 100}}
    return duel(out, solve, objectives=objectives, **tables)


@pytest.mark.parametrize(
    ("price", "faults"),
    [(None, "fails_alone"), (30, None), (200, "gain_undone"), (1e9, "gain_undone")],
)
def test_a_higher_price_never_makes_a_failing_setting_better(tmp_path, price, faults):
    confirmation = priced(tmp_path, price).confirmation
    assert confirmation["interval"][0] > 0
    assert confirmation["verdict"] == ("undecided" if faults else "better")
    assert confirmation.get("faults", [None])[0] == faults


def test_unsolved_runs_outside_the_verdict_count_at_their_penalty(tmp_path):
    def solve(params, instance, seed):
        return {"work": 20 - 10 * params["x"], "solved": params["x"] == 0 or instance != "0"}

    result = priced(tmp_path, None, solve)
    assert result.confirmation["solved"] == result.confirmation["blocks"]
    assert "because it loses that gain by its failed or unsolved runs" in said(result)
    assert "5 of the recommendation's 30 runs went unsolved, and 0 of the defaults' 22" in said(
        result
    )


def test_an_instance_that_neither_side_solves_undoes_no_gain(tmp_path):
    def solve(params, instance, seed):
        return {"work": 20 - 10 * params["x"], "solved": instance != "0"}

    assert priced(tmp_path, None, solve).confirmation["verdict"] == "better"


def test_giving_up_at_once_is_no_gain_in_mean_seconds(tmp_path):
    def solve(params, instance, seed):
        return {"seconds": 30 - 29 * params["x"] + seed % 2, "solved": params["x"] == 0}

    result = duel(tmp_path, solve, objectives={"seconds": {"kind": "mean"}})
    assert result.confirmation["verdict"] == "undecided"
    assert "because it gives up where they do not" in said(result)


def worse_on_test(params, instance, seed):
    return 100 + params["x"] * (10 if instance == "new" else -10) + seed % 2


def test_a_worse_recommendation_is_exported_with_a_warning_and_not_suggested(
    tmp_path, record_only, caplog
):
    study = tmp_path / "s.toml"
    study.write_text(
        f'solver.function = "{__file__}:worse_on_test"\nparameters.x = [0, 1]\n'
        'instances = { train = ["old"], test = ["new"] }\nstrategy.kind = "grid"\n'
    )
    summary = swarmtune("run", study, "--local", "--out", tmp_path).stdout
    assert "Worse than the defaults" in summary and "swarmtune export" not in summary
    warning = "confirmed to be worse than the defaults"
    for form in ("json", "args", "csv"):
        assert warning in swarmtune("export", tmp_path / "s", "--format", form).stderr
    assert warning in swarmtune("status", tmp_path / "s").stdout
    caplog.clear()
    tuning.Result(tmp_path / "s").export()
    assert warning in caplog.text


def test_optuna_s_best_trial_is_not_what_the_confirmation_refused(tmp_path):
    def solve(params, instance, seed):
        return (20 - params["x"]) / (params["x"] < 2 or instance != "4")

    result = study_of(tmp_path, solve, instances=TRAIN_AND_TEST, parameters={"x": [0, 1, 2]})
    assert (result.params, result.confirmation["faults"]) == ({"x": 2}, ["fails_alone"])
    assert result.optuna_study().best_params == {"x": 1}


def test_a_wrong_answer_in_an_ablation_takes_back_the_verdict(tmp_path):
    has_luck = True

    def solve(params, instance, seed):
        return {"value": 10 - params["x"] + seed % 2 / 10, "correct": has_luck or not params["x"]}

    study = tuning.Study(
        name="s", solver=solve, instances=["a"], parameters={"x": [0, 1]}, strategy={"kind": "grid"}
    )
    quiet = {"local": True, "progress": False}
    result = tuning.run(study, out=tmp_path, tracking=False, report=False, **quiet)
    assert result.confirmation["verdict"] == "better"
    has_luck = False
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SWARMTUNE_UNCHANGED", "*")
        tuning.ablate(result.folder, study=study, replicates=2, **quiet)
    after = tuning.Result(result.folder)
    assert after.confirmation["verdict"] == "undecided"
    assert "because it gives wrong answers" in (result.folder / "report.html").read_text()


def test_a_verdict_that_was_stored_as_better_is_read_as_the_right_one(tmp_path, monkeypatch):
    folder = priced(tmp_path, 1e9).folder
    with closing(sqlite3.connect(folder / "record.db")) as record, record:
        (text,) = record.execute("SELECT json FROM facts WHERE key = 'conclusion'").fetchone()
        conclusion = json.loads(text)
        conclusion["comparisons"]["test"]["verdict"] = "better"
        del conclusion["comparisons"]["test"]["faults"]
        record.execute("REPLACE INTO facts VALUES ('conclusion', ?)", [json.dumps(conclusion)])

    result = tuning.Result(folder)
    assert result.confirmation["verdict"] == "undecided"
    assert "stored with the verdict `better`" in said(result)

    monkeypatch.setattr("tuning.tracking.artifacts._add_report", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    client = MlflowClient(local_uri(tmp_path / "mlflow.db"))

    def synchronized():
        Mirror(client, folder, str(tmp_path), lambda: None).update(lambda: True, is_last=True)
        experiment = client.get_experiment_by_name("s").experiment_id
        (parent,) = client.search_runs([experiment], "tags.scope != ''")
        return parent

    parent = synchronized()
    client.set_tag(parent.info.run_id, "verdict", "better")
    tags = synchronized().data.tags
    assert (tags["verdict"], tags["faults"]) == ("undecided", "gain_undone")
