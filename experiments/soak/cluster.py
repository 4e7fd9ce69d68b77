"""A Ray cluster on separate hosts. The first is its head, which makes no runs."""

import re
import secrets
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil

from experiments.soak.hosts import Host

# A process is known by a part of its command.
ACTOR = "ray::SwarmtuneWorker"
RUNNER = "tuning.execution.runner"


class Cluster:
    """Starts and watches Ray on some hosts, with so many `cpus` on each node."""

    def __init__(self, hosts: list[Host], cpus: int = 2) -> None:
        self.head, *self.nodes = hosts
        self.address = f"{self.head.address}:6379"
        self._cpus = cpus
        self._rays: dict[Host, subprocess.Popen[Any]] = {}
        shared = {"RAY_AUTH_TOKEN": secrets.token_hex(32), "RAY_worker_niceness": "0"}
        shared |= {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "disabled"}
        for host in hosts:
            host.environment |= shared

    def start_head(self, *options: str) -> None:
        """Starts the head with further options of `ray start`, and waits until it is up."""
        self._start(self.head, "--head", "--num-cpus=0", "--include-dashboard=false", *options)
        wait_for(lambda: not self.is_starting(self.head), "the head")
        if not self.is_up(self.head):
            raise RuntimeError((self.head.disk / "ray.log").read_text())

    def join(self, node: Host) -> None:
        """Starts Ray on a node, and does not wait for it."""
        self._start(node, "--address", self.address, "--num-cpus", self._cpus)

    def is_up(self, host: Host) -> bool:
        return host in self._rays and self._rays[host].poll() is None

    def is_starting(self, host: Host) -> bool:
        return self.is_up(host) and "--block" not in (host.disk / "ray.log").read_text()

    def drain(self, node: Host, seconds: int) -> bool:
        """Drains a node, as a cloud does with a spot machine. Gives False if it has just gone."""
        with suppress(IndexError, psutil.Error, RuntimeError):
            raylet = " ".join(node.processes("raylet/raylet")[0].cmdline())
            node_id = re.findall(r"node_id=(\w+)", raylet)[0]
            words = ["--address", self.address, "--node-id", node_id]
            words += ["--reason-message=spot", f"--deadline-remaining-seconds={seconds}"]
            self.head.run("ray", "drain-node", "--reason=DRAIN_NODE_REASON_PREEMPTION", *words)
            return True
        return False

    def _start(self, host: Host, *words: object) -> None:
        (host.disk / "ray.log").write_text("")
        usual = ["--block", f"--node-ip-address={host.address}", "--object-store-memory=100000000"]
        self._rays[host] = host.start("ray", "start", *usual, *words, log="ray.log")


def wait_for(condition: Callable[[], object], what: str, seconds: float = 300) -> None:
    """Waits until the condition holds. After so many seconds, it raises an error about `what`."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:g} s for {what}")
        time.sleep(0.5)
