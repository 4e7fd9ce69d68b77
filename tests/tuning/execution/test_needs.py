"""What a run needs: its memory is enforced, and Ray reserves its GPUs and other resources."""

import json
import os
import subprocess
import sys

import pytest
from clusters import cluster
from commands import RECORD_ONLY, background, spawned, swarmtune
from scripts import study_of
from studies import run_quickly

from tuning import InputError, Result
from tuning.execution.ray.room import shortage
from tuning.runs.needs import Needs
from tuning.study.planning import plan_of

HUNGRY = """
import subprocess, sys, time
kept = []
def solve(params, instance, seed):
    if params["x"] == 2:
        kept.append(b"x" * 70 * 10**6)
    if params["x"] == 3:
        held = b"x" * 400 * 10**6
        time.sleep(9)
    if params["x"] == 4:
        subprocess.run([sys.executable, "-c", "import time; b = b'x' * 400 * 10**6; time.sleep(9)"])
    time.sleep(0.15)
    return 10 - params["x"]
"""
SEEING = """
import os, time
def solve(params, instance, seed):
    began = time.time()
    time.sleep(0.05)
    gpu = os.environ.get("CUDA_VISIBLE_DEVICES", "")
    return {"value": params["x"], "began": began, "ended": time.time(), "gpu": f"no. {gpu}"}
"""
STUDY = """
solver.function = "mine.py:solve"
instances = ["a"]
parameters.x = [1, 2]
strategy = { kind = "grid", replicates = 4 }
confirmation.replicates = 2
"""


def write_study(folder, limits):
    (folder / "mine.py").write_text(SEEING)
    (folder / "s.toml").write_text(f"{STUDY}limits = {limits}")


def most_at_a_time(runs):
    return max(((runs["began"] <= time) & (time < runs["ended"])).sum() for time in runs["began"])


@pytest.mark.parametrize("executor", ["local", pytest.param("ray", marks=pytest.mark.slow)])
def test_a_run_that_holds_too_much_fails_and_none_is_blamed_for_anothers_memory(tmp_path, executor):
    (tmp_path / "mine.py").write_text(HUNGRY)
    study = study_of(
        {"function": "mine.py:solve"},
        folder=tmp_path,
        parameters={"x": [1, 2, 3, 4]},
        limits={"memory": "250 MB"},
        strategy={"kind": "grid", "replicates": 2},
        confirmation={"replicates": 4},
    )
    result = run_quickly(study, tmp_path, executor=executor)
    failed = result.runs[result.runs["status"] == "failed"]
    assert sorted(failed["params.x"]) == [3, 3, 4, 4] and result.params == {"x": 2}
    assert set(failed["message"]) == {"it held more than limits.memory, 0.25 GB"}


@pytest.mark.parametrize(
    ("written", "size"), [("4 GB", 4 * 10**9), ("512MiB", 2**29), ("1.5g", 15 * 10**8)]
)
def test_only_the_memory_is_part_of_a_studys_identity(written, size):
    limits = {"memory": written, "gpus": 0.5, "resources": {"licence": 1}}
    plan = plan_of(study_of({"external": "oven"}, limits=limits))
    assert plan.identity()["limits"] == {"memory": size}


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"memory": 4}, 'limits.memory should be a size from "100 MB" up, such as "4 GB"; found 4'),
        ({"memory": "much"}, 'such as "4 GB"'),
        ({"memory": float("inf")}, 'such as "4 GB"'),
        ({"gpus": 1.5}, "gpus must be a share below 1 or a whole number"),
        ({"resources": {"GPU": 1}}, "Use `gpus`"),
        ({"resources": {"licence": 0}}, "limits.resources.licence should be greater"),
    ],
)
def test_needs_that_cannot_be_are_refused(limits, message):
    with pytest.raises(InputError, match=message):
        plan_of(study_of({"external": "oven"}, limits=limits))


@pytest.mark.parametrize(
    ("needs", "free", "said"),
    [
        (Needs(8), {}, "8 free CPUs on one node on the Ray cluster: its largest node has 4, so"),
        (Needs(gpus=1), {"CPU": 5}, "a free GPU on the Ray cluster: other work holds its 1."),
        (Needs(memory=10**10), {}, "10 GB of memory on the Ray cluster: its largest node has 8 GB"),
        (Needs(resources={"licence": 1}), {"CPU": 6}, "1 of licence on the Ray cluster: its larg"),
        (Needs(4, gpus=1), {"CPU": 6}, "no one node has all of that"),
    ],
)
def test_a_waiting_study_names_what_the_cluster_lacks(needs, free, said):
    nodes = [{"CPU": 4, "memory": 8e9}, {"CPU": 2, "GPU": 1, "memory": 8e9}]
    assert said in shortage(needs, nodes, free, had_workers=False)


@pytest.mark.slow
def test_a_private_ray_has_one_licence_and_refuses_gpus_that_it_lacks(tmp_path):
    write_study(tmp_path, "{ gpus = 999 }")
    said = spawned("run", "s.toml", cwd=tmp_path, env=RECORD_ONLY, status=2).stderr
    assert "limits.gpus is 999, and this machine has" in said
    write_study(tmp_path, "{ resources.licence = 1 }")
    said = spawned("run", "s.toml", cwd=tmp_path, env=RECORD_ONLY).stderr
    assert "taken to have one licence" in said
    assert most_at_a_time(Result(tmp_path / "results/s").runs) == 1
    assert json.loads(swarmtune("export", tmp_path / "results/s").stdout)["params"] == {"x": 1}


@pytest.mark.usefixtures("only_loopback")
@pytest.mark.slow
def test_a_cluster_gives_each_run_its_gpu_and_licence_once_a_node_has_them(tmp_path):
    write_study(tmp_path, '{ gpus = 1, resources.licence = 1, memory = "300 MB" }')
    with cluster() as ray:
        ray.join(2, options=["--num-gpus=2"])
        words = ["run", "s.toml", "--address", ray.address]
        with background(*words, cwd=tmp_path, env=ray.env | RECORD_ONLY) as driver:
            assert any("Waiting for 1 of licence" in line for line in driver.stderr)
            ray.join(2, options=["--num-gpus=2", '--resources={"licence": 1}'])
            assert driver.wait() == 0
    runs = Result(tmp_path / "results/s").runs
    assert most_at_a_time(runs) == 1 and set(runs["gpu"]) <= {"no. 0", "no. 1"}


@pytest.mark.usefixtures("only_loopback")
@pytest.mark.slow
def test_rays_runtime_environment_brings_a_package_to_the_runs(tmp_path):
    (tmp_path / "elsewhere/brought").mkdir(parents=True)
    (tmp_path / "elsewhere/brought/__init__.py").write_text("NUMBER = 7")
    (tmp_path / "s.toml").write_text(STUDY)
    (tmp_path / "mine.py").write_text("import brought\ndef solve(*_): return brought.NUMBER")
    with cluster() as ray:
        ray.join(1)
        code = (
            f"import ray, tuning; ray.init({ray.address!r}, "
            "runtime_env={'py_modules': ['elsewhere/brought']}); "
            "tuning.run('s.toml', tracking=False, report=False)"
        )
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=os.environ | ray.env)
    assert set(Result(tmp_path / "results/s").runs["value"]) == {7}
