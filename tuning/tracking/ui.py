"""The MLflow UI on a local store, on loopback only, in processes that end when we do."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from instances.errors import InputError
from tuning.tracking.moving import follow_move
from tuning.tracking.store import ARTIFACTS, FILE, LANDING, VIEW, local_uri, spawn

HOST = "127.0.0.1"
USUAL_PORT = 5000


@dataclass(frozen=True)
class Server:
    address: str
    studies: dict[str, tuple[str, str]]  # each one's pages: its ranking, and its files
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
    with ExitStack() as stack:
        artifacts, log = store.parent / ARTIFACTS, stack.enter_context(tempfile.TemporaryFile("w+"))
        if not all(os.access(path, os.W_OK) for path in (store, store.parent)):
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            store = Path(shutil.copyfile(store, Path(scratch, FILE)))
        try:
            follow_move(store, artifacts)
            routes = _routes(store)
        except sqlite3.DatabaseError as error:
            cure = "Move it away, and make a new one with `swarmtune sync`."
            raise InputError(f"{store} is no MLflow store ({error}). {cure}") from None
        # A study's own folder opens on that study, and else the newest.
        named = [name for name in routes if out.resolve().name in (name, name.rpartition(" (")[0])]
        landing = routes[(named or list(routes))[0]][0] if routes else ""
        arguments = ["ui", "--backend-store-uri", local_uri(store), "--workers", "1"]
        arguments += ["--host", HOST, "--port", str(port)]
        if entry_points(
            group="mlflow.app", name="swarmtune"
        ):  # not in a clone that is not installed
            arguments += ["--app-name", "swarmtune"]
        streams: dict[str, Any] = {"stdout": log, "stderr": log, "cwd": store.parent}
        process = stack.enter_context(spawn(__name__, arguments, {LANDING: landing}, **streams))
        try:
            address = f"http://{HOST}:{port}"
            while not _answers(address):
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(f"the MLflow UI did not start: {log.read()[-1000:].strip()}")
                time.sleep(0.2)
            yield Server(address, routes, process)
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


def _routes(store: Path) -> dict[str, tuple[str, str]]:
    """Of each study, the newest first. Its parent is the one run that has none."""
    query = """
        SELECT e.name, experiment_id, min(run_uuid)
        FROM experiments e JOIN runs USING (experiment_id)
        WHERE e.lifecycle_stage = 'active' AND runs.lifecycle_stage = 'active'
            AND experiment_id IN (SELECT experiment_id FROM experiment_tags)
            AND run_uuid NOT IN (SELECT run_uuid FROM tags WHERE key = 'mlflow.parentRunId')
        GROUP BY 2 ORDER BY 2 DESC LIMIT 20"""
    kind = "?workflowType=machine_learning"  # else its menus are those for language models
    with closing(sqlite3.connect(store, timeout=60)) as connection:
        return {
            name: (
                f"#/experiments/{int(k)}/runs{kind}&viewStateShareKey={VIEW}",
                f"#/experiments/{int(k)}/runs/{parent}/artifacts{kind}",
            )
            for name, k, parent in connection.execute(query)
        }


def _answers(address: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), direct.open(f"{address}/health", timeout=30):
        return True
    return False
