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


class Output(NamedTuple):
    read: Callable[[bytes, bool, Sequence[str]], object]  # as `last_line` is called
    joins_streams: bool  # standard error is part of the output
    tells_status: bool = False  # so the exit status does not count


def _cost(output: bytes, is_whole: bool, needed: Sequence[str]) -> int | float:
    return _numbers(output, is_whole)[0]


def _cost_and_time(output: bytes, is_whole: bool, needed: Sequence[str]) -> dict[str, float]:
    cost, *times = _numbers(output, is_whole)
    if not times:
        raise Unreadable(f"printed only {cost}, where a cost and a time are needed")
    return {"value": cost, "seconds": times[0]}


def _numbers(output: bytes, is_whole: bool) -> list[int | float]:
    """irace's rule: one number or two, on any lines, and nothing else."""
    words = [word.decode(errors="replace") for word in output.split(maxsplit=2)]
    numbers = list(filter(None, map(_R_NUMBER.fullmatch, words)))
    if not is_whole or len(numbers) != len(words) or len(words) not in (1, 2):
        shown = excerpt(output.decode(errors="replace").strip()) if words else "nothing"
        raise Unreadable(f"printed {shown}, where irace takes only a cost, or a cost and a time")
    cost, *times = map(_number, numbers)
    if times and not 0 <= times[0] < math.inf:
        raise Unreadable(f"printed the time {times[0]}, which no run can take")
    return [number_in(cost), *times]


def _number(found: re.Match[str]) -> int | float:
    if found["hex"]:
        return int(found[0], 16)
    return int(found[0]) if re.fullmatch(r"[-+]?\d{1,99}", found[0]) else float(found[0])


DEFAULT = "last line"
OUTPUTS = {
    DEFAULT: Output(last_line, False),
    "irace": Output(_cost, True),
    "cost time": Output(_cost_and_time, True),
    "aclib": Output(aclib.result, False, tells_status=True),
}
