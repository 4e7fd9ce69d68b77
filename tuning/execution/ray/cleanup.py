"""A small process that clears away a private Ray once the driver has ended, however it ended.

Ray's agents outlive a killed driver by a minute, and nothing would remove its folder.
"""

import select
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def cleaned_up(folder: Path) -> Iterator[None]:
    """Afterwards the folder is gone, and so is every process that was started with it."""
    # Its input closes when we leave this block or die. Ctrl-C must not reach it first.
    command = [sys.executable, "-P", __file__, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _started_with(folder: str, candidates: list[psutil.Process]) -> set[psutil.Process]:
    found = set()
    for process in candidates:
        with suppress(psutil.Error):
            if any(f"={folder}" in word for word in process.cmdline()):
                found |= {process, *process.children(recursive=True)}
    return found


def _pause(age: float) -> float:
    """Between two looks. Ray starts its agents within seconds, and each look costs the runs."""
    return max(age / 20, 0.1) if age < 10 else age / 3


def _main(folder: str) -> None:
    driver, born, known = psutil.Process().parent(), time.monotonic(), set()
    # The agents soon erase their arguments, so they are noted while their parent lives.
    while driver and not select.select([sys.stdin], [], [], _pause(time.monotonic() - born))[0]:
        with suppress(psutil.Error):
            known |= _started_with(folder, driver.children())
    for process in known | _started_with(folder, list(psutil.process_iter())):
        with suppress(psutil.Error):
            process.kill()
    for _ in range(2):  # a dying process may still add a log file
        time.sleep(0.05)
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(sys.argv[1])
