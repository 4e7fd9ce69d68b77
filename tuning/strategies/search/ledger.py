"""A search's requests: those under way, and those whose outcomes it has been told."""

from bisect import insort
from collections import deque
from typing import NamedTuple

from solvers.parameters import show_all
from tuning.strategies.strategy import Evaluation, Request


class Entry(NamedTuple):
    number: int  # in the order of asking
    point: list[float]
    paid: list[int]  # those of its runs that are new


class Ledger:
    def __init__(self) -> None:
        # In the order of asking, so that the model does not depend on the order of telling.
        self.told: list[tuple[Entry, Evaluation]] = []
        self.runs_under_way = 0
        self._under_way: dict[tuple[str, range], deque[Entry]] = {}
        self._count = 0

    def add(self, request: Request, point: list[float], paid: list[int]) -> None:
        self._under_way.setdefault(_key(request), deque()).append(Entry(self._count, point, paid))
        self._count += 1
        self.runs_under_way += len(request.blocks)

    def settle(self, evaluation: Evaluation) -> Entry:
        entry = self._under_way[key := _key(evaluation.request)].popleft()
        if not self._under_way[key]:
            del self._under_way[key]
        self.runs_under_way -= len(evaluation.request.blocks)
        if len(evaluation.outcomes.values):  # else the wall time has ended the search
            insort(self.told, (entry, evaluation), key=lambda pair: pair[0].number)
        return entry

    def awaited_points(self) -> list[list[float]]:
        return [entry.point for entries in self._under_way.values() for entry in entries]


def _key(request: Request) -> tuple[str, range]:
    return show_all(request.params), request.blocks
