"""The seam for a solver that others wrote. docs/reference/python.md is made from its docstrings."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from solvers.parameters import Params, Value, show
from swarmtune.errors import excerpt
from tuning.profiles.stopwatch import Stopwatch

_OPTION_LINE = re.compile(r'([^\s=]+)\s*=\s*"?(.*?)"?\s*(?:#.*)?')


class Profile(ABC):
    """All that it takes to tune one solver. A study names a subclass as `solver = "FILE.py:CLASS"`.

    It is made without arguments, and only in processes of swarmtune's own. So it may import its
    solver at the top of its file, and a crash harms no study.

    Attributes:
        name: what messages and results call the solver.
        space: the options to tune, as under `[parameters]`. The defaults are the solver's.
        starts: a few good settings, which a search tries first.
        suffixes: how the names of its models end, by which they are found in a folder.
        threads: the option for the number of threads. It is 1 unless the study sets it.
        reserved: patterns for the options that no study may set, such as the seed and the limits.
        answer_options: patterns for those that change what a right answer is. A study may fix them,
            but not tune them.
        clocks: the figures by which a run can be limited.
        permutes: whether a seed also changes the order of a model's rows and columns.
        options_file: a usual name for its file of options.
        comment: what begins a line of comment there, or None if it can have none.
        install: the command that installs the solver.
    """

    name: ClassVar[str]
    space: ClassVar[Mapping[str, Any]]
    starts: ClassVar[Sequence[Params]] = ()
    suffixes: ClassVar[Sequence[str]] = ("",)
    threads: ClassVar[str | None] = None
    reserved: ClassVar[Sequence[str]] = ()
    answer_options: ClassVar[Sequence[str]] = ()
    clocks: ClassVar[Sequence[str]] = ("seconds",)
    permutes: ClassVar[bool] = False
    options_file: ClassVar[str] = "options.txt"
    comment: ClassVar[str | None] = "#"
    install: ClassVar[str] = ""

    @abstractmethod
    def version(self) -> str:
        """Gives the installed version. An `ImportError` or `OSError` says that there is none."""

    @abstractmethod
    def defaults(self) -> Params:
        """Gives every option of the installed solver, with its default."""

    @abstractmethod
    def solve(
        self, options: Params, model: str, seed: int, limits: Mapping[str, float]
    ) -> Mapping[str, Any]:
        """Makes one run, and gives its figures.

        Those are `solved` and the `seconds` on the processor. With a solution, they also have its
        `value`, and whether a check has found it `correct`. An unsolved run should give its `gap`.
        It may give a `curve`, in seconds.

        Args:
            options: those that the study fixes, and those that differ from the defaults.
            model: the path of its file.
            seed: a whole number below 2 to the power of 31.
            limits: where to stop, by the names in `clocks`. It may be empty.
        """

    def check(self, model: str) -> str | None:
        """Reads a model before any run, and raises any error if it is of no use.

        Returns:
            `minimize` or `maximize`, or None if the model has no objective.
        """
        return None

    def accepts(self, option: str, value: Value) -> bool:
        """Tells whether the solver takes a value for an option. The value has the right type."""
        return True

    def tolerance(self, options: Params) -> bool | float:
        """Gives by how much right answers may differ with these fixed options, as `exact` does."""
        return True

    def format_options(self, options: Params) -> str:
        """Gives the text of an options file. By default each line is `NAME = VALUE`."""
        return "".join(f"{name} = {show(value)}\n" for name, value in options.items())

    def parse_options(self, text: str) -> Params:
        """Reads such a file, or raises `ValueError`. Values may be left as texts."""
        options: Params = {}
        for number, line in enumerate(map(str.strip, text.splitlines()), 1):
            if not line or line.startswith(self.comment or "#"):
                continue
            match = _OPTION_LINE.fullmatch(line)
            if not match:
                raise ValueError(f"line {number} is not NAME = VALUE: {excerpt(line)}")
            options[match[1]] = match[2]
        return options

    @staticmethod
    def stopwatch(limit: float | None, stop: Callable[[], object] | None = None) -> Stopwatch:
        """Gives a context that measures `seconds` on the processor.

        Args:
            limit: the seconds after which its `is_up` is true.
            stop: it is then called from another thread, if the solver lets Python's threads run.
        """
        return Stopwatch(limit, stop)

    @staticmethod
    def gap(value: float | None, bound: float) -> float:
        """Gives the gap between a solution and a bound, from 0 to 1. With no solution it is 1."""
        if value == bound:
            return 0
        if value is None or not value * bound > 0 or abs(bound) >= 1e20:
            return 1
        return abs(value - bound) / max(abs(value), abs(bound))
