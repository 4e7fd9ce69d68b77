"""Hosts on this machine that share no loopback, no processes and no file that they can write.

Each has network, mount and process namespaces of its own, and a cable to a switch that leads
nowhere else. It takes root, Linux, and the programs of util-linux and iproute2.
"""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

import swarmtune

_NAMESPACES = ["--net", "--mount", "--uts", "--ipc", "--pid"]
_SOFTWARE = {sys.prefix, sys.base_prefix, str(Path(swarmtune.__file__).parents[1])}
# It reaps orphans. Its input closes when we end, and all of the host's processes end with it.
_INIT = "import signal as s; s.signal(s.SIGCHLD, s.SIG_IGN); print(flush=True); open(0).read()"
_BOOT = """
set -e
name=$1 disk=$2 python=$3 init=$4
shift 4
hostname "$name"
for folder; do
  case $folder in /tmp/*) mkdir -p "$disk${folder#/tmp}"; shown=$disk${folder#/tmp};;
                  *) shown=$folder;; esac
  mount --bind -o ro "$folder" "$shown"
done
mount --bind "$disk/hosts" /etc/hosts
mount --rbind "$disk" /tmp
mount -t tmpfs memory /dev/shm
mount -o remount,bind,ro /
exec "$python" -S -c "$init"
"""


def can_make_hosts() -> bool:
    """Whether this process may make the namespaces and the cable of a host."""
    with suppress(OSError):
        words = ["unshare", *_NAMESPACES, "--fork", "ip", "link", "add", "type", "veth"]
        return not subprocess.run(words, capture_output=True).returncode
    return False


class Host:
    """One host, in namespaces of its own.

    Args:
        number: it decides its name and its address.
        disk: the folder that is its /tmp, and also its home.
        switch: the id of a process in the switch's network.
        stack: the host lives as long as this does.
    """

    def __init__(self, number: int, disk: Path, switch: int, stack: ExitStack) -> None:
        self.name = f"soak-host{number}"
        self.address = f"10.99.0.{number}"
        self.disk = disk
        self._switch = switch
        self._started: list[subprocess.Popen[Any]] = []
        disk.mkdir()
        names = "".join(f"10.99.0.{k} soak-host{k}\n" for k in range(1, 10))
        (disk / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        # Without this file in HOME, Ray asks cloud metadata addresses who hosts it.
        (disk / "ray_bootstrap_config.yaml").write_text("{}")
        self.environment = {
            "HOME": "/tmp",
            "PATH": f"{Path(sys.executable).parent}:{os.defpath}:/usr/sbin:/sbin",
            "PYTHONPATH": str(Path(swarmtune.__file__).parents[1]),
            # A model's last digits depend on the kernels that BLAS takes.
            **{name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")},
            "OPENBLAS_NUM_THREADS": "1",
        }
        boot = ["sh", "-c", _BOOT, "boot", self.name, disk, sys.executable, _INIT]
        boot += sorted(_SOFTWARE)
        holder = _hold(stack, *_NAMESPACES, "--fork", "--mount-proc", *boot)
        [self._init] = psutil.Process(holder).children()
        stack.callback(self.kill)
        cable = f"type veth peer name eth0 netns {self._init.pid}"
        _in_network(switch, f"ip link add name {self.name} master switch up {cable}")
        for line in (f"addr add {self.address}/24 dev eth0", "link set eth0 up", "link set lo up"):
            _in_network(self._init.pid, f"ip {line}")

    def start(self, *words: object, log: str) -> "subprocess.Popen[Any]":
        """Starts a command, whose output is added to the file `log` on the host's disk."""
        with (self.disk / log).open("a") as file:
            self._started.append(self._popen(words, stdout=file, stderr=file))
        return self._started[-1]

    def run(self, *words: object) -> str:
        """Runs a command to its end, and gives its output."""
        with self._popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            output: str = process.communicate()[0]
        if process.returncode:
            raise RuntimeError(f"{words} failed on {self.name}: {output}")
        return output

    def processes(self, *parts: str) -> list[psutil.Process]:
        """Gives its processes, the oldest first: all, or those whose command has a given part."""
        matching = []
        namespace = os.readlink(f"/proc/{self._init.pid}/ns/pid")
        for pid in psutil.pids():
            with suppress(OSError, psutil.Error):
                if pid != self._init.pid and os.readlink(f"/proc/{pid}/ns/pid") == namespace:
                    process = psutil.Process(pid)
                    command = " ".join(process.cmdline())
                    if command and any(part in command for part in parts or [""]):
                        matching.append(process)
        return sorted(matching, key=psutil.Process.create_time)

    def freeze(self) -> None:
        send(signal.SIGSTOP, self.processes())

    def thaw(self) -> None:
        send(signal.SIGCONT, self.processes())
        for outside in self._started:  # nsenter stops when its child does
            outside.send_signal(signal.SIGCONT)

    def kill(self) -> None:
        """Ends all its processes and keeps its disk, as a loss of power does."""
        while processes := self.processes():
            send(signal.SIGKILL, processes)
        while self._started:
            self._started[-1].kill()
            self._started.pop().wait()

    def cut(self) -> None:
        """Packets vanish, and neither end is told."""
        _in_network(self._switch, f"ip link set {self.name} nomaster")

    def throttle(self, kilobits: int) -> None:
        """Limits its link to so many kilobits a second, in both directions."""
        for pid, device in self._cable_ends():
            rate = f"rate {kilobits}kbit burst 2k latency 2s"
            _in_network(pid, f"tc qdisc replace dev {device} root tbf {rate}")

    def mend(self) -> None:
        """Undoes `cut` and `throttle`."""
        _in_network(self._switch, f"ip link set {self.name} master switch")
        for pid, device in self._cable_ends():
            _in_network(pid, f"tc qdisc del dev {device} root", check=False)

    def _cable_ends(self) -> list[tuple[int, str]]:
        return [(self._switch, self.name), (self._init.pid, "eth0")]

    def _popen(self, words: tuple[object, ...], **streams: Any) -> "subprocess.Popen[Any]":
        enter = ["nsenter", "--target", self._init.pid, *_NAMESPACES, "env", "--chdir=/tmp"]
        command = [str(word) for word in [*enter, *words]]
        return subprocess.Popen(
            command, env=self.environment, stdin=subprocess.DEVNULL, text=True, **streams
        )


@contextmanager
def hosts(count: int) -> Iterator[list[Host]]:
    """Gives so many hosts on one switch, and removes them at the end."""
    with ExitStack() as stack:
        disks = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        switch = _hold(stack, "--net", sys.executable, "-S", "-c", _INIT)
        _in_network(switch, "ip link add name switch up type bridge")
        yield [Host(k, disks / str(k), switch, stack) for k in range(1, count + 1)]


def send(number: signal.Signals, processes: list[psutil.Process]) -> None:
    """Sends a signal to those of the processes that are still there."""
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def _hold(stack: ExitStack, *words: object) -> int:
    """Gives the id of an `unshare` that lives as long as the stack does."""
    command = ["unshare", *map(str, words)]
    holder = stack.enter_context(
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    )
    if not (holder.stdout and holder.stdout.readline()):
        raise RuntimeError("cannot make the namespaces of a host. That takes root.")
    return holder.pid


def _in_network(pid: int, line: str, check: bool = True) -> None:
    words = ["nsenter", "--target", str(pid), "--net", *line.split()]
    subprocess.run(words, check=check, stderr=None if check else subprocess.DEVNULL)
