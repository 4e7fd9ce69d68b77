"""The ways in which a command can print the value of its run."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from swarmtune.errors import excerpt
from tuning.runs.figures import Unreadable, number_in
from tuning.targets.command import aclib
from tuning.targets.command.printed import last_line

_R_NUMBER = re.compile(
    r"[-+]?(?:(?P<hex>0x[\da-f]{1,200})|(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf|infinity|nan)",
    re.IGNORECASE | re.ASCII,
)


class OutputFormat(NamedTuple):
    """Says how a command's output is read.

    Attributes:
        read: gives a number or a mapping of figures. It takes the arguments of `last_line`.
        joins_streams: whether standard error is part of the output.
        tells_status: whether the output says how the run ended, so the exit status does not count.
        revise: puts right what `read` gave, knowing the run's `OutcomeReader` and its limits.
        has_figures: whether a run may print any figures, and so may print them in a wrong place.
    """

    read: Callable[[bytes, bool, Sequence[str]], object]
    joins_streams: bool
    tells_status: bool = False
    revise: Callable[..., object] | None = None
    has_figures: bool = False


class _IraceResult(NamedTuple):
    cost: int | float
    time: int | float | None


def _cost(output: bytes, is_whole: bool, needed: Sequence[str]) -> int | float:
    return _irace_result(output, is_whole).cost


def _cost_and_time(output: bytes, is_whole: bool, needed: Sequence[str]) -> dict[str, float]:
    printed = _irace_result(output, is_whole)
    if printed.time is None:
        raise Unreadable(f"printed only {printed.cost}, where a cost and a time are needed")
    return {"value": printed.cost, "seconds": printed.time}


def _irace_result(output: bytes, is_whole: bool) -> _IraceResult:
    """Reads the output by irace's rule: one number or two, on any lines, and nothing else."""
    words = [word.decode(errors="replace") for word in output.split(maxsplit=2)]
    numbers = [_r_number(word) for word in words]
    if not is_whole or len(numbers) not in (1, 2) or None in numbers:
        shown = "nothing"
        if words:
            shown = excerpt(output.decode(errors="replace").strip())
        raise Unreadable(f"printed {shown}, where irace takes only a cost, or a cost and a time")
    if len(numbers) == 1:
        numbers.append(None)
    cost, time = numbers
    if time is not None and not 0 <= time < math.inf:
        raise Unreadable(f"printed the time {time}, which no run can take")
    return _IraceResult(number_in(cost), time)


def _r_number(word: str) -> int | float | None:
    """Gives the number that R would read in a word, or None if it is no number."""
    match = _R_NUMBER.fullmatch(word)
    if match is None:
        return None
    if match["hex"]:
        return int(word, 16)
    if re.fullmatch(r"[-+]?\d{1,99}", word):
        return int(word)
    return float(word)


DEFAULT = "last line"
OUTPUTS = {
    DEFAULT: OutputFormat(last_line, joins_streams=False, has_figures=True),
    "irace": OutputFormat(_cost, joins_streams=True),
    "cost time": OutputFormat(_cost_and_time, joins_streams=True),
    "aclib": OutputFormat(
        aclib.result, joins_streams=False, tells_status=True, revise=aclib.without_placeholders
    ),
}
