"""A Ray that does not start in time is started again, and then explained."""

import os

import psutil
import pytest
import ray
from commands import swarmtune

from tuning.execution.ray import cluster, internals

TOO_SLOW = "The current node timed out during startup.\nSee the logs."


def test_after_three_attempts_there_is_a_message_and_no_traceback(
    tmp_path, record_only, monkeypatch
):
    homes = []

    def too_slow(**options):
        homes.append(os.environ["HOME"])
        raise Exception(TOO_SLOW)  # as Ray does

    monkeypatch.setattr(cluster, "init", too_slow)
    said = swarmtune("run", "quickstart", cwd=tmp_path, status=1).stderr
    assert said.count("It is tried again") == 2 and "Traceback" not in said
    assert "3 attempts. It said: The current node timed out during startup. The machine" in said
    assert len(set(homes)) == 3 and not any(map(os.path.exists, homes))


@pytest.mark.slow
def test_a_ray_that_timed_out_leaves_nothing_and_the_next_one_works(monkeypatch, caplog):
    def too_slow_at_first(**options):
        monkeypatch.setattr(cluster, "init", internals.init)
        with monkeypatch.context() as hurried:
            hurried.setenv("RAY_gcs_server_port_wait_time_s", "0")
            internals.init(**options)

    monkeypatch.setattr(cluster, "init", too_slow_at_first)
    with cluster.connected(None, 1):
        assert ray.get(ray.remote(lambda: 7).remote()) == 7
        children = psutil.Process().children()
        living = [child.name() for child in children if child.status() != psutil.STATUS_ZOMBIE]
        assert living.count("gcs_server") == 1
    assert caplog.text.count("It is tried again") == 1
