"""Whole searches. What they send to MLflow is checked in a real store."""

import json
import shutil
from unittest.mock import patch

import optuna
import pytest
from commands import background, record_only, results, swarmtune, timeless, wait_until
from faults import before_each_run
from optuna.visualization import matplotlib as plots
from stores import assert_tracked_whole, recorded, tracked
from studies import RECORDS

from solvers.solver import Solver
from tuning import Result
from tuning.runs.blocks import Stage, seed_of
from tuning.storage.folder import writing

STUDY = """
solver = "bfoa"
instances.train = ["mkp-5x100-0.25-1", "mkp-5x250-0.5-2", "mkp-5x50-0.75-3"]
instances.test = ["mkp-5x100-0.25-4"]
limits.evaluations = 10_000
strategy.runs = 90
strategy.initial = [{ L = 5 }]
"""
FOLDER = "results/study"


def with_study(folder, text=STUDY):
    (folder / "study.toml").write_text(text)
    return folder


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = with_study(tmp_path_factory.mktemp("search"))
    with record_only():
        return folder, swarmtune("run", "study.toml", "--local", cwd=folder)


def tuning_runs(folder):
    return timeless(results(folder).query("stage == 'tune'")).reset_index(drop=True)


def test_it_shows_and_exports_what_mattered_and_what_else_is_good(undisturbed):
    folder, done = undisturbed
    assert "importance  recommended  alternative 1" in done.stdout
    exported = json.loads(swarmtune("export", folder / FOLDER).stdout)
    assert len(exported["importance"]) == 12 and len(exported["alternatives"]) == 3
    assert exported["params"] not in [entry["params"] for entry in exported["alternatives"]]
    table = Result(folder / FOLDER).configurations
    assert table["recommended"].iloc[:3].any()  # the closing runs decide among the best
    assert table["label"][[0, 1]].tolist() == ["defaults", "listed 1"]


def test_choosing_confirming_and_testing_share_no_seed_and_no_test_instance(undisturbed):
    runs = results(undisturbed[0] / FOLDER)
    assert (runs["stage"] == "tune").sum() == 90
    assert runs.groupby("seed")["stage"].nunique().max() == 1
    assert ((runs["instance"] == "mkp-5x100-0.25-4") == (runs["stage"] == "test")).all()


@pytest.mark.slow
def test_killed_resumed_and_raised_it_is_the_same_search(undisturbed, tmp_path, blank_store):
    blank_store(tmp_path / "results")
    folder = with_study(tmp_path) / FOLDER
    expected = undisturbed[0] / FOLDER
    words = ["run", "study.toml", "--local"]
    stuck = f"time.sleep(900 * (seed == {seed_of(1, Stage.TUNE, 42)}))"
    env = before_each_run(tmp_path, stuck)
    with background(*words, "--runs", 50, cwd=tmp_path, env=env) as driver:
        wait_until(lambda: recorded(folder) > 20, "runs")
        driver.family()
        driver.kill()
        wait_until(lambda: not driver.family(), "its processes to end")
    assert not Result(folder).finished
    swarmtune(*words, "--runs", 50, cwd=tmp_path)
    kept = results(folder)
    first = Result(folder).params
    assert "Resuming" in swarmtune(*words, cwd=tmp_path).stderr
    assert len(kept.merge(results(folder))) == len(kept)  # with their first timings
    columns = [
        name for name in tuning_runs(expected) if name.startswith(("params.", "seed", "value"))
    ]
    assert len(tuning_runs(expected)[columns].merge(tuning_runs(folder)[columns])) == 90
    assert first != Result(folder).params == Result(expected).params
    assert Result(folder).confirmation == Result(expected).confirmation
    assert_tracked_whole(tmp_path / "results/mlflow.db", folder)
    parent = tracked(tmp_path / "results/mlflow.db", "study")[1].data
    assert parent.metrics["improvement"] == Result(folder).confirmation["improvement"]
    assert parent.tags["strategy.runs"] == "90"
    lowered = swarmtune(*words, "--runs", 50, cwd=tmp_path, status=2)
    assert "Ask for 90 runs or more" in lowered.stderr


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_optunas_own_tools_take_the_study(undisturbed):
    result = Result(undisturbed[0] / FOLDER)
    study = result.optuna_study()
    assert study.best_value == result.configurations["estimate"].min()
    assert result.params in [trial.params for trial in study.trials]
    assert len(study.trials) == len(result.configurations)
    assert "L" in optuna.importance.get_param_importances(study)
    assert len(plots.plot_slice(study, ["L"]).collections[0].get_offsets()) == len(study.trials)


def test_a_stored_search_goes_on_from_its_recorded_runs(tmp_path):
    folder = shutil.copytree(RECORDS / "format-1-search", tmp_path / "stored")
    before = results(folder)
    with record_only():
        swarmtune("run", folder / "study.toml", "--out", tmp_path, "--runs", 340, "--local")
    assert len(before.merge(results(folder))) == len(before) and len(tuning_runs(folder)) == 340


def failing(when):
    real = Solver.watched_run

    def run(solver, instance, params, seed, limits, watch):
        if when(params):
            raise ZeroDivisionError
        return real(solver, instance, params, seed, limits, watch)

    return patch.object(Solver, "watched_run", run)


@pytest.mark.slow
def test_failed_runs_are_recorded_shown_and_avoided(tmp_path, blank_store):
    blank_store(tmp_path / "results")
    with_study(tmp_path, STUDY.replace("10_000", "2_000"))
    with failing(lambda params: params["N"] > 30):
        done = swarmtune("run", "study.toml", "--local", cwd=tmp_path)
    runs = results(tmp_path / FOLDER)
    result = Result(tmp_path / FOLDER)
    assert ((runs["status"] == "failed") == (runs["params.N"] > 30)).all()
    assert "ZeroDivisionError" in done.stdout and "penalties" in done.stdout
    assert result.params["N"] <= 30 and result.confirmation["verdict"] == "better"
    assert result.confirmation["baseline_failed"] == result.confirmation["blocks"]
    json.dumps(result.export(), allow_nan=False)
    _, parent, children = tracked(tmp_path / "results/mlflow.db", "study")
    assert parent.info.status == "FINISHED"
    assert all(("failed" in c.data.metrics) == (int(c.data.params["N"]) > 30) for c in children)


def test_when_every_run_of_a_small_search_fails_nothing_is_recommended(tmp_path):
    with_study(
        tmp_path, STUDY.replace("90", "20").replace("{ L = 5 }", "") + "parameters.N = [4, 8]"
    )
    with failing(lambda params: True), record_only():
        done = swarmtune("run", "study.toml", "--local", cwd=tmp_path, status=1)
    assert "all 20 runs failed" in done.stderr and "ZeroDivisionError" in done.stderr
    assert not Result(tmp_path / FOLDER).finished


def test_the_leaders_of_an_unfinished_search_come_from_its_model(tmp_path):
    stored = RECORDS / "format-1-search"
    with writing(shutil.copytree(stored, tmp_path / "s")) as unfinished:
        unfinished.reopen({})
    so_far = Result(tmp_path / "s").export()
    final = Result(stored)
    assert so_far["params"] == final.params and so_far["confirmation"] is None
    estimates = [alternative["estimate"] for alternative in so_far["alternatives"]]
    assert estimates == pytest.approx(final.configurations["estimate"][1:4].tolist(), rel=0.01)
