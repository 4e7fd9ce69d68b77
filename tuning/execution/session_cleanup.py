"""Ends all that a user's solver started and removes its scratch folder, also if the worker dies."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress

import psutil

# It marks all that a runner starts. A daemon that outlives its runner is known by nothing else.
MARK_VARIABLE = "SWARMTUNE_SCRATCH"


class SessionCleanup:
    """Starts a process that cleans up once its input closes: on `run`, or when this process dies.

    Args:
        session: the id of the operating system's session in which the solver runs.
        folder: the solver's scratch folder.
    """

    def __init__(self, session: int, folder: str) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(session), folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def run(self) -> None:
        """Cleans up now, and waits until that is done."""
        self._process.communicate()


def _kill_session(session: int, folder: str) -> None:
    """Kills the processes that are in the session or have its mark, and their descendants."""
    processes: set[psutil.Process] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session or process.environ().get(MARK_VARIABLE) == folder:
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
        _kill_session(int(session), folder)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main()
