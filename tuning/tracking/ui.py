"""The MLflow UI on a local store, on loopback only, in processes that end when we do."""

import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from instances.errors import InputError
from tuning.tracking.store import FILE, VIEW, local_uri, spawn

HOST = "127.0.0.1"
USUAL_PORT = 5000


@dataclass(frozen=True)
class Server:
    address: str
    studies: dict[str, str]  # the link to each one's runs
    process: "subprocess.Popen[str]"


@contextmanager
def serving(out: Path, port: int | None) -> Iterator[Server]:
    """Yields once the UI answers. Without a port, it takes the first free one from 5000."""
    store = next((d / FILE for d in (out, out.absolute().parent) if (d / FILE).is_file()), None)
    if store is None or not out.is_dir():
        raise InputError(
            f"{out} has no {FILE}. Run a study first, or name the folder given to --out."
        )
    port = _free_port(port)
    arguments = ["ui", "--backend-store-uri", local_uri(store), "--workers", "1"]
    arguments += ["--host", HOST, "--port", str(port)]
    with (
        tempfile.TemporaryFile("w+") as log,
        spawn(__name__, arguments, {}, stdout=log, stderr=log, cwd=store.parent) as process,
    ):
        try:
            address = f"http://{HOST}:{port}"
            while (studies := _studies(address)) is None:
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(f"the MLflow UI did not start: {log.read()[-1000:].strip()}")
                time.sleep(0.2)
            yield Server(address, studies, process)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def main() -> None:
    """The child's side: MLflow's own command, and its server's end when our parent is gone."""

    def end_with_parent() -> None:
        sys.stdin.read()
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=end_with_parent, daemon=True).start()
    from mlflow.cli import cli

    cli(sys.argv[1:])


def _free_port(wanted: int | None) -> int:
    cause = None
    for port in range(USUAL_PORT, USUAL_PORT + 100) if wanted is None else [wanted]:
        try:
            socket.create_server((HOST, port)).close()
            return port
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port.")


def _studies(address: str) -> dict[str, str] | None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    search = f"{address}/api/2.0/mlflow/experiments/search?max_results=20"
    try:
        with direct.open(search, timeout=30) as response:
            experiments = json.load(response).get("experiments", [])
    except OSError:
        return None
    link = (
        address + "/#/experiments/{}/runs?workflowType=machine_learning&viewStateShareKey=" + VIEW
    )
    return {e["name"]: link.format(e["experiment_id"]) for e in experiments if e.get("tags")}
