"""Makes a run by a profile."""

import traceback
from dataclasses import dataclass
from typing import ClassVar

from solvers.parameters import Params
from swarmtune.errors import InputError
from tuning.runs.figures import Unreadable
from tuning.runs.outcome import Outcome, failure
from tuning.targets.bundle import Bundle, PackedInstance
from tuning.targets.clock import Clock
from tuning.targets.errors import described
from tuning.targets.evaluator import Evaluator
from tuning.targets.profile.loading import Source, installed_version, load
from tuning.targets.task import Task


@dataclass
class ProfileEvaluator(Evaluator):
    """Makes the runs of a solver that has a profile.

    Attributes:
        source: where the profile is.
        version: that of the driver's solver.
        implicit: the values that the solver need not be told.
        bundle: the user's files that the profile needs.
        verbose: whether to print each call.
    """

    warms_up: ClassVar[bool] = True
    keeps_state: ClassVar[bool] = True

    source: Source
    version: str
    implicit: Params
    bundle: Bundle
    verbose: bool

    def set_up(self, scratch: str) -> None:
        self._scratch = scratch
        self.bundle.unpack(scratch)
        source = self.source
        if source.file:
            source = source._replace(file=self.bundle.place(source.file))
        self._profile = load(source)
        version = installed_version(self._profile)
        if version != self.version:
            raise InputError(
                f"it has {self._profile.name} {version}, and the study {self.version}. Install the "
                "same on every node."
            )

    def prepare(self, instance: PackedInstance, task: Task) -> None:
        instance.locate(self._scratch)

    def evaluate(self, instance: PackedInstance, task: Task) -> Outcome:
        limits = task.reader.as_search_limit(task.limits)
        if task.limits.seconds:
            limits["seconds"] = min(task.limits.seconds, limits.get("seconds", task.limits.seconds))
        options = explicit(task.params, self.implicit)
        arguments = (options, instance.locate(self._scratch), task.seed, limits)
        if self.verbose:
            print(f">>> {self._profile.name}{arguments}", flush=True)
        clock = Clock()
        try:
            with clock:
                figures = self._profile.solve(*arguments)
            return task.reader.read(figures, task.limits, clock.processor_seconds)
        except Unreadable as error:
            return failure(f"the profile {error}", clock.processor_seconds)
        except Exception as error:
            if self.verbose:
                traceback.print_exc()
            return failure(described(error), clock.processor_seconds)


def explicit(params: Params, implicit: Params) -> Params:
    """Gives the part of a configuration that the solver has to be told."""
    return {name: value for name, value in params.items() if (name, value) not in implicit.items()}
