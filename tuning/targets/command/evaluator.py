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

from solvers.parameters import Params
from swarmtune.errors import InputError
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.command.output import Output
from tuning.targets.command.template import Template, field_values, fill
from tuning.targets.evaluator import Evaluator
from tuning.targets.processor_time import processor_seconds
from tuning.targets.task import Task

TAIL = 2**16  # bytes, of the end of each stream

# An ablation's runs never go on beside those of the stage whose place they share.
_STAGES = {"tune": 0, "runoff": 1, "confirm": 2, "test": 3} | {"order": 1, "path": 2, "fewest": 3}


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
    cutoff_digits: int | None = None
    scorer: Template = ()  # a second program, which prints the value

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
            **self._limits(task),
            **field_values(task.params, self.fields),
        }
        words = self._words(self.template, values, instance)
        clock = processor_seconds if task.reader.on_processor else time.perf_counter
        started = clock()
        with _start(words, self.output.joins_streams) as process:
            output, errors = _drain(process)
        seconds = clock() - started
        self._show(errors, output)
        status, who = process.returncode, "command"
        try:
            if self.scorer and not status:
                earlier, who = output, "scorer"
                words = self._words(self.scorer, values, instance)
                with _start(words, self.output.joins_streams) as process:
                    output, errors = _drain(process)
                self._show(errors, output)
                if not (status := process.returncode) and not output.strip():
                    raise Unreadable("printed nothing")
                output += b"\n" + earlier if self.output.joins_streams else b""  # irace's time
            if status < 0:
                raise Unreadable(f"died of signal {-status} ({signal.strsignal(-status)})")
            if status and not self.output.tells_status:
                raise Unreadable(f"exited with status {status}")
            return task.reader.read(self._read(bytes(output), task), task.limits, seconds)
        except Unreadable as error:
            said = (errors.strip() or (output.strip() if status else b"")).decode(errors="replace")
            return failure(f"the {who} {error}" + f": {said}" * bool(said), seconds)

    def _words(self, template: Template, values: Params, instance: PackedInstance) -> list[str]:
        words = fill(template, values, instance.arguments)
        words = [self.bundle.place(word) if word in self.shipped else word for word in words]
        self._show(os.fsencode(f"$ {shlex.join(words)}"))
        return words

    def _limits(self, task: Task) -> Params:
        cutoff = task.reader.cutoff_to_tell(task.limits, self.cutoff_digits)
        return task.limits._replace(target=None, cutoff=cutoff).given()

    def _read(self, output: bytes, task: Task) -> object:
        return self.output.read(output, len(output) < TAIL, task.reader.figures)

    def _show(self, *parts: bytes | bytearray) -> None:
        if self.verbose:
            sys.stdout.buffer.writelines(part.rstrip() + b"\n" for part in parts if part)
            sys.stdout.flush()


def run_number(task: Task) -> int:
    """Runs that go on at once differ in it. To fit 31 bits, it repeats after 5,000 blocks."""
    turn = task.block % 5000 * 4 + _STAGES[task.stage]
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
                key.data.extend(part := os.read(key.fd, TAIL))
                del key.data[:-TAIL]
                if not part:
                    selector.unregister(key.fileobj)
    return ends
