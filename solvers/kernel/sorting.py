"""Sorting without allocating."""

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.compiling import step


@step
def rank(keys: NDArray[np.float64], order: NDArray[np.int64], count: int) -> None:
    """Puts the places of the `count` largest keys first in `order`; earlier places win ties.

    A heapsort that stops early.
    """
    size = len(keys)
    for place in range(size):
        order[place] = place
    # The heap's root is the array's last element, so that what it gives up collects at the front.
    for node in range(size // 2 - 1, -1, -1):
        _sink(keys, order, node, size)
    for done in range(count):
        order[done], order[size - 1] = order[size - 1], order[done]
        _sink(keys, order, 0, size - done - 1)


@step
def _sink(keys: NDArray[np.float64], order: NDArray[np.int64], node: int, heap: int) -> None:
    root = len(keys) - 1
    while 2 * node + 1 < heap:
        child = 2 * node + 1
        if child + 1 < heap:
            child += _before(keys, order[root - child - 1], order[root - child])
        if not _before(keys, order[root - child], order[root - node]):
            return
        order[root - child], order[root - node] = order[root - node], order[root - child]
        node = child


@step
def _before(keys: NDArray[np.float64], a: int, b: int) -> bool:
    return bool((keys[a] > keys[b]) | ((keys[a] == keys[b]) & (a < b)))
