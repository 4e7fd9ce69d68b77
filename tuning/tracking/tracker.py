"""The driver's end of the tracking process. Nothing that MLflow does can hold up a run."""

import logging
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tuning.tracking.store import Store, spawn

PATIENCE = 60  # seconds without progress, at the end of a study, before we stop waiting

_log = logging.getLogger("swarmtune")


@contextmanager
def tracking(folder: Path, store: Store) -> Iterator[None]:
    """Mirrors the record while the body runs, and catches up at its end."""
    tracker = _Tracker(folder, store)
    try:
        try:
            yield
        except BaseException:
            tracker.stop()
            raise
        tracker.finish()
    finally:
        tracker.close()


class _Tracker:
    def __init__(self, folder: Path, store: Store) -> None:
        # The follower retries by itself. The URI may hold a password, so it is no argument.
        impatient = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
        variables = impatient | dict(os.environ) | {"MLFLOW_TRACKING_URI": store.uri}
        self._process = spawn(
            "tuning.tracking.follower",
            [str(folder), store.artifacts],
            variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._heard = time.monotonic()
        self._problem = ""
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def finish(self) -> None:
        self._tell("finish")
        self._heard = time.monotonic()
        if not self._ends_within(5):
            _log.info("Waiting for MLflow to catch up.")
        while not self._ends_within(1) and time.monotonic() - self._heard < PATIENCE:
            pass
        if self._process.poll() != 0:
            _log.warning(
                "MLflow lacks some of this study. The record is whole: run the same command again "
                "to send the rest."
            )

    def stop(self) -> None:
        self._tell("stop")
        self._ends_within(1.5)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()
        with suppress(OSError):
            self._process.__exit__(None, None, None)

    def _tell(self, word: str) -> None:
        with suppress(OSError):
            print(word, file=self._process.stdin, flush=True)

    def _ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is not None

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            if not line.startswith("problem "):
                self._heard = time.monotonic()
            elif not self._problem:
                self._problem = line.removeprefix("problem ").strip()
                _log.warning("Cannot write to MLflow; the study goes on. (%s)", self._problem)
