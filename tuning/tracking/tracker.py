"""The driver's end of the tracking process. Nothing that MLflow does can hold up a run."""

import logging
import math
import os
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tuning.storage.folder import reading
from tuning.tracking.store import Store, spawn

PATIENCE = 60  # seconds without progress, at the end of a study, before we stop waiting

_log = logging.getLogger("swarmtune")


@contextmanager
def tracking(folder: Path, store: Store, deadline: float = math.inf) -> Iterator[None]:
    """Mirrors the record while the body runs, and catches up at its end, until `deadline` by
    `time.monotonic`."""
    tracker = _Tracker(folder, store)
    try:
        try:
            yield
        except BaseException:
            tracker.stop()
            raise
        if not tracker.finish(deadline):
            _log.info(
                "MLflow lacks some of this study. To send the rest, run the same command again, "
                "or `swarmtune sync` on its folder."
            )
    finally:
        tracker.close()


def synchronize(folder: Path, store: Store) -> None:
    with reading(folder):  # a wrong folder is the user's to hear of, not the tracking process's
        pass
    with closing(_Tracker(folder, store, warns=False)) as tracker:
        if not tracker.finish():
            cause = tracker.problem or f"it has not answered for {PATIENCE} s"
            raise RuntimeError(f"cannot write to MLflow: {cause}")


class _Tracker:
    def __init__(self, folder: Path, store: Store, warns: bool = True) -> None:
        # The process tries again by itself, after a look at what the store has: a blind retry
        # could create a run twice. The URI may hold a password, so it is no argument.
        impatient = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
        variables = impatient | dict(os.environ) | {"MLFLOW_TRACKING_URI": store.uri}
        self._process = spawn(
            "tuning.tracking.process",
            [str(folder.absolute()), store.artifacts, str(store.folder or "")],
            variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._heard = time.monotonic()
        self.problem = ""
        self._warns = warns
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def finish(self, deadline: float = math.inf) -> bool:
        """Whether the store has caught up."""
        self._tell("finish")
        self._heard = time.monotonic()
        if (
            not self._ends_within(min(5, max(deadline - self._heard, 0)))
            and self._heard + 5 < deadline
        ):
            _log.info("Waiting for MLflow to catch up. The record is whole, so Ctrl-C is safe.")
        while time.monotonic() < min(self._heard + PATIENCE, deadline) and not self._ends_within(
            0.5
        ):
            pass
        self._listener.join(1 if self._process.poll() is not None else 0)
        return self._process.poll() == 0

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
                continue
            self.problem = line.removeprefix("problem ").strip()
            if self._warns:
                self._warns = False
                _log.warning("Cannot write to MLflow; the study goes on. (%s)", self.problem)
