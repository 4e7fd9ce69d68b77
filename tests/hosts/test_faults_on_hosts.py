"""A head and two nodes that share nothing. After each fault, the study is an undisturbed one."""

import itertools
import math
import random

import pytest

from experiments.soak.cluster import ACTOR, RUNNER, Cluster, wait_for
from experiments.soak.faults import FAULTS
from experiments.soak.rounds import play
from experiments.soak.scene import Scene

pytestmark = pytest.mark.hosts
SEEDS = itertools.count(100)


@pytest.fixture(scope="module")
def cluster(make_hosts):
    with make_hosts(3) as machines:
        yield Cluster(machines)


def under_way(cluster, kind, runs=60):
    """Gives a study whose runs have begun on both nodes."""
    scene = Scene(cluster, kind, next(SEEDS), runs)

    def has_begun():
        assert not scene.tend()
        return "tuning:" in scene.said() and all(node.processes(RUNNER) for node in cluster.nodes)

    wait_for(has_begun, "runs on both nodes")
    return scene


def test_they_share_no_file_no_process_and_no_loopback(cluster):
    first, second = cluster.nodes
    for place in ("/tmp", "/dev/shm"):
        first.run("touch", f"{place}/mine")
        assert "mine" in first.run("ls", place) and "mine" not in second.run("ls", place)
    with pytest.raises(RuntimeError, match="Read-only"):
        first.run("touch", "/var/tmp/mine")
    for kind in ("pid", "net"):
        assert len({node.run("readlink", f"/proc/self/ns/{kind}") for node in cluster.nodes}) == 2


@pytest.mark.parametrize(
    ("fault", "kind"), [("a node freezes", "grid"), ("a node's link is cut", "search")]
)
def test_the_study_ends_without_a_node_that_comes_back_too_late(cluster, fault, kind):
    scene = under_way(cluster, kind)
    assert FAULTS[fault][0](scene, random.Random(1), math.inf)
    wait_for(scene.tend, "the study to finish")
    assert "its runs are made again" in scene.said()
    assert scene.conclude() == []


def test_short_faults_change_nothing_though_they_outlast_the_timeout(cluster):
    scene = under_way(cluster, "command", runs=200)
    for fault in ("a node freezes", "a node's link is cut", "a node's link is slow"):
        assert FAULTS[fault][0](scene, random.Random(1), 7)
        wait_for(lambda: scene.tend() or not scene.troubled, "the fault to end")
    wait_for(scene.tend, "the study to finish")
    assert scene.conclude() == []


def test_a_drained_node_ends_its_runs_gets_no_more_and_is_let_go(cluster):
    scene = under_way(cluster, "grid", runs=150)
    node = cluster.nodes[0]
    assert cluster.drain(node, seconds=3600)
    scene.trouble(node, math.inf, node.kill)
    wait_for(lambda: not node.processes(ACTOR, "raylet/raylet"), "Ray to end there")
    assert "Recommended" not in scene.said()
    wait_for(scene.tend, "the study to finish")
    assert "made again" not in scene.said()
    assert scene.conclude() == []


def test_a_few_random_faults(cluster):
    played = play(cluster, seed=3, most=12, runs=200)
    assert played["faults"].total() >= 6 and played["findings"] == []
