"""Writes a comparison out case by case, because a study does no arithmetic with levels."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

from swarmtune.errors import InputError

MAX_CASES = 10_000

LevelT = TypeVar("LevelT")


def cases_of(levels: Mapping[str, Collection[LevelT]]) -> Iterator[dict[str, LevelT]]:
    """Gives every combination of levels, as one level for each parameter.

    Args:
        levels: the levels of each parameter. If it is empty, there is one empty case.

    Raises:
        InputError: if there are more than `MAX_CASES` combinations.
    """
    if math.prod(map(len, levels.values())) > MAX_CASES:
        raise InputError("one comparison names too many categorical parameters. Split it.")
    for combination in itertools.product(*levels.values()):
        yield dict(zip(levels, combination, strict=True))
