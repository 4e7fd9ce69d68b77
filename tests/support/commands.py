"""Runs the `swarmtune` command, here or as a process, and watches what it starts."""

import io
import logging
import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, chdir, contextmanager, nullcontext, suppress
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import psutil
import pytest

from tuning.cli import main

SWARMTUNE = str(Path(sys.executable).with_name("swarmtune"))
RECORD_ONLY = {"SWARMTUNE_TEST_HOOK": str(Path(__file__).parent / "site/record_only.py")}
MARK = "SWARMTUNE_TEST_MARK"


def swarmtune(*words, cwd=None, status=0, env=None):
    """Runs the command in this process, which saves the seconds of its imports.

    Args:
        words: its arguments.
        cwd: the folder that it runs in.
        status: the exit status that it must have.
        env: more environment variables.
    """
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    log = logging.getLogger("swarmtune")
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, env or {}))
        stack.enter_context(chdir(cwd or "."))
        argv = ["swarmtune", *map(str, words)]
        stack.enter_context(patch.multiple(sys, argv=argv, stdout=streams[0], stderr=streams[1]))
        stack.enter_context(patch.multiple(log, handlers=[], propagate=True))
        stack.callback(log.setLevel, log.level)
        for stop in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, stop, signal.getsignal(stop))
        with pytest.raises(SystemExit) as ended:
            main()
    printed = [stream.buffer.getvalue().decode() for stream in streams]
    return _checked(subprocess.CompletedProcess(words, ended.value.code or 0, *printed), status)


def spawned(*words, cwd=None, status=0, env=None):
    """Does what `swarmtune` does, in a process of its own."""
    command = [SWARMTUNE, *map(str, words)]
    env = os.environ | (env or {})
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    return _checked(done, status)


def _checked(done, status):
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def record_only():
    """Leaves out MLflow and the report, which take longer than a small study."""
    with (
        patch("tuning.opening.tracking", lambda *_: nullcontext()),
        patch("tuning.ablating.tracking", lambda *_: nullcontext()),
        patch("tuning.opening.refresh_report"),
    ):
        yield


@contextmanager
def background(*words, cwd=None, before=(), env=None, **streams):
    """Starts the command. `process.family()` lists what is left of it and of all it started."""
    mark = uuid.uuid4().hex
    seen = set()
    process = subprocess.Popen(
        [*before, SWARMTUNE, *map(str, words)],
        cwd=cwd,
        env=os.environ | (env or {}) | {MARK: mark},
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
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
    """Gives the first true answer of `condition`. `what` names it if that never comes."""
    deadline = time.monotonic() + 300
    while True:
        started = time.monotonic()
        if answer := condition():
            return answer
        assert started < deadline, f"gave up waiting for {what}"
        time.sleep(min(0.1 + 4 * (time.monotonic() - started), 2))  # some take long to look at


def results(folder):
    """Gives the table that `swarmtune results` prints."""
    return pd.read_csv(io.StringIO(swarmtune("results", folder).stdout))


def timeless(runs):
    """Drops the columns that depend on the machine."""
    return runs.drop(columns=["seconds", "node"])
