"""The tracking process: it follows a record and keeps MLflow up to date with it.

It reads orders from the driver, and writes a line for each step or problem.
"""

import os
import queue
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout
from mlflow import MlflowClient

from tuning.storage.folder import is_running
from tuning.tracking.followed import digest_of, remember
from tuning.tracking.mirror import Mirror
from tuning.tracking.sqlite_store import SqliteStore
from tuning.tracking.store import Store
from tuning.tracking.tracker import FINISH, LOOK, PROBLEM, STOP

SECONDS_BETWEEN_LOOKS = 2
SECONDS_BETWEEN_TRIES = 2
# A pause is at least so many times as long as it took to read the record. That leaves the CPUs to
# the runs.
PAUSE_FACTOR = 20
LAST_TRIES = 3  # to reach the store, once the driver has given an order
NO_FILES = "it takes the figures, but no files such as the report. Check its artifact store: "
OUTDATED = (
    "the store is from an older MLflow. Back it up, and run `mlflow db upgrade URI` with its URI, "
    "such as sqlite:///results/mlflow.db. Then `swarmtune sync` sends it this study"
)


def main() -> None:
    """Follows the record until the driver gives a last order. Exits with 0 if MLflow has it all.

    The command line holds the study's folder, and then the fields of the `Store` after its URI.
    Those may be empty. The URI is in `MLFLOW_TRACKING_URI`.
    """
    _, folder, artifacts, store_folder, experiment = sys.argv
    if store_folder:
        os.chdir(store_folder)
    store = Store(os.environ["MLFLOW_TRACKING_URI"], artifacts, Path.cwd(), experiment)
    orders: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    follower = _Follower(Path(folder), store, orders)
    order = _next_order(orders, "", 0)
    tries_left = LAST_TRIES
    while True:
        is_updated = follower.try_to_update(order)
        if order:
            tries_left -= 1
            if is_updated or tries_left == 0:
                os._exit(follower.close())  # an orderly exit of MLflow takes a second
        order = _next_order(orders, order, follower.seconds_to_next_update())


def _next_order(orders: queue.Queue[str], order: str, seconds: float) -> str:
    """Waits for the driver, and gives its last order so far. `LOOK` only ends the wait."""
    with suppress(queue.Empty):
        while True:
            given = orders.get(timeout=seconds)
            seconds = 0
            if given != LOOK:
                order = given
    return order


class _Follower:
    """Keeps a mirror of one record in one store, and makes a new mirror after any error."""

    def __init__(self, folder: Path, store: Store, orders: queue.Queue[str]) -> None:
        self._folder = folder
        self._store = store
        self._orders = orders
        self._mirror: Mirror | None = None
        self._sqlite: SqliteStore | None = None
        # Two writers of one study in one store would each create its runs.
        self._lock = FileLock(folder / f".mlflow-{digest_of(store)}.lock")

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

    def close(self) -> int:
        """Lets go of the store, and gives the exit status."""
        if self._sqlite:
            self._sqlite.close()
        if self._mirror is None or self._mirror.refusal:
            return 1
        return 0

    def _new_mirror(self) -> Mirror:
        # MLflow needs a current folder, and Ray deletes that of a job.
        is_current_folder_deleted = os.stat(".").st_nlink == 0
        if is_current_folder_deleted:
            os.chdir(self._folder)
        self._take_lock()
        store = self._store
        if store.uri.startswith("sqlite:"):
            self._sqlite = self._sqlite or SqliteStore(store.uri, Path(store.artifacts))
            self._sqlite.prepare()
        client = MlflowClient(store.uri)
        mirror = Mirror(client, self._folder, store.artifacts, _say, store.experiment)
        remember(self._folder, store)
        return mirror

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
            mirror.update(go_on=self._may_go_on, is_last=bool(order), with_report=order == FINISH)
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
