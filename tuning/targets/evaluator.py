"""The side of a target that makes its runs. It imports little, as each timeout starts it anew."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

from solvers.parameters import Params
from swarmtune.errors import InputError, excerpt, listed
from tuning.targets.terms import Terms

MAX_MESSAGE = 2000
OWN_FIGURES = ("value", "evaluations", "seconds")  # that have columns of their own

RunKey = tuple[int, str, int]  # the configuration, the stage and the block


class Task(NamedTuple):
    """A run that is yet to be made."""

    configuration: int
    stage: str
    block: int
    instance: int
    seed: int
    params: Params
    keeps_curve: bool = False
    terms: Terms = Terms()

    @property
    def key(self) -> RunKey:
        return self[:3]


class Outcome(NamedTuple):
    status: str  # ok, failed, timeout or capped
    value: int | float | None = None
    evaluations: int | None = None
    seconds: float | None = None
    message: str | None = None  # only a failure has one; a run that the cutoff ended has none
    curve: Sequence[float] = ()  # the best value after 1, 2, 4 and so on evaluations
    figures: Mapping[str, Any] | None = None  # the solver's others

    def figure(self, name: str) -> Any:
        return getattr(self, name) if name in OWN_FIGURES else (self.figures or {}).get(name)


class CannotTravel(InputError):
    """The solver works only in this process. Its text says why."""


class Evaluator(Protocol):
    """It is pickled on its way to a worker, and so is each `instance`."""

    warms_up: ClassVar[bool] = False  # a process's first run may do what `prepare` cannot

    def set_up(self, scratch: str) -> None:
        """`scratch` is a folder for the files that travelled with it."""
        return

    def prepare(self, instance: Any, task: Task) -> None:
        """All that the timeout leaves out."""

    def evaluate(self, instance: Any, task: Task) -> Outcome:
        """An OSError or ImportError is the machine's fault, and any other the run's."""

    def close(self) -> None:
        """For a process that lives on."""
        return


def failure(message: str, seconds: float | None = None) -> Outcome:
    """Keeps the start of a long message, and its end."""
    if len(message) > MAX_MESSAGE:
        message = f"{message[:200]} ... {message[205 - MAX_MESSAGE :]}"
    return Outcome("failed", seconds=seconds, message=message.encode(errors="replace").decode())


def timed_out(timeout: float) -> Outcome:
    return Outcome("timeout", seconds=timeout, message=f"it ran past the timeout of {timeout:g} s")


def stopped(terms: Terms) -> Outcome:
    return Outcome(terms.unsolved, seconds=terms.limit)


def judged(outcome: Outcome, terms: Terms) -> Outcome:
    """With the status that the objective gives it."""
    if outcome.status != "ok":
        return outcome
    solved = outcome.figure("solved")
    is_unsolved = terms.cutoff and solved is not None and not solved
    for name in terms.figures:
        figure, is_time = outcome.figure(name), terms.cutoff and name == terms.figure
        if figure is None and not is_unsolved:
            given = [own for own in OWN_FIGURES[:2] if outcome.figure(own) is not None]
            others = listed([*given, *(outcome.figures or ())]) or "nothing"
            return failure(f"it gave no number for `{name}`, only {others}", outcome.seconds)
        if isinstance(figure, str) or (is_time and not is_unsolved and figure < 0):
            return failure(f"it gave {excerpt(figure)} for `{name}`", outcome.seconds)
    if not terms.cutoff:
        return outcome
    return outcome._replace(status=terms.status(outcome.figure(terms.figure), solved))
