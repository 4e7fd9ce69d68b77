"""The MLflow UI on a local store, on loopback only, in processes that end when we do."""

import json
import os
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
from typing import IO

from swarmtune.errors import InputError
from tuning.tracking.internals import StudyPages, follow_move
from tuning.tracking.journal import copy_with_log, merge_log
from tuning.tracking.store import ARTIFACTS, FILE, spawn

HOST = "127.0.0.1"
FIRST_PORT = 5000
PORTS_TO_TRY = 100


@dataclass(frozen=True)
class Server:
    """A running MLflow UI.

    Attributes:
        address: where it answers, such as `http://127.0.0.1:5000`.
        studies: the pages of each study, by its name.
        process: the process that runs it.
    """

    address: str
    studies: dict[str, StudyPages]
    process: "subprocess.Popen[str]"


@contextmanager
def serving(out: Path, port: int | None) -> Iterator[Server]:
    """Runs the UI during the block, which begins once the UI answers.

    Args:
        out: the folder that holds the store, or a study's folder in it.
        port: the port to listen on, or None for the first free one from 5000.

    Raises:
        InputError: if there is no store, or the port is taken.
        RuntimeError: if the UI does not start.
    """
    store = _find_store(out)
    port = _free_port(port)
    with ExitStack() as stack:
        artifacts = store.parent / ARTIFACTS
        is_writable = os.access(store, os.W_OK) and os.access(store.parent, os.W_OK)
        if not is_writable:
            scratch = stack.enter_context(tempfile.TemporaryDirectory())
            store = copy_with_log(store, Path(scratch, FILE))
        _prepare_store(store, artifacts)
        stack.callback(merge_log, store)  # a study that ended meanwhile could not

        log = stack.enter_context(tempfile.NamedTemporaryFile("w+"))
        pages_file = stack.enter_context(tempfile.NamedTemporaryFile("w+"))
        arguments = [pages_file.name, out.resolve().name, "--host", HOST, "--port", str(port)]
        process = spawn(
            "tuning.tracking.ui_server", arguments, {}, stdout=log, stderr=log, cwd=store.parent
        )
        stack.enter_context(process)
        stack.callback(_kill_group, process)

        address = f"http://{HOST}:{port}"
        _wait_for_answer(address, process, log)
        studies = {name: StudyPages(*pages) for name, pages in json.load(pages_file).items()}
        yield Server(address, studies, process)


def _find_store(out: Path) -> Path:
    for folder in (out, out.absolute().parent):
        if (folder / FILE).is_file() and out.is_dir():
            return folder / FILE
    raise InputError(f"{out} has no {FILE}. Run a study first, or name the folder given to --out.")


def _prepare_store(store: Path, artifacts: Path) -> None:
    """Checks that the file is a store, and mends its paths if it was moved."""
    try:
        if follow_move(store, artifacts):
            return
        cause = "it has no experiments"
    except sqlite3.DatabaseError as error:
        cause = str(error)
    cure = "Move it away, and make a new one with `swarmtune sync`."
    raise InputError(f"{store} is no MLflow store ({cause}). {cure}")


def _free_port(wanted: int | None) -> int:
    ports = range(FIRST_PORT, FIRST_PORT + PORTS_TO_TRY)
    if wanted is not None:
        ports = range(wanted, wanted + 1)
    cause = None
    for port in ports:
        try:
            socket.create_server((HOST, port)).close()
            return port
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}. Choose another with --port.")


def _kill_group(process: "subprocess.Popen[str]") -> None:
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def _wait_for_answer(address: str, process: "subprocess.Popen[str]", log: IO[str]) -> None:
    while not _answers(address):
        if process.poll() is not None:
            log.seek(0)
            last_output = log.read()[-1000:].strip()
            raise RuntimeError(f"the MLflow UI did not start: {last_output}")
        time.sleep(0.2)


def _answers(address: str) -> bool:
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError), without_proxy.open(f"{address}/health", timeout=30):
        return True
    return False
