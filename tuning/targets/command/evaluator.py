"""Makes a run by starting a program, and reads its value from what it prints."""

import errno
import os
import selectors
import shlex
import signal
import sys
import time
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE, STDOUT, Popen
from typing import Any

from instances.errors import InputError
from solvers.parameters import Params
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.command.output import Output
from tuning.targets.command.template import Template, field_values, fill
from tuning.targets.evaluator import Evaluator, Outcome, Task, failure
from tuning.targets.values import NoValue

KEPT = 2**16  # bytes, of the end of each stream

_STAGES = ("tune", "runoff", "confirm", "test")


@dataclass
class CommandEvaluator(Evaluator):
    template: Template
    output: Output
    limits: Params
    fields: dict[str, str]  # of each parameter
    shipped: list[str]  # the full paths among the words that travel
    folder: str
    bundle: Bundle
    verbose: bool

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.bundle.unpack(scratch)
        os.chdir(folder := self.bundle.folder(self.folder))
        os.environ["PWD"] = folder  # as a shell would

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        values: dict[str, Any] = {
            "seed": task.seed,
            "instance": instance.locate(self._scratch),
            "configuration": task.configuration,
            "instance_number": task.instance + 1,
            "run": run_number(task),
            **self.limits,
            **field_values(task.params, self.fields),
        }
        words = fill(self.template, values, instance.arguments)
        words = [self.bundle.place(word) if word in self.shipped else word for word in words]
        self._show(os.fsencode(f"$ {shlex.join(words)}"))
        started = time.perf_counter()
        with _start(words, self.output.joins_streams) as process:
            output, errors = _drain(process)
        seconds = time.perf_counter() - started
        self._show(errors, output)
        try:
            if (status := process.returncode) < 0:
                raise NoValue(f"died of signal {-status} ({signal.strsignal(-status)})")
            if status:
                raise NoValue(f"exited with status {status}")
            return Outcome("ok", self.output.read(bytes(output), len(output) < KEPT), None, seconds)
        except NoValue as error:
            said = (errors.strip() or (output.strip() if status else b"")).decode(errors="replace")
            return failure(f"the command {error}" + f": {said}" * bool(said), seconds)

    def _show(self, *parts: bytes | bytearray) -> None:
        if self.verbose:
            sys.stdout.buffer.writelines(part.rstrip() + b"\n" for part in parts if part)
            sys.stdout.flush()


def run_number(task: Task) -> int:
    """Runs that go on at once differ in it. To fit 31 bits, it repeats after 5,000 blocks."""
    turn = task.block % 5000 * len(_STAGES) + _STAGES.index(task.stage)
    return turn * 100_000 + task.configuration


def _start(words: list[str], joins_streams: bool) -> Popen[bytes]:
    streams: Any = {"stdin": DEVNULL, "stdout": PIPE, "stderr": STDOUT if joins_streams else PIPE}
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
            if stream:
                selector.register(stream, selectors.EVENT_READ, end)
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
