"""Makes a run by starting a program, and reads its value from what it prints."""

import os
import shlex
import signal
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

from solvers.parameters import Params
from tuning.objectives.reading import hopeless
from tuning.runs.curve import Curve, GrowingCurve, Hopeless
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure, wrong_answer
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.command.curve_lines import CurveLines
from tuning.targets.command.output import OutputFormat
from tuning.targets.command.printed import refuse_unread_denial
from tuning.targets.command.program import TAIL_BYTES, FinishedProgram, run_program
from tuning.targets.command.template import Template, field_values, fill
from tuning.targets.evaluator import Evaluator
from tuning.targets.processor_time import processor_seconds
from tuning.targets.task import Task

# An ablation's runs never go on beside those of the stage whose place they share.
_PLACE_OF_STAGE = {
    "tune": 0,
    "runoff": 1,
    "confirm": 2,
    "test": 3,
    "order": 1,
    "path": 2,
    "fewest": 3,
}


@dataclass
class CommandEvaluator(Evaluator):
    """Makes the runs of a user's command.

    Attributes:
        template: the command, with a field for each value of a run.
        output: how its output is read.
        fields: the field of each parameter.
        shipped: the words of the command that are full paths of files that travel with it.
        folder: the folder in which it runs.
        bundle: the user's files that it needs.
        verbose: whether to print each call, and the program's output.
        cutoff_digits: the decimals to which a cap is rounded up, if the program takes only few.
        scorer: a second program, which runs after the command and prints the value.
    """

    template: Template
    output: OutputFormat
    fields: dict[str, str]
    shipped: list[str]
    folder: str
    bundle: Bundle
    verbose: bool
    cutoff_digits: int | None = None
    scorer: Template = ()

    def set_up(self, scratch: str) -> None:
        """Unpacks the command's files into `scratch`, and moves this process to its folder."""
        self._scratch = scratch
        self.bundle.unpack(scratch)
        folder = self.bundle.folder(self.folder)
        os.chdir(folder)
        os.environ["PWD"] = folder  # as a shell would

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        """Unpacks the instance's files, if they have travelled."""
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        """Runs the command and then its scorer, if it has one. Only the command is timed."""
        values = self._field_values(instance, task)
        words = self._words(self.template, values, instance)
        clock = processor_seconds if task.reader.on_processor else time.perf_counter
        started = clock()
        curve = GrowingCurve(task.limits.envelope)
        try:
            command = run_program(words, self.output.joins_streams, CurveLines(curve))
        except Hopeless:
            return hopeless(curve.points, clock() - started)
        except Unreadable as error:
            return failure(f"the command {error}", clock() - started)
        seconds = clock() - started
        self._show(command.errors, command.output)
        if not self.scorer or command.exit_status != 0:
            return self._outcome("command", command, task, seconds, curve.points)

        words = self._words(self.scorer, values, instance)
        scorer = run_program(words, self.output.joins_streams)
        self._show(scorer.errors, scorer.output)
        if scorer.exit_status == 0 and not scorer.output.strip():
            return _failure("the scorer printed nothing", scorer, seconds)
        if self.output.joins_streams:  # irace has the command print the time
            scorer = scorer._replace(output=scorer.output + b"\n" + command.output)
        return self._outcome("scorer", scorer, task, seconds, curve.points, bytes(command.output))

    def _field_values(self, instance: PackedInstance, task: Task) -> Params:
        cutoff = task.reader.cutoff_to_tell(task.limits, self.cutoff_digits)
        limits = task.limits._replace(target=None, cutoff=cutoff)
        return {
            "seed": task.seed,
            "instance": instance.locate(self._scratch),
            "configuration": task.configuration,
            "instance_number": task.instance + 1,
            "run": run_number(task),
            **limits.given(),
            **field_values(task.params, self.fields),
        }

    def _words(self, template: Template, values: Params, instance: PackedInstance) -> list[str]:
        words = []
        for word in fill(template, values, instance.arguments):
            if word in self.shipped:
                word = self.bundle.place(word)
            words.append(word)
        self._show(os.fsencode(f"$ {shlex.join(words)}"))
        return words

    def _outcome(
        self,
        role: str,
        program: FinishedProgram,
        task: Task,
        seconds: float,
        curve: Curve,
        before: bytes = b"",
    ) -> Outcome:
        """Reads a run's outcome from its last program.

        Args:
            role: "command" or "scorer".
            program: that program.
            task: the run.
            seconds: how long the command took.
            curve: the points that the command has printed.
            before: all that the command has printed, if a scorer came after it.
        """
        try:
            if program.exit_status > 0 and self._says_wrong(program, task):
                return wrong_answer(seconds)  # a checker may also say so by its exit status
            self._check_exit_status(program.exit_status)
            printed: object = {}  # a curve alone says enough
            if program.output.strip() or not curve:
                printed = self._printed(program, task)
            if self.output.revise:
                printed = self.output.revise(printed, task.reader, task.limits)
            if self.output.has_figures and not task.reader.is_wrong(printed):
                figures = printed if isinstance(printed, dict) else {}
                unread = [claim for claim in task.reader.claims if claim not in figures]
                refuse_unread_denial(bytes(program.output), unread, "standard output")
                refuse_unread_denial(bytes(program.errors), unread, "standard error")
                refuse_unread_denial(before, unread, "the command's own output")
            return task.reader.read(printed, task.limits, seconds, curve)
        except Unreadable as error:
            return _failure(f"the {role} {error}", program, seconds)

    def _printed(self, program: FinishedProgram, task: Task) -> object:
        is_whole = len(program.output) < TAIL_BYTES
        return self.output.read(bytes(program.output), is_whole, task.reader.figures)

    def _says_wrong(self, program: FinishedProgram, task: Task) -> bool:
        with suppress(Unreadable):
            return self.output.has_figures and task.reader.is_wrong(self._printed(program, task))
        return False

    def _check_exit_status(self, status: int) -> None:
        if status < 0:
            raise Unreadable(f"died of signal {-status} ({signal.strsignal(-status)})")
        if status > 0 and not self.output.tells_status:
            raise Unreadable(f"exited with status {status}")

    def _show(self, *texts: bytes | bytearray) -> None:
        if self.verbose:
            sys.stdout.buffer.writelines(text.rstrip() + b"\n" for text in texts if text)
            sys.stdout.flush()


def run_number(task: Task) -> int:
    """Gives the value of the field `{run}`, in which all runs that go on at once differ.

    To fit 31 bits, it repeats after 5,000 blocks.
    """
    turn = task.block % 5000 * 4 + _PLACE_OF_STAGE[task.stage]
    return turn * 100_000 + task.configuration


def _failure(problem: str, program: FinishedProgram, seconds: float) -> Outcome:
    """Gives a failed run, whose message ends in what the program said about it."""
    last_words = program.errors.strip()
    if not last_words and program.exit_status != 0:
        last_words = program.output.strip()
    if last_words:
        problem += f": {last_words.decode(errors='replace')}"
    return failure(problem, seconds)
