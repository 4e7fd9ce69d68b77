"""Ends all that a user's solver started and removes its scratch folder, also if the worker dies."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress

import psutil


class SessionCleanup:
    def __init__(self, session: int) -> None:
        self.folder = tempfile.mkdtemp(prefix="swarmtune-")
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(session), self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def run(self) -> None:
        self._process.communicate()


def _kill(session: int) -> None:
    """A process may have left the session, but not its parents."""
    found: set[psutil.Process] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session:
                found |= {process, *process.children(recursive=True)}
    for process in found:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__" and not os.fork():  # Ray kills a worker's children along with it
    sys.stdin.read()
    for _ in range(2):  # one may have been started during the first
        _kill(int(sys.argv[1]))
    shutil.rmtree(sys.argv[2], ignore_errors=True)
