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
    """What the driver knows of one actor.

    Attributes:
        actor: Ray's handle of the actor.
        node: Ray's id of its node, once it has one.
        name: the host name and address of that node, for messages.
        calls: the calls whose answers have not been read, the oldest first.
        occupied: whether it is in the midst of a long run.
        silent_seconds: the seconds for which it has owed an answer.
        held: the runs that it was given, and has neither finished nor given back.
    """

    actor: Any
    node: str = ""
    name: str = ""
    calls: deque[Future[Any]] = field(default_factory=deque)
    occupied: bool = False
    silent_seconds: float = 0
    held: dict[RunKey, Task] = field(default_factory=dict)


class Answers:
    """Collects the answers of all actors.

    Each answer announces itself, where `ray.wait` would look at every call under way each time.
    """

    def __init__(self) -> None:
        self._have_answered: SimpleQueue[RemoteWorker] = SimpleQueue()

    def expect(self, worker: RemoteWorker, call: Any) -> None:
        """Has `read` give the answer to a call, once it arrives.

        Args:
            worker: the worker whose actor was called.
            call: what Ray's `remote` returned.
        """
        answer = call.future()
        worker.calls.append(answer)
        answer.add_done_callback(lambda _: self._have_answered.put(worker))

    def read(self, patience: float) -> Iterator[tuple[RemoteWorker, Future[Any]]]:
        """Yields the answers that have arrived, each worker's in the order of its calls.

        Args:
            patience: the seconds to wait for the first answer.
        """
        workers = []
        with suppress(Empty):
            workers.append(self._have_answered.get(timeout=patience))
        for _ in range(self._have_answered.qsize()):
            workers.append(self._have_answered.get())
        for worker in workers:
            for _ in range(len(worker.calls)):  # not the calls that are made meanwhile
                if worker.calls and worker.calls[0].done():
                    yield worker, worker.calls.popleft()
