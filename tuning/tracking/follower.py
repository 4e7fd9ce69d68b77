"""The tracking process: it follows a record and keeps MLflow up to date with it.

It reads `finish` or `stop` from the driver, and writes a line for each step or problem.
"""

import os
import queue
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

SECONDS_BETWEEN_LOOKS = 2


def main() -> None:
    folder, artifacts, uri = Path(sys.argv[1]), sys.argv[2], os.environ["MLFLOW_TRACKING_URI"]
    orders: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()
    from mlflow import MlflowClient

    from tuning.tracking.mirror import Mirror

    mirror, order = None, ""
    while True:
        try:
            if mirror is None:
                _create_if_missing(uri)
                mirror = Mirror(MlflowClient(uri), folder, artifacts, lambda: print(flush=True))
            if order == "stop":
                mirror.interrupt()
            else:
                mirror.update()
        except Exception as error:
            print("problem", " ".join(str(error).split())[:300], flush=True)
            mirror = None  # what it believes about the store may now be wrong
        if order:
            os._exit(0 if mirror else 1)  # an orderly exit of MLflow takes a second
        with suppress(queue.Empty):
            order = orders.get(timeout=SECONDS_BETWEEN_LOOKS)


def _listen(orders: queue.Queue[str]) -> None:
    for line in sys.stdin:
        orders.put(line.strip())
    os._exit(1)  # the driver is gone


def _create_if_missing(uri: str) -> None:
    """Builds a new SQLite store aside, since one that was left half built never opens again."""
    from mlflow import MlflowClient
    from sqlalchemy import make_url

    from tuning.tracking.store import local_uri

    if not uri.startswith("sqlite:"):
        return
    file = Path(make_url(uri).database or "")
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if not file.exists():
            with tempfile.TemporaryDirectory(prefix=f".{file.name}-", dir=file.parent) as scratch:
                MlflowClient(local_uri(Path(scratch, file.name))).search_experiments()
                Path(scratch, file.name).replace(file)
