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

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from sqlalchemy import make_url

from tuning.storage.folder import is_running
from tuning.tracking.internals import follow_move
from tuning.tracking.mirror import Mirror
from tuning.tracking.tracker import PROBLEM, STOP

SECONDS_BETWEEN_LOOKS = 5
SECONDS_BETWEEN_TRIES = 2
# A pause is at least so many times as long as it took to read the record. That leaves the CPUs to
# the runs.
PAUSE_FACTOR = 50
LAST_TRIES = 3  # to reach the store, once the driver has given an order
NO_FILES = "it takes the figures, but no files such as the report. Check its artifact store: "
OUTDATED = (
    "the store is from an older MLflow. Back it up, and run `mlflow db upgrade URI` with its URI, "
    "such as sqlite:///results/mlflow.db. Then `swarmtune sync` sends it this study"
)


def main() -> None:
    """Follows the record until the driver gives an order, and exits with 0 if MLflow has it all.

    The command line holds the study's folder, the folder of artifacts, and the folder that the
    store's URI is relative to. The last two may be empty. The URI is in `MLFLOW_TRACKING_URI`.
    """
    _, folder, artifacts, store_folder = sys.argv
    if store_folder:
        os.chdir(store_folder)
    orders: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    follower = _Follower(Path(folder), os.environ["MLFLOW_TRACKING_URI"], artifacts, orders)
    order = ""
    tries_left = LAST_TRIES
    while True:
        with suppress(queue.Empty):
            order = orders.get_nowait()
        is_updated = follower.try_to_update(order)
        if order:
            tries_left -= 1
            if is_updated or tries_left == 0:
                os._exit(follower.exit_status())  # an orderly exit of MLflow takes a second
        with suppress(queue.Empty):
            order = orders.get(timeout=follower.seconds_to_next_update())


class _Follower:
    """Keeps a mirror of one record in one store, and makes a new mirror after any error."""

    def __init__(self, folder: Path, uri: str, artifacts: str, orders: queue.Queue[str]) -> None:
        self._folder = folder
        self._uri = uri
        self._artifacts = artifacts
        self._orders = orders
        self._mirror: Mirror | None = None
        # Two writers of one study in one store would each create its runs.
        store_digest = hashlib.sha256(os.fsencode(uri + artifacts)).hexdigest()[:8]
        self._lock = FileLock(folder / f".mlflow-{store_digest}.lock")

    def try_to_update(self, order: str) -> bool:
        """Updates the store, and tells whether that worked. The driver hears of any problem."""
        try:
            if self._mirror is None:
                self._mirror = self._new_mirror()
            self._update(self._mirror, order)
        except Exception as error:
            problem = str(error)
            if "out-of-date database schema" in problem:
                problem = OUTDATED
            _say_problem(problem)
            self._mirror = None  # what it believes about the store may now be wrong
            return False
        return True

    def seconds_to_next_update(self) -> float:
        if self._mirror is None:
            return SECONDS_BETWEEN_TRIES
        return max(SECONDS_BETWEEN_LOOKS, PAUSE_FACTOR * self._mirror.reading_seconds)

    def exit_status(self) -> int:
        if self._mirror is None or self._mirror.refusal:
            return 1
        return 0

    def _new_mirror(self) -> Mirror:
        # MLflow needs a current folder, and Ray deletes that of a job.
        is_current_folder_deleted = os.stat(".").st_nlink == 0
        if is_current_folder_deleted:
            os.chdir(self._folder)
        self._take_lock()
        if self._uri.startswith("sqlite:"):
            _prepare_sqlite_store(self._uri, Path(self._artifacts))
        return Mirror(MlflowClient(self._uri), self._folder, self._artifacts, _say)

    def _take_lock(self) -> None:
        try:
            if not self._lock.is_locked:
                self._lock.acquire(timeout=5)
        except Timeout:
            raise RuntimeError("another swarmtune is already copying this study there") from None
        except OSError:
            pass  # a read-only folder, in which no study runs

    def _update(self, mirror: Mirror, order: str) -> None:
        if order == STOP:
            mirror.interrupt()
        else:
            mirror.update(go_on=self._may_go_on, is_last=bool(order))
            if order and not is_running(self._folder):
                mirror.interrupt()
        if mirror.refusal:
            _say_problem(f"{NO_FILES}{mirror.refusal}")

    def _may_go_on(self) -> bool:
        return STOP not in self._orders.queue


def _say(*words: str) -> None:
    with suppress(BrokenPipeError):
        print(*words, flush=True)


def _say_problem(text: str) -> None:
    one_line = " ".join(text.split())
    _say(PROBLEM, one_line[:400])


def _listen(orders: queue.Queue[str]) -> None:
    for line in sys.stdin:
        orders.put(line.strip())
    orders.put(STOP)  # the driver is gone
    time.sleep(2)
    os._exit(1)


def _prepare_sqlite_store(uri: str, artifacts: Path) -> None:
    file = Path(make_url(uri).database or "").absolute()
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if file.exists():
            follow_move(file, artifacts)
        else:
            _create_sqlite_store(file)


def _create_sqlite_store(file: Path) -> None:
    """Builds the store aside, since one that was left half built never opens again."""
    prefix = f".{file.name}-"
    for leftover in file.parent.glob(f"{glob.escape(prefix)}*/"):  # of a process that was killed
        shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, dir=file.parent) as scratch:
        draft = Path(scratch, f"{uuid.uuid4().hex}.db")  # MLflow remembers each address
        with chdir(scratch):
            MlflowClient(f"sqlite:///{draft.name}").search_experiments()
        draft.replace(file)
