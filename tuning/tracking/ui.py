"""The MLflow UI on a local store, on loopback only, in processes that end when we do."""

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swarmtune.errors import InputError
from tuning.tracking.internals import follow_move
from tuning.tracking.store import ARTIFACTS, FILE, spawn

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
        artifacts = store.parent / ARTIFACTS
        if not all(os.access(path, os.W_OK) for path in (store, store.parent)):
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            store = Path(shutil.copyfile(store, Path(scratch, FILE)))
        try:
            if not follow_move(store, artifacts):
                raise sqlite3.DatabaseError("it has no experiments")
        except sqlite3.DatabaseError as error:
            cure = "Move it away, and make a new one with `swarmtune sync`."
            raise InputError(f"{store} is no MLflow store ({error}). {cure}") from None
        log, pages = (stack.enter_context(tempfile.NamedTemporaryFile("w+")) for _ in range(2))
        arguments = [pages.name, out.resolve().name, "--host", HOST, "--port", str(port)]
        streams: dict[str, Any] = {"stdout": log, "stderr": log, "cwd": store.parent}
        process = stack.enter_context(spawn("tuning.tracking.ui_server", arguments, {}, **streams))
        try:
            address = f"http://{HOST}:{port}"
            while not _answers(address):
                if process.poll() is not None:
                    log.seek(0)
                    raise RuntimeError(f"the MLflow UI did not start: {log.read()[-1000:].strip()}")
                time.sleep(0.2)
            yield Server(address, json.load(pages), process)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _free_port(wanted: int | None) -> int:
    cause = None
    for port in range(USUAL_PORT, USUAL_PORT + 100) if wanted is None else [wanted]:
        try:
            socket.create_server((HOST, port)).close()
            return port
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port.")


def _answers(address: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), direct.open(f"{address}/health", timeout=30):
        return True
    return False
