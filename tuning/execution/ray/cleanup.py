"""A small process that clears away a private Ray once the driver has ended, however it ended.

Ray's agents outlive a killed driver by a minute, and nothing would remove its folder.
"""

import select
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def cleaned_up(folder: Path) -> Iterator[None]:
    """After the block, removes a folder and kills every process that was started with it.

    Args:
        folder: a private Ray's folder, which its processes have among their arguments.
    """
    # Its input closes when we leave this block or die. Ctrl-C must not reach it first.
    command = [sys.executable, "-P", __file__, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _started_with(folder: str, candidates: Iterable[psutil.Process]) -> set[psutil.Process]:
    """Gives the candidates that have the folder in an option, and all their descendants."""
    processes = set()
    for process in candidates:
        with suppress(psutil.Error):
            if any(f"={folder}" in word for word in process.cmdline()):
                processes |= {process, *process.children(recursive=True)}
    return processes


def _seconds_to_next_look(age: float) -> float:
    # Ray starts its agents within seconds, and each look takes processor time from the runs.
    if age < 10:
        return max(age / 20, 0.1)
    return age / 3


def _input_closes_within(seconds: float) -> bool:
    readable, _, _ = select.select([sys.stdin], [], [], seconds)
    return bool(readable)


def _watch_driver(folder: str) -> set[psutil.Process]:
    """Waits until the driver is done with Ray, and gives the processes of Ray that it had."""
    driver = psutil.Process().parent()
    if driver is None:
        return set()
    started = time.monotonic()
    processes = set()
    # The agents soon erase their arguments, so they are noted while their parent lives.
    while not _input_closes_within(_seconds_to_next_look(time.monotonic() - started)):
        with suppress(psutil.Error):
            processes |= _started_with(folder, driver.children())
    return processes


def _main(folder: str) -> None:
    processes = _watch_driver(folder)
    processes |= _started_with(folder, list(psutil.process_iter()))
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    for _ in range(2):  # a dying process may still add a log file
        time.sleep(0.05)
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main(sys.argv[1])
