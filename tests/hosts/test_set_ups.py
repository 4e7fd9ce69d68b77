"""An autoscaler, a laptop beside a cluster, and MLflow on a host of its own."""

import json

import pytest

from experiments.soak import studies
from experiments.soak.cluster import Cluster, wait_for
from tuning import Result
from tuning.tracking.store import QUIET

pytestmark = pytest.mark.hosts

# Ray's provider of nodes on one machine, with the real autoscaler and real raylets.
LAUNCHER = {
    "cluster_name": "test",
    "max_workers": 3,
    "idle_timeout_minutes": 0.1,
    "upscaling_speed": 8,
    "provider": {
        "type": "fake_multinode",
        "use_node_id_as_ip": True,
        "disable_node_updaters": True,
        "disable_launch_config_check": True,
    },
    **{key: {} for key in ("auth", "file_mounts")},
    **{key: [] for key in ("cluster_synced_files", "initialization_commands", "setup_commands")},
    **{
        f"{node}_{kind}_commands": []
        for node in ("head", "worker")
        for kind in ("setup", "start_ray")
    },
    "head_node_type": "ray.head.default",
    "available_node_types": {
        "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
        "worker": {"resources": {"CPU": 1}, "node_config": {}, "min_workers": 0, "max_workers": 3},
    },
}


def test_rays_autoscaler_grows_and_shrinks_with_the_study(make_hosts):
    with make_hosts(1) as [head]:

        def nodes():
            return len(head.processes("raylet/raylet")) - 1

        (head.disk / "launcher.json").write_text(json.dumps(LAUNCHER))
        head.environment |= {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1"}
        cluster = Cluster([head])
        cluster.start_head("--autoscaling-config=/tmp/launcher.json")
        assert nodes() == 0
        studies.write("grid", 1, 200, head.disk)
        words = ["study.toml", "--address", cluster.address]
        driver = head.start("swarmtune", "run", *words, log="study.log")
        wait_for(lambda: nodes() == 3, "three nodes")
        assert driver.wait(600) == 0, (head.disk / "study.log").read_text()
        wait_for(lambda: nodes() == 0, "the nodes to be given back")
        assert studies.findings(head.disk, head.disk / "results", []) == []


def test_a_laptop_runs_a_study_through_rays_client(make_hosts):
    with make_hosts(3) as [head, node, laptop]:
        head.environment["GRPC_ENABLE_FORK_SUPPORT"] = "0"  # else Ray's server may die as it forks
        cluster = Cluster([head, node])
        cluster.start_head()
        cluster.join(node)
        laptop.environment = head.environment
        studies.write("command", 1, 36, laptop.disk)
        laptop.run("swarmtune", "run", "study.toml", "--address", f"ray://{head.address}:10001")
        assert set(Result(laptop.disk / "results/study").runs["node"]) == {node.name}
        assert studies.findings(laptop.disk, laptop.disk / "results", []) == []


def test_a_server_whose_artifact_folder_is_not_ours_gets_all_figures(make_hosts):
    with make_hosts(2) as [server, laptop]:
        server.environment |= QUIET
        (server.disk / "results").mkdir()
        words = ["--backend-store-uri=sqlite:////tmp/results/mlflow.db", "--workers=1"]
        words += ["--no-serve-artifacts", "--default-artifact-root=/srv/artifacts"]
        server.start("mlflow", "server", "--host", server.address, *words, log="mlflow.log")
        wait_for(lambda: "running on" in (server.disk / "mlflow.log").read_text(), "MLflow")
        studies.write("short runs", 1, 3, laptop.disk)
        words = ["study.toml", "--local", "--tracking-uri", f"http://{server.address}:5000"]
        said = laptop.run("swarmtune", "run", *words)
        assert "Check its artifact store" in said
        result = Result(laptop.disk / "results/study")
        assert studies.tracked(server.disk / "results") == (9, len(result.runs))
