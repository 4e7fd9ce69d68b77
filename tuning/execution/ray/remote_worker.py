"""The driver's side of an actor, and of the calls that it is to answer."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from tuning.runs.run import RunKey
from tuning.targets.task import Task


@dataclass(eq=False)
class RemoteWorker:
    actor: Any
    node: str = ""  # Ray's id, once it has one
    name: str = ""
    calls: deque[Future[Any]] = field(default_factory=deque)  # those that have not been read
    occupied: bool = False
    silence: float = 0  # seconds for which it has owed an answer
    held: dict[RunKey, Task] = field(default_factory=dict)


class Answers:
    """They announce themselves, where each `ray.wait` would look at every call under way."""

    def __init__(self) -> None:
        self._arrived: SimpleQueue[RemoteWorker] = SimpleQueue()

    def expect(self, member: RemoteWorker, call: Any) -> None:
        member.calls.append(answer := call.future())
        answer.add_done_callback(lambda _: self._arrived.put(member))

    def read(self, patience: float) -> Iterator[tuple[RemoteWorker, Future[Any]]]:
        """Each member's in the order of its calls. It waits up to `patience` for the first."""
        members = []
        with suppress(Empty):
            members.append(self._arrived.get(timeout=patience))
        members += [self._arrived.get() for _ in range(self._arrived.qsize())]
        for member in members:
            for _ in range(len(member.calls)):  # not those that are made meanwhile
                if member.calls and member.calls[0].done():
                    yield member, member.calls.popleft()
