"""The seam that hides what is tuned. Users call it the solver."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Protocol

from pydantic import PlainValidator
from pydantic_core import PydanticCustomError

from solvers.parameters import Params
from solvers.solver import Limits
from tuning.objectives.answers import Exact
from tuning.objectives.objectives import Objectives
from tuning.space.space import Space
from tuning.targets.evaluator import Evaluator
from tuning.validation import OneOrMore, Table


def _exact(written: object) -> Exact:
    if isinstance(written, bool):
        return written
    if isinstance(written, int | float) and 0 < written < 1:
        return float(written)
    raise PydanticCustomError("exact", "be true, false, or a tolerance below 1, such as 1e-4")


class SolverOptions(Table):
    """The keys of `[solver]` that all kinds share."""

    direction: Literal["minimize", "maximize"] = "minimize"
    deterministic: bool = False
    exact: Annotated[Exact, PlainValidator(_exact)] = False
    fresh_process: bool | None = None
    name: str | None = None
    files: OneOrMore[str] = []
    folder: str | None = None


class Definition(NamedTuple):
    """Holds what a study says of its target.

    Attributes:
        source: a name, a function or a command.
        options: the other keys of `[solver]`.
        parameters: the study's table of parameters, if it has one.
        forbidden: the conditions that rule out a configuration.
        limits: those that the solver itself is to keep.
        needs_limit: whether the strategy would favour long runs, if they had no limit.
        folder: the folder from which paths count.
        has_cutoff: whether the study has a cutoff.
        named: the configurations of a list. One that is an options file of the solver's is a path.
        fidelity: the study's limit of that name, at its highest.
        ranged: the name of the limit that is a range, if one is.
    """

    source: Any
    options: SolverOptions
    parameters: Mapping[str, object] | None
    forbidden: Sequence[str]
    limits: Limits
    needs_limit: bool
    folder: Path
    has_cutoff: bool = False
    named: Mapping[str, Mapping[str, Any] | Path] = {}
    fidelity: float | None = None
    ranged: str | None = None


class Advice(NamedTuple):
    """What a solver knows of how to tune it. It holds where the study says nothing else.

    Attributes:
        objectives: as a study's `[objectives]` has them.
        exact: as a study's `solver.exact`.
        starts: configurations that a search should try first.
        few_changes: whether a search should keep to the defaults where a change does not pay.
        cpus: those of one run.
        named: the configurations of a list, as the solver has read them.
    """

    objectives: Mapping[str, Any] = {}
    exact: Exact = False
    starts: Sequence[Params] = ()
    few_changes: bool = False
    cpus: int = 1
    named: Mapping[str, Mapping[str, Any] | Path] = {}


class OptionsFile(NamedTuple):
    """A solver's own file of options.

    Attributes:
        name: a usual one for it.
        text: takes a configuration, some lines of comment, and the folder of the study's paths.
    """

    name: str
    text: Callable[[Params, Sequence[str], Path], str]


class Instance(Protocol):
    """An instance of a study, whatever its solver is."""

    name: str
    checksum: str
    best_known: float | None

    def bound(self) -> float | None:
        """Gives a value that no run can beat, if one can be worked out."""

    def packed(self, ships: bool) -> object:
        """Gives the instance as the evaluator takes it.

        Args:
            ships: whether the workers lack the user's files.
        """


class Target(Protocol):
    """A solver, as the rest of a study sees it.

    What belongs to the class is known from a record too, where there is no solver at hand.

    Attributes:
        reads_instances: whether we read its instances. A checksum is then of their numbers, and
            not of their files.
        obeys_limits: whether its runs are sure to keep to the study's limits.
        interacting: two parameters that are best shown together, if there are any.
        starts_processes: whether it may leave processes behind.
        needs_runner: whether only a process of its own can hold it to a timeout.
        revision: JSON that changes whenever a seed could give another run.
        assumed: the parameters whose defaults we chose.
        takes_cutoff: whether it is told each run's cutoff.
        files: the user's files that it needs, or None for a built-in solver.
    """

    reads_instances: ClassVar[bool]
    obeys_limits: ClassVar[bool]
    interacting: ClassVar[tuple[str, ...]]
    starts_processes: ClassVar[bool]
    needs_runner: ClassVar[bool]

    name: str
    revision: Any
    direction: str
    space: Space
    assumed: list[str]
    limits: Limits
    takes_cutoff: bool
    files: list[str] | None
    advice: Advice

    def __init__(self, definition: Definition) -> None: ...

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        """Gives the instances that an entry of `train` or `test` stands for.

        Args:
            entry: the entry as the study gives it, such as a name or a path.
            folder: the folder from which paths count.
            layout: the layout of the files, if the study gives it.
        """

    def check(self, instances: Sequence[Instance], objectives: Objectives) -> None:
        """Raises `InputError` if it is known not to serve for these instances and objectives."""

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        """Gives what makes this solver's runs.

        Args:
            ships: whether the workers lack the user's files.
            verbose: whether to print each call, and the solver's output.
        """

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """Gives a configuration as words for the solver's command line.

        Args:
            revision: the solver's revision, as a record has it.
            names: the names of the study's parameters.
            params: the configuration.
        """

    @staticmethod
    def on_seeds(revision: Any) -> str:
        """Says what a seed changes besides the solver's random numbers, if anything."""

    @staticmethod
    def options_file(revision: Any) -> OptionsFile | None:
        """Gives the solver's own kind of options file, if we know one."""

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        """Gives the words after `swarmtune` that run an exported configuration, if there are any.

        Args:
            name: the solver's name.
            instance: the instance to solve.
            export: the file that holds the configuration.
            limits: the study's limits, by their keys.
        """
