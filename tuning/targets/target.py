"""The seam that hides what is tuned. Users call it the solver."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Protocol

from solvers.parameters import Params
from solvers.solver import Limits
from tuning.space.space import Space
from tuning.targets.evaluator import Evaluator
from tuning.validation import OneOrMore, Table


class SolverOptions(Table):
    """The keys of `[solver]` that all kinds share."""

    direction: Literal["minimize", "maximize"] = "minimize"
    deterministic: bool = False
    name: str | None = None
    files: OneOrMore[str] = []
    folder: str | None = None


class Definition(NamedTuple):
    """What a study says of its target."""

    source: Any  # a name, a function or a command
    options: SolverOptions
    parameters: Mapping[str, object] | None
    forbidden: Sequence[str]
    limits: Limits
    needs_limit: bool  # the strategy would favour long runs
    folder: Path
    has_cutoff: bool = False


class Instance(Protocol):
    name: str
    checksum: str
    best_known: float | None

    def bound(self) -> float | None:
        """A value that no run can beat, if one can be worked out."""

    def packed(self, ships: bool) -> object:
        """As the evaluator takes it. `ships` is for workers that do not have the user's files."""


class Target(Protocol):
    """What belongs to the class is known from a record too, where there is no solver at hand."""

    reads_instances: ClassVar[bool]  # so a checksum is of their numbers, and not of their files
    obeys_limits: ClassVar[bool]
    interacting: ClassVar[tuple[str, ...]]  # two parameters that are best shown together, if any
    starts_processes: ClassVar[bool]  # it may leave some behind
    needs_runner: ClassVar[bool]  # only a process of its own can hold it to a timeout

    name: str
    revision: Any  # JSON that changes whenever a seed could give another run
    direction: str
    space: Space
    assumed: list[str]  # the parameters whose defaults we chose
    limits: Limits
    takes_cutoff: bool  # it gets each run's limit
    files: list[str] | None  # of the user's, that it needs

    def __init__(self, definition: Definition) -> None: ...

    def instances(self, entry: object, folder: Path, layout: str | None) -> Sequence[Instance]:
        """Those that an entry of `train` or `test` stands for."""

    def evaluator(self, *, ships: bool = False, verbose: bool = False) -> Evaluator:
        """`verbose` has it print each call, and the solver's output."""

    @staticmethod
    def arguments(revision: Any, names: Sequence[str], params: Params) -> list[str]:
        """A configuration of the parameters `names`, as words for the solver's command line."""

    @staticmethod
    def solve_command(name: str, instance: str, export: str, limits: Params) -> list[str] | None:
        """The words after `swarmtune` that run an exported configuration, if there are any."""
