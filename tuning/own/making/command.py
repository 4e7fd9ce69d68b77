"""Makes a run by starting a program, and reads its value from what it prints."""

import errno
import os
import selectors
import shlex
import signal
import subprocess
import time
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError
from solvers.parameters import Value
from tuning.own.making.parcels import PackedInstance, Parcel
from tuning.own.making.templates import Template, fill
from tuning.own.making.values import NoValue, printed
from tuning.workers.task import Ended, Task, failure

KEPT = 2**16  # bytes, of the end of each stream


@dataclass
class Command:
    template: Template
    values: dict[str, Value | None]  # of every field, before a run sets its own
    shipped: list[str]  # the full paths among the words that travel
    folder: str
    parcel: Parcel
    transcript: str | None  # a file for the command and its output

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.parcel.unpack(scratch)
        self.parcel.enter(self.folder)

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.here(self._scratch)

    def make(self, instance: PackedInstance, task: Task) -> Ended:
        own = {"seed": task.seed, "instance": instance.here(self._scratch)}
        numbers = {"configuration": task.configuration, "instance_number": task.instance + 1}
        values: dict[str, Any] = {**numbers, **self.values, **own, **task.params}
        words = fill(self.template, values, instance.arguments)
        words = [self.parcel.place(word) if word in self.shipped else word for word in words]
        self._note(os.fsencode(f"$ {shlex.join(words)}"))
        started = time.perf_counter()
        with _start(words) as process:
            output, errors = _drain(process)
        seconds = time.perf_counter() - started
        self._note(errors, output)
        try:
            if (status := process.returncode) < 0:
                raise NoValue(f"died of signal {-status} ({signal.strsignal(-status)})")
            if status:
                raise NoValue(f"exited with status {status}")
            return Ended("ok", printed(bytes(output), len(output) < KEPT), None, seconds)
        except NoValue as error:
            said = (errors.strip() or (output.strip() if status else b"")).decode(errors="replace")
            return failure(f"the command {error}" + f": {said}" * bool(said), seconds)

    def _note(self, *parts: bytes | bytearray) -> None:
        if self.transcript:
            with open(self.transcript, "ab") as file:
                file.writelines(part.rstrip() + b"\n" for part in parts if part)


def _start(words: list[str]) -> "subprocess.Popen[bytes]":
    streams: Any = {
        "stdin": subprocess.DEVNULL,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
    }
    try:
        return subprocess.Popen(words, **streams)
    except OSError as error:
        if error.errno == errno.ENOEXEC and "/" in words[0] and _is_text(words[0]):
            return subprocess.Popen(["/bin/sh", *words], **streams)  # a script with no #! line
        if error.errno in (errno.ENOENT, errno.EACCES, errno.ENOEXEC):
            cause = f"cannot start {words[0]}: {error.strerror}"
            raise OSError(f"{cause}. Is it, or what its #! line names, installed there?") from None
        if error.errno == errno.E2BIG:
            raise InputError("the command is too long for this system.") from None
        raise


def _is_text(path: str) -> bool:
    with open(path, "rb") as file:
        return b"\0" not in file.read(1000)


def _drain(process: "subprocess.Popen[bytes]") -> tuple[bytearray, bytearray]:
    """Until the process ends. One that it left in the background may hold the pipes for longer."""
    ends = bytearray(), bytearray()
    with selectors.PollSelector() as selector:
        for stream, end in zip((process.stdout, process.stderr), ends, strict=True):
            selector.register(stream, selectors.EVENT_READ, end)  # type: ignore[arg-type]
        last_reads = 20  # more than a pipe holds
        while selector.get_map() and last_reads:
            has_ended = process.poll() is not None
            last_reads -= has_ended
            for key, _ in selector.select(0 if has_ended else 0.05):
                key.data.extend(part := os.read(key.fd, KEPT))
                del key.data[:-KEPT]
                if not part:
                    selector.unregister(key.fileobj)
    return ends
