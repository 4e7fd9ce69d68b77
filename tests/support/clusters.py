"""A Ray cluster of real nodes on this machine, each started with `ray start`."""

import os
import secrets
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from commands import is_alive, wait_until

RAY = str(Path(sys.executable).with_name("ray"))
HOST = "127.0.0.2"  # Ray would replace 127.0.0.1 by an outside address


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Node:
    def __init__(self, words, env, log):
        command = [RAY, "start", "--block", f"--node-ip-address={HOST}", *map(str, words)]
        command += ["--object-store-memory=100000000", "--disable-usage-stats"]
        command += ["--dashboard-agent-listen-port", str(free_port())]
        command += ["--min-worker-port=0", "--max-worker-port=0"]
        with log.open("w") as file:
            self.process = psutil.Popen(command, env=env, stdout=file, stderr=file, cwd=log.parent)
        self._seen = {self.process}
        try:
            wait_until(lambda: "--block" in log.read_text() or not is_alive(self.process), "Ray")
            assert is_alive(self.process), log.read_text()
        except BaseException:
            self.kill()
            raise

    def family(self):
        with suppress(psutil.Error):
            self._seen.update(self.process.children(recursive=True))
        return [member for member in self._seen if is_alive(member)]

    def actors(self):
        actors = []
        for member in self.family():
            with suppress(psutil.Error):
                if "ray::SwarmtuneWorker" in " ".join(member.cmdline()):
                    actors.append(member)
        return actors

    def kill(self):
        for member in self.family():
            with suppress(psutil.Error):
                member.kill()
        self.process.wait()


class Cluster:
    """A head that has no CPU for runs, and the nodes that join it."""

    def __init__(self, home, stack, dashboard):
        self._home = home
        self._stack = stack
        self._count = 0
        # With this file in HOME, Ray asks no cloud metadata address who hosts it.
        (home / "ray_bootstrap_config.yaml").write_text("{}")
        port = free_port()
        self.dashboard_port = free_port()
        self.address = f"{HOST}:{port}"
        self.env = {
            "HOME": str(home),
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "disabled",
            "PATH": f"{Path(RAY).parent}{os.pathsep}{os.environ['PATH']}",
        }
        self.head = self._start(
            *("--head", "--port", port, "--num-cpus=0", f"--temp-dir={home}"),
            *(f"--include-dashboard={dashboard}", "--dashboard-port", self.dashboard_port),
            *("--ray-client-server-port", free_port()),
        )

    def join(self, cpus, env=None, options=()):
        return self._start("--address", self.address, "--num-cpus", cpus, *options, env=env)

    def ray(self, *words):
        env = os.environ | self.env
        return subprocess.check_output([RAY, *map(str, words)], env=env, text=True, timeout=600)

    def _start(self, *words, env=None):
        self._count += 1
        node = Node(words, os.environ | self.env | (env or {}), self._home / f"{self._count}.log")
        self._stack.callback(node.kill)
        return node


@contextmanager
def cluster(dashboard=False):
    # Ray's sockets live in here, and their paths must be short.
    scratch = tempfile.TemporaryDirectory(prefix="rt", dir="/tmp", ignore_cleanup_errors=True)
    with scratch as home, ExitStack() as stack:
        yield Cluster(Path(home), stack, dashboard)
