"""The driver's end of the tracking process. Nothing that MLflow does can hold up a run."""

import logging
import math
import os
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from tuning.storage.folder import reading
from tuning.tracking.store import Store, spawn

PATIENCE = 60  # seconds without progress, at the end of a study, before we stop waiting
SILENT_WAIT = 5  # seconds of waiting at the end of a study, before the user is told

# The orders that the tracking process reads, and the first word of a problem that it reports.
LOOK = "look"  # at the record, now
FINISH = "finish"
FINISH_WITHOUT_REPORT = "finish without report"
STOP = "stop"
PROBLEM = "problem"

# The process tries again by itself, after a look at what the store has: a blind retry could create
# a run twice.
_NO_RETRIES = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}

_log = logging.getLogger("swarmtune")


@contextmanager
def tracking(
    folder: Path, store: Store, deadline: float = math.inf, with_report: bool = True
) -> Iterator[Callable[[], None]]:
    """Mirrors the record in MLflow while the block runs, and catches up at its end.

    It gives a function that says that the runs are done. MLflow then catches up while the rest of
    the block runs.

    Args:
        folder: the study's folder.
        store: where the study is mirrored.
        deadline: when to stop waiting for MLflow, as a reading of `time.monotonic`.
        with_report: whether MLflow gets the report, also if the folder lacks it.
    """
    with closing(_Tracker(folder, store)) as tracker:
        try:
            yield tracker.look
        except BaseException:
            tracker.stop()
            raise
        if not tracker.finish(deadline, FINISH if with_report else FINISH_WITHOUT_REPORT):
            _log.info(
                "MLflow lacks some of this study. To send the rest, run the same command again, "
                "or `swarmtune sync` on its folder."
            )


def synchronize(folder: Path, store: Store) -> None:
    """Sends a store all that it lacks of a study.

    Args:
        folder: the study's folder.
        store: where the study is mirrored.

    Raises:
        InputError: if the folder holds no study.
        RuntimeError: if the store cannot be written to.
    """
    with reading(folder):  # a wrong folder is the user's to hear of, not the tracking process's
        pass
    with closing(_Tracker(folder, store, warns=False)) as tracker:
        if not tracker.finish():
            cause = tracker.problem or f"it has not answered for {PATIENCE} s"
            raise RuntimeError(f"cannot write to MLflow: {cause}")


class _Tracker:
    """Starts the tracking process, gives it orders, and listens to what it reports."""

    def __init__(self, folder: Path, store: Store, warns: bool = True) -> None:
        variables = _NO_RETRIES | dict(os.environ)
        variables["MLFLOW_TRACKING_URI"] = store.uri  # it may hold a password, so it is no argument
        self._process = spawn(
            "tuning.tracking.process",
            [str(folder.absolute()), store.artifacts, str(store.folder or ""), store.experiment],
            variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.problem = ""
        self._last_progress = time.monotonic()
        self._warns = warns
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def look(self) -> None:
        """Has the process read the record at once."""
        self._tell(LOOK)

    def finish(self, deadline: float = math.inf, order: str = FINISH) -> bool:
        """Waits while the process makes progress, and tells whether the store has caught up."""
        self._tell(order)
        self._last_progress = time.monotonic()
        seconds_left = max(deadline - self._last_progress, 0)
        has_ended = self._ends_within(min(SILENT_WAIT, seconds_left))
        if not has_ended and self._last_progress + SILENT_WAIT < deadline:
            _log.info("Waiting for MLflow to catch up. The record is whole, so Ctrl-C is safe.")
        while not has_ended and time.monotonic() < min(self._last_progress + PATIENCE, deadline):
            has_ended = self._ends_within(0.5)
        if self._process.poll() is not None:
            self._listener.join(timeout=1)  # its last line may name a problem
        return self._process.poll() == 0

    def stop(self) -> None:
        """Gives the process a moment to mark the study as interrupted."""
        self._tell(STOP)
        self._ends_within(1.5)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._listener.join()
        with suppress(OSError):
            self._process.__exit__(None, None, None)  # closes its pipes

    def _tell(self, order: str) -> None:
        with suppress(OSError):
            print(order, file=self._process.stdin, flush=True)

    def _ends_within(self, seconds: float) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode is not None

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            if not line.startswith(f"{PROBLEM} "):
                self._last_progress = time.monotonic()
                continue
            self.problem = line.removeprefix(f"{PROBLEM} ").strip()
            if self._warns:
                self._warns = False
                _log.warning("Cannot write to MLflow; the study goes on. (%s)", self.problem)
