"""A run's curve, from the marks that its kernel leaves whenever it finds a better solution.

A mark holds the best value that a stretch of evaluations has brought. The stretches end at 1, 2,
..., 8, and then four times in each doubling: at 10, 12, 14, 16, 20, 24 and so on.
"""

from collections.abc import Iterator
from typing import Any

from solvers.kernel.compiling import step

MARKS = 256
_EACH_DOUBLING = 4


@step
def mark_of(evaluation: Any) -> Any:
    """Gives the mark of the stretch that holds an evaluation. Those count from 1."""
    mark = 0
    rest = evaluation - 1
    while rest >= 2 * _EACH_DOUBLING:
        mark = mark + _EACH_DOUBLING
        rest = rest >> 1
    return mark + rest


def stretch_ends(evaluations: int) -> Iterator[int]:
    """Yields the end of each mark's stretch, for a run of so many evaluations."""
    end = 0
    while end < evaluations:
        doubling = 1 << max(end.bit_length() - 1, 0)
        end += max(doubling // _EACH_DOUBLING, 1)
        yield min(end, evaluations)
