"""What every executor promises: for the same study and seed, the same runs."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import pandas as pd
import psutil
import pytest
import ray
from commands import RECORD_ONLY, background, is_alive, swarmtune, timeless, wait_until
from stored import (
    NAMES,
    STORED,
    assert_as_stored,
    begin_with_former_schedule,
    copy_of,
    with_the_proposals_of,
)
from stores import recorded
from studies import ROOT, run_plan, run_quickly, study

import solvers
from tuning import InputError, Study
from tuning.execution.executor import Options
from tuning.execution.queue import RunQueue
from tuning.execution.registry import EXECUTORS, create_executor
from tuning.runs.blocks import Stage
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of

EXAMPLES = ROOT / "experiments/own"
SMALL = {"instances": ["a"], "strategy": {"kind": "grid", "replicates": 1}}
SMALL["confirmation"] = {"replicates": 2}

pytestmark = pytest.mark.usefixtures("shared_ray")


def elsewhere():
    """Gives the environment of another process that uses the shared Ray."""
    address = ray.get_runtime_context().gcs_address
    return RECORD_ONLY | {"RAY_ADDRESS": address, "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


@pytest.mark.parametrize("executor", [*EXECUTORS, "reversing"])
def test_each_task_comes_back_once_with_the_solvers_own_value(executor, monkeypatch):
    monkeypatch.setitem(EXECUTORS, "reversing", "plugins:Reversing")
    plan = plan_of(study(limits={"evaluations": 50}))
    params = plan.target.space.baseline()
    tasks = [plan.task(RunKey(0, Stage.TUNE, block), params) for block in range(6)]
    queue = RunQueue(len(tasks), probes=False)
    queue.put_back(tasks)

    runs = []
    with closing(create_executor(plan, Options(executor, workers=1))) as opened:
        while len(runs) < len(tasks):
            finished = opened.collect(queue, patience=1)
            queue.finish(finished)
            runs += finished
        assert opened.workers() == 1 and not queue

    for task, run in zip(tasks, sorted(runs, key=lambda run: run.block), strict=True):
        assert (run.key, run.instance, run.seed) == (task.key, task.instance, task.seed)
        name = plan.instances[task.instance].name
        again = solvers.solve("bfoa", name, params, seed=task.seed, evaluations=50)
        assert (run.outcome.status, run.outcome.value) == ("ok", again.value)


@pytest.mark.parametrize("executor", EXECUTORS)
class TestEveryExecutor:
    @pytest.mark.parametrize("name", NAMES)
    def test_gives_the_runs_and_the_export_that_were_stored(self, executor, name, tmp_path):
        file = copy_of(name, tmp_path)
        begin_with_former_schedule(file, tmp_path)
        with_the_proposals_of(STORED / name / "finished.db", tmp_path / name)
        workers = 2 if executor == "ray" and "search" in name else 1
        assert_as_stored(
            run_quickly(file, tmp_path, executor=executor, workers=workers), is_run_today=True
        )

    def test_a_search_may_follow_its_workers(self, executor, tmp_path):
        def solve(params, instance, seed):
            return abs(params["x"] - 0.3)

        parameters = {"x": {"low": 0.0, "high": 1.0}}
        strategy = {"runs": 40, "batch": "auto"}
        small_study = study(solver=solve, parameters=parameters, **SMALL | {"strategy": strategy})
        result = run_quickly(small_study, tmp_path, executor=executor)
        assert (result.runs["stage"] == "tune").sum() == 40
        assert result.params["x"] == pytest.approx(0.3, abs=0.1)

    def test_records_each_way_to_fail_and_goes_on(self, executor, tmp_path):
        def solve(params, instance, seed):
            while params["x"] == "hangs":
                try:  # noqa: SIM105
                    time.sleep(900)
                except Exception:
                    pass
            if params["x"] == "exits":
                raise SystemExit(4)
            return {"fine": 1, "none": None}[params["x"]]

        parameters = {"x": ["fine", "hangs", "exits", "none", "raises"]}
        small_study = study(solver=solve, parameters=parameters, limits={"timeout": 1}, **SMALL)
        runs = run_quickly(small_study, tmp_path, executor=executor, workers=1).runs
        messages = runs.query("stage == 'tune'")["message"].str.partition(" (in ")[0]
        assert runs["status"].tolist() == ["ok", "timeout", *["failed"] * 3, "ok", "ok"]
        assert messages[1:].tolist() == [
            "it ran past the timeout of 1 s",
            "SystemExit: 4",
            "the function gave None, which is no number",
            "KeyError: 'raises'",
        ]

    def test_a_solver_that_cannot_be_loaded_stops_the_study_at_once(self, executor, tmp_path):
        (tmp_path / "mine.py").write_text("import absent\ndef solve(a, b, c): ...")
        solver = {"function": "mine.py:solve"}
        small_study = study(solver=solver, parameters={"x": [1, 2]}, folder=tmp_path, **SMALL)
        with pytest.raises(InputError, match=r"No module named 'absent' \(in mine.py, line 1\)"):
            run_quickly(small_study, tmp_path, executor=executor, workers=1)

    def test_a_killed_driver_takes_the_users_programs_with_it(self, executor, tmp_path):
        command = ["sh", "-c", f"setsid sleep 900 & echo $! > {tmp_path}/pid; wait", "{x}"]
        text = 'instances = ["a"]\nparameters.x = [1, 2]\nstrategy.kind = "grid"'
        (tmp_path / "s.toml").write_text(f"{text}\nsolver.command = {command}")
        flag = {"local": "--local", "ray": "--workers=1"}[executor]
        pid = tmp_path / "pid"
        with background("run", "s.toml", flag, cwd=tmp_path, env=elsewhere()) as driver:
            sleeper = psutil.Process(
                int(wait_until(lambda: pid.exists() and pid.read_text(), "a run"))
            )
            driver.family()
            driver.kill()
            wait_until(lambda: not is_alive(sleeper) and not driver.family(), "all to end")
        assert not recorded(tmp_path / "results/s")

    def test_a_function_has_its_own_folder_and_its_own_namesakes(self, executor, tmp_path):
        (tmp_path / "size.txt").write_text("100")
        (tmp_path / "tuning.py").write_text("STEP = 10")
        (tmp_path / "solvers.py").write_text(
            "def solve(params, instance, seed):\n    import tuning\n"
            "    return int(open('size.txt').read()) + tuning.STEP * params['x']"
        )
        solver = {"function": "solvers.py:solve"}
        small_study = study(solver=solver, parameters={"x": [1, 2]}, folder=tmp_path, **SMALL)
        runs = run_quickly(small_study, tmp_path, executor=executor, workers=1).runs
        assert runs["value"].tolist() == [110, 120, 110, 110]


def test_on_ray_a_breakpoint_points_to_the_local_executor(tmp_path, record_only):
    (tmp_path / "mine.py").write_text("def solve(a, b, c):\n    breakpoint()\n    return 1")
    text = 'instances = ["a"]\nparameters.x = [1, 2]\nsolver.function = "mine.py:solve"'
    (tmp_path / "s.toml").write_text(f"strategy.runs = 20\n{text}")
    assert "use --local" in swarmtune("run", "s.toml", "--workers=1", cwd=tmp_path, status=2).stderr


@pytest.mark.parametrize("name", ["function", "command"])
def test_code_and_instances_reach_a_worker_that_shares_no_file(tmp_path, name):
    home = shutil.copytree(EXAMPLES, tmp_path / "own")
    (home / "anneal.py").rename(home / "solvers.py")
    (home / "anneal.py").write_text(
        "import runpy\nfrom solvers import solve\n"
        "if __name__ == '__main__':\n    runpy.run_module('solvers', run_name='__main__')\n"
    )
    for file in home.glob("*.toml"):
        file.write_text(
            file.read_text().replace("runs = 200", "runs = 20\n[confirmation]\nreplicates = 2")
        )
    expected = run_quickly(home / "function.toml", tmp_path / "here").runs
    plan = plan_of(Study.load(home / f"{name}.toml"))
    executor = create_executor(plan, Options("ray", 2))
    executor.collect(RunQueue(0, probes=True), 0)  # it packs the files, and starts no worker yet
    shutil.rmtree(home)
    pd.testing.assert_frame_equal(
        timeless(run_plan(plan, executor, tmp_path).runs), timeless(expected)
    )


def test_the_notebook_example_runs_on_a_cluster_from_code_that_has_no_file(tmp_path):
    run = partial(subprocess.check_output, cwd=tmp_path, env=os.environ | elsewhere(), text=True)
    printed = run([sys.executable, "-"], input=(EXAMPLES / "notebook.py").read_text())
    assert printed.endswith("} better\n")
