"""Makes a run by starting a program, and reads its value from what it prints."""

import errno
import os
import selectors
import shlex
import signal
import sys
import time
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE, Popen
from typing import Any

from instances.errors import InputError
from solvers.parameters import Value
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.command.template import Template, fill
from tuning.targets.evaluator import Evaluator, Outcome, Task, failure
from tuning.targets.values import NoValue, printed

KEPT = 2**16  # bytes, of the end of each stream


@dataclass
class CommandEvaluator(Evaluator):
    template: Template
    values: dict[str, Value | None]  # of every field, before a run sets its own
    shipped: list[str]  # the full paths among the words that travel
    folder: str
    bundle: Bundle
    verbose: bool

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.bundle.unpack(scratch)
        os.chdir(self.bundle.folder(self.folder))

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        own = {"seed": task.seed, "instance": instance.locate(self._scratch)}
        numbers = {"configuration": task.configuration, "instance_number": task.instance + 1}
        values: dict[str, Any] = {**numbers, **self.values, **own, **task.params}
        words = fill(self.template, values, instance.arguments)
        words = [self.bundle.place(word) if word in self.shipped else word for word in words]
        self._show(os.fsencode(f"$ {shlex.join(words)}"))
        started = time.perf_counter()
        with _start(words) as process:
            output, errors = _drain(process)
        seconds = time.perf_counter() - started
        self._show(errors, output)
        try:
            if (status := process.returncode) < 0:
                raise NoValue(f"died of signal {-status} ({signal.strsignal(-status)})")
            if status:
                raise NoValue(f"exited with status {status}")
            return Outcome("ok", printed(bytes(output), len(output) < KEPT), None, seconds)
        except NoValue as error:
            said = (errors.strip() or (output.strip() if status else b"")).decode(errors="replace")
            return failure(f"the command {error}" + f": {said}" * bool(said), seconds)

    def _show(self, *parts: bytes | bytearray) -> None:
        if self.verbose:
            sys.stdout.buffer.writelines(part.rstrip() + b"\n" for part in parts if part)
            sys.stdout.flush()


def _start(words: list[str]) -> Popen[bytes]:
    streams: Any = {"stdin": DEVNULL, "stdout": PIPE, "stderr": PIPE}
    try:
        return Popen(words, **streams)
    except OSError as error:
        if error.errno == errno.ENOEXEC and "/" in words[0] and _is_text(words[0]):
            return Popen(["/bin/sh", *words], **streams)  # a script with no #! line
        if error.errno in (errno.ENOENT, errno.EACCES, errno.ENOEXEC):
            cause = f"cannot start {words[0]}: {error.strerror}"
            raise OSError(f"{cause}. Is it, or what its #! line names, installed there?") from None
        if error.errno == errno.E2BIG:
            raise InputError("the command is too long for this system.") from None
        raise


def _is_text(path: str) -> bool:
    with open(path, "rb") as file:
        return b"\0" not in file.read(1000)


def _drain(process: Popen[bytes]) -> tuple[bytearray, bytearray]:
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
