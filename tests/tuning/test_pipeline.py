"""Whole studies, with a real Ray and a real MLflow store."""

import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest
from commands import SWARMTUNE, background, results, spawned, swarmtune, wait_until
from faults import assert_same_study, before_each_run
from mlflow import MlflowClient
from scipy.stats import ttest_rel
from stores import assert_tracked_whole, local_uri, recorded, tracked
from studies import RECORDS

import instances
import solvers
from instances.knapsack_layouts import orlib_text
from tuning import Result
from tuning.judge.intervals import for_these_instances

NAME = "it's a <b>study"
STUDY = f"""
name = "{NAME}"
solver = "bfoa"
forbidden = ["S == 1 and L == 1"]

[instances]
train = ["instances/*.txt", "mkp-5x100-0.25-2"]
test = ["instances/unseen one.dat"]

[limits]
evaluations = 10_000

[parameters]
N = [10, 20, 40]
S = [1, 2, 3]
L = [1, 3, 5]

[strategy]
kind = "taguchi"
replicates = 16
"""
FOLDER = f"results/{NAME}"


def users_folder(folder):
    """Holds namesakes of all our packages, each of which fails if it is imported."""
    for name in ("solvers.py", "tuning.py", "instances/__init__.py", "experiments/__init__.py"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"raise SystemExit('imported the user\\'s {name}')")
    for name, seed in (("a.txt", 1), ("unseen one.dat", 3)):
        made = instances.generate_knapsack(100, 5, seed=seed)
        (folder / "instances" / name).write_text(orlib_text(made))
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = users_folder(tmp_path_factory.mktemp("work") / "a %41 #1? folder")
    return folder, spawned("run", "study.toml", "--workers", 2, cwd=folder, env={"PYTHONPATH": "."})


def test_the_last_screen_and_its_next_commands(undisturbed):
    folder, done = undisturbed
    result = Result(folder / FOLDER)
    confirmation = result.confirmation
    lines = done.stdout.splitlines()
    assert lines[1] == f"{NAME}: bfoa on 2 instances, {len(result.runs)} runs"
    assert "Recommended: N={N} S={S} L={L}".format(**result.params) in lines
    assert "Defaults:    N=40 S=3 L=3" in lines
    best = result.response.query("best").itertuples()
    starred = re.findall(r"(\d+): ([\d.]+)\*", done.stdout)
    assert [(int(level), float(mean)) for level, mean in starred] == [
        (row.level, pytest.approx(row.mean, abs=0.001)) for row in best
    ]
    gain = "a gain of {:+.4f} percentage points of gap, 95% interval {:+.4f} to {:+.4f}."
    assert gain.format(confirmation["improvement"], *confirmation["interval"]) in " ".join(
        done.stdout.split()
    )
    assert done.stderr.startswith(f"Starting up to 448 runs in {FOLDER}\nWorkers: 2.")
    assert not set("\x1b\r") & set(done.stderr + done.stdout)
    ui, export, solve = done.stdout.partition("Next:\n")[2].splitlines()
    assert shlex.split(ui) == ["swarmtune", "ui", "results"]
    path = f"{Path(SWARMTUNE).parent}{os.pathsep}{os.environ['PATH']}"
    typed = subprocess.check_output(
        f"{export} && {solve} --json", shell=True, cwd=folder, env=os.environ | {"PATH": path}
    )
    assert json.loads(typed)["params"] == Result(folder / FOLDER).params


def test_results_hold_every_run_and_each_can_be_repeated(undisturbed):
    runs = results(undisturbed[0] / FOLDER)
    tune = runs.query("phase == 'tune'")
    assert len(tune) == 8 * 32 and set(runs["status"]) == {"ok"}
    assert tune.groupby("configuration")["seed"].apply(tuple).nunique() == 1
    assert runs.groupby("seed")[["stage", "instance"]].nunique().max().tolist() == [1, 1]
    assert set(runs.query("instance == 'instances/unseen one.dat'")["stage"]) == {"test"}
    for _, run in runs.query("instance == 'mkp-5x100-0.25-2'").sample(5, random_state=1).iterrows():
        params = {name: run[f"params.{name}"] for name in "NSL"}
        again = solvers.solve("bfoa", run["instance"], params, seed=run["seed"], evaluations=10_000)
        assert again.value == run["value"]


def test_the_exported_gain_follows_from_the_results(undisturbed):
    folder = undisturbed[0] / FOLDER
    exported = json.loads(swarmtune("export", folder).stdout)
    runs = results(folder)
    confirmation = exported["confirmation"]

    def gaps(params):
        same = runs[[f"params.{name}" for name in "NSL"]] == [params[name] for name in "NSL"]
        return runs[same.all(axis=1) & (runs["stage"] == "test")]["gap"].to_numpy()

    ours = gaps(exported["params"])
    baseline = gaps(confirmation["baseline"])
    assert confirmation["improvement"] == pytest.approx(baseline.mean() - ours.mean())
    assert confirmation["interval"] == pytest.approx(
        list(for_these_instances((baseline - ours)[:, None], is_deterministic=False))
    )
    low, high = confirmation["interval"]
    plain = ttest_rel(baseline, ours).confidence_interval()
    assert low <= plain.low + 1e-12 and plain.high - 1e-12 <= high
    assert confirmation["runs"] == (runs["stage"] == "test").sum() == 64
    others = Result(folder).configurations.query("not recommended and stage != 'confirm'")
    assert [
        [alternative["params"][name] for name in "NSL"] for alternative in exported["alternatives"]
    ] == (others[[f"params.{name}" for name in "NSL"]][:3].to_numpy().tolist())


def test_mlflow_mirrors_the_record(undisturbed, tmp_path):
    folder = undisturbed[0]
    assert_tracked_whole(folder / "results/mlflow.db", folder / FOLDER)
    client, parent, _ = tracked(folder / "results/mlflow.db", NAME)
    files = Path(client.download_artifacts(parent.info.run_id, "", str(tmp_path)))
    assert (files / "study.toml").read_text() == STUDY
    assert (files / "runs.csv").read_text() == swarmtune("results", folder / FOLDER).stdout
    assert json.loads((files / "export.json").read_text()) == Result(folder / FOLDER).export()


def test_a_finished_study_repeats_nothing_and_a_changed_one_is_refused(undisturbed):
    folder, first = undisturbed
    before = swarmtune("results", folder / FOLDER).stdout
    assert swarmtune("run", "study.toml", cwd=folder).stdout == first.stdout
    assert "seed was 1" in swarmtune("run", "study.toml", "--seed", 2, cwd=folder, status=2).stderr
    assert swarmtune("results", folder / FOLDER).stdout == before
    assert_tracked_whole(folder / "results/mlflow.db", folder / FOLDER)


@pytest.mark.slow
def test_one_worker_killed_and_interrupted_on_the_way_gives_the_same_study(
    undisturbed, tmp_path, blank_store
):
    blank_store(tmp_path / "results")
    folder = users_folder(tmp_path)
    kept = pd.DataFrame()
    env = before_each_run(tmp_path, "time.sleep(0.05)")
    for stop, status in ((signal.SIGKILL, -9), (signal.SIGINT, 130), (signal.SIGTERM, 130)):
        with background("run", "study.toml", "--workers", 1, cwd=folder, env=env) as driver:
            enough = len(kept) + 20
            wait_until(lambda enough=enough: recorded(folder / FOLDER) > enough, "runs")
            [raylet] = [member for member in driver.family() if member.name() == "raylet"]
            rays_folder = Path(raylet.environ()["HOME"])
            driver.send_signal(stop)
            assert driver.wait() == status
            wait_until(lambda: not driver.family(), "its processes to end")
            assert not rays_folder.exists()
            assert status < 0 or "run the same command again" in driver.stderr.read()
        kept = results(folder / FOLDER)
    said = swarmtune("run", "study.toml", "--local", cwd=folder).stderr
    assert said.startswith(f"Resuming after {len(kept)} of up to 448 runs")
    assert_same_study(folder / FOLDER, undisturbed[0] / FOLDER)
    assert len(kept.merge(results(folder / FOLDER))) == len(kept)  # with their first timings
    assert_tracked_whole(folder / "results/mlflow.db", folder / FOLDER)


@pytest.mark.slow
def test_children_appear_while_the_study_runs(tmp_path, blank_store):
    blank_store(tmp_path / "results")

    def children():
        with suppress(AttributeError, ValueError):
            return store.exists() and tracked(store, NAME)[2]

    folder = users_folder(tmp_path)
    store = tmp_path / "results/mlflow.db"
    env = before_each_run(tmp_path, "time.sleep(900 * (params['N'] == 20))")
    with background("run", "study.toml", "--local", cwd=folder, env=env) as driver:
        assert "N=10 " in wait_until(children, "a child run")[0].info.run_name
        assert tracked(store, NAME)[1].info.status == "RUNNING"
        assert "already running" in swarmtune("run", "study.toml", cwd=folder, status=2).stderr
        driver.terminate()
        assert driver.wait() == 130
    assert set(results(folder / FOLDER)["status"]) == {"ok"}  # the interrupted run did not fail


@pytest.mark.slow
def test_a_tracking_server_that_never_answers_loses_nothing(undisturbed, tmp_path):
    folder = users_folder(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        down = {"MLFLOW_TRACKING_URI": f"http://127.0.0.1:{mute.getsockname()[1]}"}
        down["MLFLOW_HTTP_REQUEST_TIMEOUT"] = "1"
        done = swarmtune(
            "run", "study.toml", "--local", cwd=folder, env=down | {"no_proxy": "127.0.0.1"}
        )
    assert done.stderr.count("Warning") == done.stderr.count("Cannot write to MLflow") == 1
    assert_same_study(folder / FOLDER, undisturbed[0] / FOLDER)
    swarmtune("run", "study.toml", "--tracking-uri", "sqlite:///later.db", cwd=folder)
    assert_tracked_whole(folder / "later.db", folder / FOLDER)


def test_a_new_study_of_an_old_name_gets_an_experiment_of_its_own(undisturbed, tmp_path):
    stored = RECORDS / "format-1"
    shutil.copytree(stored, tmp_path / "stored")
    shutil.copy(undisturbed[0] / "results/mlflow.db", tmp_path)
    client = MlflowClient(local_uri(tmp_path / "mlflow.db"))
    client.rename_experiment(client.get_experiment_by_name(NAME).experiment_id, "stored")
    swarmtune("sync", tmp_path / "stored")
    assert {experiment.name for experiment in client.search_experiments()} == {
        "Default",
        "stored",
        "stored (2)",
    }


@pytest.mark.slow
def test_from_python_twice_in_one_process_beside_the_users_own_solvers(undisturbed, tmp_path):
    folder = users_folder(tmp_path)
    (folder / "solvers.py").write_text("MINE = True")
    (folder / "tuning.py").unlink()
    (folder / "script.py").write_text("""
import os, ray, solvers as mine, tuning, instances
from studies import RECORDS
from commands import record_only
(quick := record_only()).__enter__()
before = dict(os.environ)
assert tuning.run("study.toml", progress=False).response is not None
study = tuning.Study(
    name="in code", solver="bfoa", instances=[instances.Knapsack([3, 4], [[1, 2]], [2])],
    parameters={"N": [40, 50]}, strategy={"kind": "grid", "replicates": 1},
)
result = tuning.run(study, workers=1)
print(set(result.runs["value"]), result.confirmation["verdict"], mine.MINE, ray.is_initialized())
assert all(os.environ.get(name) == before.get(name) for name in ("HOME", "PYTHONBREAKPOINT"))
""")
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=folder, text=True)
    assert printed == "{4} same True False\n"
    assert_same_study(folder / FOLDER, undisturbed[0] / FOLDER)
