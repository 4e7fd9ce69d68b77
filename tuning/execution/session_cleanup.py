"""Ends all that a user's solver started and removes its scratch folder, also if the worker dies."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress

import psutil


class SessionCleanup:
    """Starts a process that cleans up once its input closes: on `run`, or when this process dies.

    Args:
        session: the id of the operating system's session in which the solver runs.

    Attributes:
        folder: a new scratch folder for the solver.
    """

    def __init__(self, session: int) -> None:
        self.folder = tempfile.mkdtemp(prefix="swarmtune-")
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(session), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def run(self) -> None:
        """Cleans up now, and waits until that is done."""
        self._process.communicate()


def _kill_session(session: int) -> None:
    """Kills the session's processes and their descendants, which may have left the session."""
    processes: set[psutil.Process] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session:
                processes |= {process, *process.children(recursive=True)}
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _main() -> None:
    _, session, folder = sys.argv
    # Ray kills a worker's children along with it, so an orphan does the work.
    is_parent = os.fork() != 0
    if is_parent:
        return
    sys.stdin.read()
    for _ in range(2):  # a process may have been started during the first round
        _kill_session(int(session))
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main()
