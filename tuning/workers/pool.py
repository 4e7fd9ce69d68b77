"""Long-lived actors, each kept busy with small batches of runs."""

import itertools
import logging
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from solvers.solver import Limits
from tuning.record import RunRow
from tuning.workers.cluster import Cluster
from tuning.workers.task import RunFailed, Task

BATCH_SECONDS = 0.1  # long enough to hide a call's cost, short enough to lose little
MAX_BATCH = 256
CALLS_IN_FLIGHT = 2  # an actor has its next batch when it finishes one

_log = logging.getLogger("swarmtune")


class Pool:
    def __init__(self, actors: list[Any], start: tuple[Any, ...]) -> None:
        # An actor gets work only once it answers: it may wait for a CPU that never comes.
        self._calls = {actor.start.remote(*start): actor for actor in actors}
        self._openings: deque[Any] = deque()
        self._waiting: deque[Iterator[Task]] = deque()
        self._unsent = 0
        self._seconds_a_run = BATCH_SECONDS
        self._silent_since: float | None = time.monotonic()

    def submit(self, tasks: Iterator[Task], count: int) -> None:
        self._waiting.append(tasks)
        self._unsent += count

    def collect(self, patience: float) -> list[RunRow]:
        """The runs that have finished, after waiting up to `patience` seconds for the first."""
        self._hand_out()
        done, rest = ray.wait(list(self._calls), timeout=patience)
        if done and rest:
            done += ray.wait(rest, num_returns=len(rest), timeout=0)[0]
        runs: list[RunRow] = []
        for call in done:
            actor, batch = self._calls.pop(call), _outcome(call)
            self._openings.extend([actor] * (CALLS_IN_FLIGHT if batch is None else 1))
            self._silent_since = None
            runs += batch or []
        if runs:
            self._seconds_a_run = sum(run.seconds or 0 for run in runs) / len(runs)
        if self._silent_since is not None and time.monotonic() - self._silent_since > 20:
            _log.warning("No worker has started yet: waiting for a free CPU on the Ray cluster.")
            self._silent_since = None
        self._hand_out()
        return runs

    def _hand_out(self) -> None:
        while self._openings and self._unsent:
            # Batches shrink towards the end, so that all actors finish together.
            fair_share = self._unsent // (2 * (len(self._calls) + len(self._openings)))
            timely = int(BATCH_SECONDS / max(self._seconds_a_run, 1e-6))
            size = max(1, min(timely, fair_share, MAX_BATCH))
            batch: list[Task] = []
            while len(batch) < size:
                batch += itertools.islice(self._waiting[0], size - len(batch))
                if len(batch) < size:
                    self._waiting.popleft()
            self._unsent -= size
            actor = self._openings.popleft()
            self._calls[actor.run.remote(batch)] = actor


@contextmanager
def started(
    cluster: Cluster, workers: int, solver: str, limits: Limits, instances: Sequence[Any]
) -> Iterator[Pool]:
    actor_class = ray.remote(num_cpus=1)(_actor_class())
    actors = [actor_class.remote(cluster.worker_environment) for _ in range(workers)]
    try:
        yield Pool(actors, (solver, limits, [ray.put(instance) for instance in instances]))
    finally:
        for actor in actors:
            ray.kill(actor)


def _actor_class() -> Any:
    # Ray puts the user's folder first on a worker's path. A local class travels by value, so the
    # worker imports nothing of ours until `swarmtune` has made sure that the names are ours.
    class SwarmtuneWorker:
        def __init__(self, environment: Any) -> None:
            import os

            os.environ.update(environment)
            import swarmtune  # noqa: F401

        def start(self, *arguments: Any) -> None:
            from tuning.workers.worker import Worker

            self.worker = Worker(*arguments)

        def run(self, tasks: Any) -> Any:
            return self.worker.run(tasks)

    return SwarmtuneWorker


def _outcome(call: Any) -> list[RunRow] | None:
    try:
        batch: list[RunRow] | None = ray.get(call)
    except RayTaskError as error:
        raise RunFailed(f"a worker cannot make its runs: {error.cause!r}") from error
    except RayError as error:
        raise RunFailed(f"a worker was lost: {error}") from error
    return batch
