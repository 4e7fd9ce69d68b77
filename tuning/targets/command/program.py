"""Runs a program, and keeps the end of what it prints."""

import errno
import os
import selectors
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from typing import Any, NamedTuple

from swarmtune.errors import InputError
from tuning.runs.curve import Hopeless
from tuning.runs.figures import Unreadable

TAIL_BYTES = 2**16  # so much is kept of the end of each stream

_POLL_SECONDS = 0.05  # between two checks that a silent program lives
_READS_AFTER_EXIT = 20  # they take more than a pipe holds

Sieve = Callable[[bytes], bytes]


class FinishedProgram(NamedTuple):
    """Holds what a program has left.

    Attributes:
        exit_status: it is negative if a signal ended the program.
        output: the end of its standard output.
        errors: the end of its standard error.
    """

    exit_status: int
    output: bytearray
    errors: bytearray


def run_program(words: list[str], joins_streams: bool, sieve: Sieve = bytes) -> FinishedProgram:
    """Runs a program until it ends.

    Args:
        words: the program and its arguments.
        joins_streams: whether its standard error becomes part of its output.
        sieve: gives what is to be kept of each chunk of its output, and last gets an empty one.
            What it raises ends the program.

    Raises:
        OSError: if it cannot be started.
        InputError: if the command is too long.
    """
    with _start(words, joins_streams) as process:
        try:
            output, errors = _read_tails(process, sieve)
        except (Hopeless, Unreadable):
            process.kill()  # its own children end as any run's leftovers do
            raise
    return FinishedProgram(process.returncode, output, errors)


def _start(words: list[str], joins_streams: bool) -> Popen[bytes]:
    program = words[0]
    streams: Any = {"stdin": DEVNULL, "stdout": PIPE, "stderr": PIPE}
    if joins_streams:
        streams["stderr"] = STDOUT
    try:
        return Popen(words, **streams)
    except OSError as error:
        if error.errno == errno.ENOEXEC and "/" in program and _is_text(program):
            return Popen(["/bin/sh", *words], **streams)  # a script with no #! line
        if error.errno in (errno.ENOENT, errno.EACCES, errno.ENOEXEC):
            cause = f"cannot start {program}: {error.strerror}"
            raise OSError(f"{cause}. Is it, or what its #! line names, installed there?") from None
        if error.errno == errno.E2BIG:
            raise InputError("the command is too long for this system.") from None
        raise


def _is_text(path: str) -> bool:
    with open(path, "rb") as file:
        return b"\0" not in file.read(1000)


def _read_tails(process: Popen[bytes], sieve: Sieve) -> tuple[bytearray, bytearray]:
    """Gives the ends of a process's standard output and standard error.

    It reads only until the process ends, since one that is left in the background may hold the
    pipes for longer.
    """
    output = bytearray()
    errors = bytearray()
    with selectors.PollSelector() as selector:
        for stream, kept in ((process.stdout, (output, sieve)), (process.stderr, (errors, bytes))):
            if stream:
                selector.register(stream, selectors.EVENT_READ, data=kept)
        reads_left = _READS_AFTER_EXIT
        while selector.get_map() and reads_left:
            if process.poll() is None:
                _read_once(selector, _POLL_SECONDS)
                _reap_orphans(process)
            else:
                _read_once(selector, 0)
                reads_left -= 1
    output.extend(sieve(b""))  # its end may not have been read
    return output, errors


def _reap_orphans(program: Popen[bytes]) -> None:
    """Waits for the daemons that have ended, which a runner adopts.

    Until then they seem to live, and a script that stops its own server would wait for ever.
    """
    if not hasattr(os, "waitid"):
        return
    with suppress(ChildProcessError):
        while ended := os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            if ended.si_pid == program.pid:
                return
            os.waitpid(ended.si_pid, 0)


def _read_once(selector: selectors.BaseSelector, wait_seconds: float) -> None:
    """Adds what each stream holds to its tail, and stops watching a stream that has ended."""
    for stream, _events in selector.select(wait_seconds):
        chunk = os.read(stream.fd, TAIL_BYTES)
        tail, sieve = stream.data
        tail.extend(sieve(chunk))
        del tail[:-TAIL_BYTES]
        if not chunk:
            selector.unregister(stream.fileobj)
