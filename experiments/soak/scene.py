"""One study on a cluster, with someone who restarts whatever has stopped."""

import shutil
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from experiments.soak import studies
from experiments.soak.cluster import ACTOR, RUNNER, Cluster, wait_for
from experiments.soak.hosts import Host
from tuning import InputError, Result

DRIVER = "bin/swarmtune run"
TRACKER = "tuning.tracking.process"
OURS = ACTOR, RUNNER, DRIVER, TRACKER, "session_cleanup", "solve.sh", "sleep"
DISK = "48m"


class _Planned(NamedTuple):
    due: float
    action: Callable[[], object]


class Scene:
    """A study on a cluster. `kind`, `seed` and `runs` are as for `studies.write`."""

    def __init__(self, cluster: Cluster, kind: str, seed: int, runs: int) -> None:
        self.cluster = cluster
        self.head = cluster.head
        self.troubled: set[Host] = set()  # nobody restarts anything there for now
        self.may_stop = False  # the driver has had a fault that excuses that
        self.folder = self.head.disk / f"{seed}"
        self.inside = Path("/tmp", self.folder.name)  # as the head sees it
        self.findings: list[str] = []
        self.is_finished = False
        self._driver: subprocess.Popen[Any] | None = None
        self._later: list[_Planned] = []
        self._earlier: list[pd.DataFrame] = []
        (self.folder / "results").mkdir(parents=True)
        studies.write(kind, seed, runs, self.folder)
        self.head.run("mount", "-t", "tmpfs", "-o", f"size={DISK}", "disk", self.inside / "results")

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        """Has `tend` call the action after so many seconds."""
        self._later.append(_Planned(time.monotonic() + seconds, action))

    def trouble(self, host: Host, seconds: float, cure: Callable[[], object]) -> None:
        """Leaves a host alone for so many seconds, and then calls the cure."""
        self.troubled.add(host)
        self.after(seconds, cure)
        self.after(seconds, lambda: self.troubled.discard(host))

    def said(self) -> str:
        """Gives the output of the study's command, in all its starts."""
        return "".join(log.read_text() for log in sorted(self.folder.glob("*.log")))

    def tend(self) -> bool:
        """Does what is due and restarts what has stopped. Says whether the study has finished."""
        now = time.monotonic()
        for entry in [entry for entry in self._later if entry.due <= now]:
            self._later.remove(entry)
            entry.action()
        if self._driver and self._driver.poll() is not None:
            self._note_stop(self._driver.returncode)
            self._driver = None
        if not (self._driver or self.is_finished or self.head in self.troubled):
            self._resume()
        # One at a time: on a busy machine, several would all take longer than Ray allows.
        nodes = [node for node in self.cluster.nodes if node not in self.troubled]
        for node in nodes:
            if not (self.cluster.is_up(node) or any(map(self.cluster.is_starting, nodes))):
                self.cluster.join(node)
        return self.is_finished

    def runs(self) -> pd.DataFrame:
        """Gives the study's runs from a copy, as they lie on a disk that only the head has."""
        shutil.rmtree(self.folder / "seen", ignore_errors=True)
        self.head.run("cp", "-r", self.inside / "results", self.inside / "seen")
        with suppress(InputError):
            return Result(self.folder / "seen" / studies.NAME).runs
        return pd.DataFrame()

    def conclude(self) -> list[str]:
        """Ends all faults, and says what is wrong."""
        while self._later:
            self._later.pop(0).action()
        try:
            wait_for(lambda: not self._left(), "all processes to end", 120)
        except TimeoutError:
            self.findings.append(f"processes are left: {self._left()}")
        self.runs()
        self.head.run("umount", "--lazy", self.inside / "results")
        return self.findings + studies.findings(self.folder, self.folder / "seen", self._earlier)

    def _left(self) -> list[str]:
        left = []
        for host in [self.head, *self.cluster.nodes]:
            left += [str(process) for process in host.processes(*OURS)]
        return left

    def _resume(self) -> None:
        if not self.head.processes("gcs_server"):
            for host in [self.head, *self.cluster.nodes]:
                host.kill()
            self.cluster.start_head()
        self.may_stop = False
        self._log = f"{len(list(self.folder.glob('*.log'))):03}.log"
        words = [self.inside / f"{studies.NAME}.toml", "--out", self.inside / "results"]
        words += ["--address", self.cluster.address]
        log = f"{self.folder.name}/{self._log}"
        self._driver = self.head.start("swarmtune", "run", *words, log=log)

    def _note_stop(self, status: int) -> None:
        said = (self.folder / self._log).read_text()
        self.is_finished = status == 0 and "MLflow lacks" not in said
        if "Traceback" in said or "(raylet)" in said or not (self.is_finished or self.may_stop):
            self.findings.append(f"it stopped with status {status}: {said[-500:]}")
        runs = self.runs()
        if len(runs):
            self._earlier.append(runs)
