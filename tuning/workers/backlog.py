"""The runs that no worker holds. A task is made only when it is taken, as there may be millions."""

import random
from array import array
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tuning.workers.task import Task


class _Order(NamedTuple):
    task_of: Callable[[int], Task]
    blocks: "array[int]"  # the next one is last


class Backlog:
    def __init__(self) -> None:
        self._orders: deque[_Order] = deque()
        self._returned: deque[Task] = deque()
        self._ordered = 0
        self._chance = random.Random(0)

    def __len__(self) -> int:
        return self._ordered + len(self._returned)

    def add(self, task_of: Callable[[int], Task], blocks: Iterable[int]) -> None:
        if stack := array("q", blocks)[::-1]:
            self._orders.append(_Order(task_of, stack))
            self._ordered += len(stack)

    def put_back(self, tasks: Iterable[Task]) -> None:
        """They are taken first: something has been waiting for them longest."""
        self._returned.extendleft(reversed(list(tasks)))

    def take(self, *, at_random: bool = False) -> Task:
        if self._returned:
            return self._returned.popleft()
        place = self._chance.randrange(len(self._orders)) if at_random else 0
        task_of, blocks = self._orders[place]
        block = blocks.pop(self._chance.randrange(len(blocks)) if at_random else -1)
        if not blocks:
            del self._orders[place]
        self._ordered -= 1
        return task_of(block)
