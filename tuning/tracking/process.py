"""The tracking process: it follows a record and keeps MLflow up to date with it.

It reads `finish` or `stop` from the driver, and writes a line for each step or problem.
"""

import glob
import hashlib
import os
import queue
import shutil
import sys
import tempfile
import threading
import time
import uuid
from contextlib import chdir, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout
from mlflow import MlflowClient
from sqlalchemy import make_url

from tuning.storage.folder import is_running
from tuning.tracking.internals import follow_move
from tuning.tracking.mirror import Mirror

SECONDS_BETWEEN_LOOKS = 5
SECONDS_BETWEEN_TRIES = 2
REST = 50  # times as long as a look took to read the record, which leaves the CPUs to the runs
LAST_TRIES = 3
NO_FILES = "it takes the figures, but no files such as the report. Check its artifact store: "
OUTDATED = (
    "the store is from an older MLflow. Back it up, and run `mlflow db upgrade URI` with its URI, "
    "such as sqlite:///results/mlflow.db. Then `swarmtune sync` sends it this study"
)


def main() -> None:
    folder, artifacts, uri = Path(sys.argv[1]), sys.argv[2], os.environ["MLFLOW_TRACKING_URI"]
    if store_folder := sys.argv[3]:
        os.chdir(store_folder)
    orders: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    # Two writers of one study in one store would each create its runs.
    store = hashlib.sha256(os.fsencode(uri + artifacts)).hexdigest()[:8]
    lock = FileLock(folder / f".mlflow-{store}.lock")
    mirror = None
    order = ""
    tries = 0
    while True:
        with suppress(queue.Empty):
            order = orders.get_nowait()
        try:
            if mirror is None:
                if not os.stat(".").st_nlink:  # deleted, as Ray does with a job's; MLflow needs one
                    os.chdir(folder)
                _take(lock)
                _prepare(uri, Path(artifacts))
                mirror = Mirror(MlflowClient(uri), folder, artifacts, _say)
            if order != "stop":
                mirror.update(go_on=lambda: "stop" not in orders.queue, is_last=bool(order))
            if order == "stop" or (order and not is_running(folder)):
                mirror.interrupt()
            if mirror.refusal:
                _say_problem(f"{NO_FILES}{mirror.refusal}")
        except Exception as error:
            _say_problem(OUTDATED if "out-of-date database schema" in str(error) else str(error))
            mirror = None  # what it believes about the store may now be wrong
        tries += bool(order)
        if order and (mirror or tries == LAST_TRIES):
            # An orderly exit of MLflow takes a second.
            os._exit(0 if mirror and not mirror.refusal else 1)
        with suppress(queue.Empty):
            rest = max(SECONDS_BETWEEN_LOOKS, REST * mirror.reading_seconds) if mirror else None
            order = orders.get(timeout=rest or SECONDS_BETWEEN_TRIES)


def _say(*words: str) -> None:
    with suppress(BrokenPipeError):
        print(*words, flush=True)


def _say_problem(text: str) -> None:
    _say("problem", " ".join(text.split())[:400])


def _take(lock: BaseFileLock) -> None:
    try:
        if not lock.is_locked:
            lock.acquire(timeout=5)
    except Timeout:
        raise RuntimeError("another swarmtune is already copying this study there") from None
    except OSError:
        pass  # a read-only folder, in which no study runs


def _listen(orders: queue.Queue[str]) -> None:
    for line in sys.stdin:
        orders.put(line.strip())
    orders.put("stop")  # the driver is gone
    time.sleep(2)
    os._exit(1)


def _prepare(uri: str, artifacts: Path) -> None:
    """Builds a new SQLite store aside, since one that was left half built never opens again."""
    if not uri.startswith("sqlite:"):
        return
    file = Path(make_url(uri).database or "").absolute()
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if file.exists():
            follow_move(file, artifacts)
        else:
            for left in file.parent.glob(f".{glob.escape(file.name)}-*/"):  # by one that was killed
                shutil.rmtree(left, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=f".{file.name}-", dir=file.parent) as scratch:
                draft = Path(scratch, f"{uuid.uuid4().hex}.db")  # MLflow remembers each address
                with chdir(scratch):
                    MlflowClient(f"sqlite:///{draft.name}").search_experiments()
                draft.replace(file)
