"""Runs the real `swarmtune` command, and watches what it starts."""

import io
import os
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

SWARMTUNE = str(Path(sys.executable).with_name("swarmtune"))
MARK = "SWARMTUNE_TEST_MARK"


def swarmtune(*words, cwd=None, status=0, env=None, before=()):
    done = subprocess.run(
        [*before, SWARMTUNE, *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def background(*words, cwd=None, before=(), env=None):
    """The running command. `process.family()` lists what is left of it and of all it started."""
    mark, seen = uuid.uuid4().hex, set()
    process = subprocess.Popen(
        [*before, SWARMTUNE, *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}) | {MARK: mark},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    root = psutil.Process(process.pid)

    def family():
        # Ray's workers overwrite their environment, so they are noted while their parents live.
        with suppress(psutil.Error):
            seen.update([root, *root.children(recursive=True)])
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                if other.environ().get(MARK) == mark:
                    seen.add(other)
        return [member for member in seen if is_alive(member)]

    process.family = family
    with process:
        try:
            yield process
        finally:
            for member in family():
                with suppress(psutil.Error):
                    member.kill()


def is_alive(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition, what):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


def results(folder):
    return pd.read_csv(io.StringIO(swarmtune("results", folder).stdout))


def timeless(runs):
    return runs.drop(columns=["seconds", "node"])
