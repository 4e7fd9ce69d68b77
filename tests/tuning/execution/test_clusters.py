"""A real head and real worker nodes, which come and go."""

import logging
import os
import shutil
import socket
import threading

import kubernetes_validate
import pytest
import yaml
from clusters import cluster
from commands import RECORD_ONLY, background, spawned, swarmtune, wait_until
from faults import assert_same_study, before_each_run
from stores import assert_tracked_whole, recorded
from studies import ROOT

from tuning.execution.ray.cluster import Cluster


def listen(driver):
    heard = []
    threading.Thread(target=lambda: heard.extend(driver.stderr), daemon=True).start()
    return lambda: "".join(heard)


@pytest.mark.usefixtures("only_loopback")
@pytest.mark.slow
def test_the_pool_follows_nodes_that_join_and_die_and_outlives_its_head(
    grid, tmp_path, blank_store
):
    blank_store(tmp_path / "results")
    folder = grid.write(tmp_path)
    hook = before_each_run(tmp_path, "time.sleep(1)")
    with cluster() as ray:
        words = ["run", "study.toml", "--address", ray.address]
        with background(*words, cwd=tmp_path, env=ray.env) as driver:
            heard = listen(driver)
            wait_until(lambda: "Waiting for a free CPU" in heard(), "the message")
            demand = "{'CPU': 1.0}: "
            wait_until(lambda: demand in ray.ray("status", "--address", ray.address), "a demand")
            (tmp_path / "own.txt").unlink()  # no node can read it now
            first = ray.join(1, hook)
            wait_until(lambda: recorded(folder) > 1, "runs on the first node")
            second = ray.join(1, hook)
            wait_until(second.actors, "a worker on the second node")
            first.kill()
            wait_until(lambda: "its runs are made again" in heard(), "the loss to be noticed")
            so_far = recorded(folder)
            wait_until(lambda: recorded(folder) > so_far + 2, "the second node to take over")
            driver.family()
            ray.head.kill()
            assert driver.wait() == 1
            wait_until(lambda: not driver.family(), "its processes to end")
            assert "head at" in heard() and "same command again" in heard()
    grid.write(tmp_path)
    swarmtune("run", "study.toml", "--local", cwd=tmp_path)
    assert_same_study(folder, grid.folder)
    assert_tracked_whole(tmp_path / "results/mlflow.db", folder)


@pytest.mark.usefixtures("only_loopback")
@pytest.mark.slow
def test_another_version_is_refused_and_two_studies_share_a_cluster_and_a_folder(grid, tmp_path):
    folder = grid.write(tmp_path)
    old = tmp_path / "old"
    shutil.copytree(ROOT / "swarmtune", old / "swarmtune")
    with (old / "swarmtune/__init__.py").open("a") as file:
        file.write("__version__ = '0.0.7'\n")
    (tmp_path / "other.toml").write_text((tmp_path / "study.toml").read_text() + "limits.cpus = 2")
    with cluster(dashboard=True) as ray:
        ray.join(1, {"PYTHONPATH": str(old)})
        env = ray.env | {"RAY_ADDRESS": ray.address}
        refusal = spawned("run", "study.toml", cwd=tmp_path, env=env, status=2).stderr
        assert "has swarmtune 0.0.7" in refusal and "this is swarmtune 0.1" in refusal
        assert not recorded(folder)

        good = ray.join(2)
        files = tmp_path / "upload"
        files.mkdir()
        grid.write(files)
        with background("run", "other.toml", cwd=tmp_path, env=env) as other:
            job = ["job", "submit", f"--address=http://127.0.0.1:{ray.dashboard_port}"]
            command = ["swarmtune", "run", "study.toml", "--out", tmp_path / "results"]
            shown = ray.ray(*job, "--working-dir", files, "--", *command)
            assert "Recommended: N=" in shown and "MLflow lacks" not in shown, shown
            assert other.wait() == 0, other.stderr.read()
        wait_until(lambda: not good.actors(), "the CPUs to be given back")
    assert_same_study(folder, grid.folder)
    for name in ("study", "other"):
        assert_tracked_whole(tmp_path / "results/mlflow.db", tmp_path / "results" / name)


def test_the_launcher_file_meets_rays_schema_and_opens_no_port():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = prepare_config(yaml.safe_load((ROOT / "ray_cluster.yaml").read_text()))
    validate_config(config)
    head, worker = (config["available_node_types"][name] for name in ("head", "worker"))
    assert head["resources"]["CPU"] == 0 and worker["min_workers"] < worker["max_workers"]
    assert "security_group" not in config["provider"] and "0.0.0.0" not in str(config)


def test_the_kuberay_manifest_has_valid_pods_and_keeps_its_results_on_the_heads_volume():
    claim, job = yaml.safe_load_all((ROOT / "kuberay.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    head = cluster["headGroupSpec"]
    [workers] = cluster["workerGroupSpecs"]
    pods = [{"apiVersion": "v1", "kind": "Pod", **group["template"]} for group in (head, workers)]
    for resource in (claim, *pods):
        kubernetes_validate.validate(resource, "1.33", strict=True)
    [volume] = pods[0]["spec"]["volumes"]
    [container] = pods[0]["spec"]["containers"]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    out = job["spec"]["entrypoint"].partition("--out ")[2]
    assert container["volumeMounts"] == [{"name": volume["name"], "mountPath": out}]
    assert f"ray=={cluster['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()


def test_a_head_that_goes_while_a_call_blocks_is_named(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("swarmtune"), "handlers", [caplog.handler])
    with socket.create_server(("127.0.0.1", 0)) as head:
        address = f"127.0.0.1:{head.getsockname()[1]}"
        with Cluster({}, False, address).watched(every=0.01):
            head.accept()[0].close()
            assert "is gone" not in caplog.text
            head.close()
            wait_until(lambda: f"head at {address} is gone" in caplog.text, "the message")


@pytest.mark.slow
def test_without_rays_client_its_address_gets_the_line_for_a_job(grid, tmp_path):
    grid.write(tmp_path)
    (tmp_path / "hidden").mkdir()
    (tmp_path / "hidden/grpc.py").write_text("raise ModuleNotFoundError('No module named grpc')")
    path = os.pathsep.join([str(tmp_path / "hidden"), os.environ["PYTHONPATH"]])
    with socket.create_server(("127.0.0.1", 0)) as head:
        words = ["run", "study.toml", "--address", f"ray://127.0.0.1:{head.getsockname()[1]}"]
        done = spawned(*words, cwd=tmp_path, env=RECORD_ONLY | {"PYTHONPATH": path}, status=2)
    assert "ray job submit --address http://127.0.0.1:8265" in done.stderr
