"""A search's requests: those under way, and those whose outcomes it has been told."""

from bisect import insort
from collections import deque
from typing import NamedTuple

from solvers.parameters import show_all
from tuning.strategies.strategy import Evaluation, Request


class Asked(NamedTuple):
    """What a search remembers of a request.

    Attributes:
        number: its place in the order of asking.
        point: its configuration, as the model takes it.
        paid: the limit of each of its runs that is new, and so costs the budget something. The
            keys are the runs' places in the request.
    """

    number: int
    point: list[float]
    paid: dict[int, float | None]


class Told(NamedTuple):
    """A request that has had runs."""

    asked: Asked
    evaluation: Evaluation


class Ledger:
    """Keeps a search's requests.

    Attributes:
        told: in the order of asking, so that the model does not depend on the order of telling.
    """

    def __init__(self) -> None:
        self.told: list[Told] = []
        self.runs_under_way = 0
        self._under_way: dict[tuple[str, range], deque[Asked]] = {}
        self._count = 0

    def add(self, request: Request, point: list[float], paid: dict[int, float | None]) -> None:
        """Notes a request that is now under way."""
        self._under_way.setdefault(_key(request), deque()).append(Asked(self._count, point, paid))
        self._count += 1
        self.runs_under_way += len(request.blocks)

    def settle(self, evaluation: Evaluation) -> Asked:
        """Notes a request's outcomes, and gives what was remembered of it."""
        key = _key(evaluation.request)
        asked = self._under_way[key].popleft()
        if not self._under_way[key]:
            del self._under_way[key]
        self.runs_under_way -= len(evaluation.request.blocks)
        if len(evaluation.outcomes):  # else the choosing was ended before its first run
            insort(self.told, Told(asked, evaluation), key=lambda told: told.asked.number)
        return asked

    def awaited_points(self) -> list[list[float]]:
        """Gives the point of each request that is under way."""
        return [asked.point for alike in self._under_way.values() for asked in alike]


def _key(request: Request) -> tuple[str, range]:
    return show_all(request.params), request.blocks
