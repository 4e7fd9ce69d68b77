"""Keeps the crew busy with small batches of runs, and has those of a lost worker made again."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from instances.errors import InputError
from tuning.record import RunRow
from tuning.workers.backlog import Backlog
from tuning.workers.cluster import Cluster
from tuning.workers.crew import Crew, Member
from tuning.workers.scouts import Scouts
from tuning.workers.task import SLICE, Reply, RunFailed, Task

BATCH_SECONDS = 0.2  # long enough to hide a call's cost, short enough to lose little
MAX_BATCH = 512
LOSSES = 5  # of workers that held a run, on nodes that live on, before the run is blamed
QUIET = 30  # seconds between two warnings of lost workers

_log = logging.getLogger("swarmtune")


class Pool:
    def __init__(self, cluster: Cluster, crew: Crew, scouts: Scouts, runs_left: int) -> None:
        self._cluster, self._crew, self._scouts, self._runs_left = cluster, crew, scouts, runs_left
        self._backlog = Backlog()
        self._calls: dict[Any, Member] = {}
        self._losses: dict[tuple[int, str, int], list[str]] = {}  # the nodes, by run
        self._seconds_a_run = BATCH_SECONDS
        self._next_warning = 0.0

    def submit(self, task_of: Callable[[int], Task], blocks: Iterable[int]) -> None:
        self._backlog.add(task_of, blocks)

    def collect(self, patience: float) -> list[RunRow]:
        """The runs that have finished, after waiting up to `patience` seconds for the first."""
        self._scouts.require_hope()  # only now, as the caller has recorded what they found
        under_way = len(self._backlog) + sum(len(member.held) for member in self._crew.ready)
        self._crew.follow(under_way, self._runs_left * self._seconds_a_run)
        self._hand_out()
        runs: list[RunRow] = []
        for call in _answered([*self._calls, *self._crew.starting], patience):
            if call in self._crew.starting:
                self._crew.admit(call)
            elif call in self._calls:  # not if its worker was lost a moment ago
                runs += self._receive(call)
        if seconds := [run.seconds for run in runs if run.seconds is not None]:
            self._seconds_a_run += (sum(seconds) / len(seconds) - self._seconds_a_run) / 4
        self._runs_left -= len(runs)
        self._scouts.learn(runs)
        self._hand_out()
        return runs

    def _hand_out(self) -> None:
        for member in self._crew.ready:
            if not member.calls and (member.held or self._backlog):
                self._call(member, [] if member.held else self._batch())
        # With short runs, a worker should have its next batch when it finishes one.
        if self._seconds_a_run < SLICE and not self._losses:
            for member in self._crew.ready:
                if member.calls == 1 and not member.occupied and self._backlog:
                    self._call(member, self._batch())

    def _batch(self) -> list[Task]:
        # Batches shrink towards the end, so that all workers finish together. After a loss, runs
        # travel alone until those of the lost worker are made, so that none is blamed for another.
        fair_share = len(self._backlog) // (4 * len(self._crew.ready))
        timely = int(BATCH_SECONDS / max(self._seconds_a_run, 1e-6))
        size = 1 if self._losses else max(1, min(timely, fair_share, MAX_BATCH))
        return [self._scouts.take(self._backlog) for _ in range(size)]

    def _call(self, member: Member, batch: list[Task]) -> None:
        member.calls, member.occupied = member.calls + 1, not batch
        member.held |= {task[:3]: task for task in batch}
        self._calls[member.actor.run.remote(batch)] = member

    def _receive(self, call: Any) -> list[RunRow]:
        member = self._calls.pop(call)
        try:
            reply: Reply = ray.get(call)
        except RayTaskError as error:
            self._backlog.put_back(self._take_back(member))
            problem = f"the node {member.name} cannot make runs: {error.cause}"
            kind = InputError if isinstance(error.cause, InputError) else RunFailed
            self._crew.refuse(member, kind(problem))
            return []
        except RayError as error:
            return self._lose(member, error)
        member.calls, member.occupied = member.calls - 1, reply.occupied
        self._backlog.put_back(member.held.pop(task[:3]) for task in reply.returned)
        for run in reply.finished:
            del member.held[run[:3]]
            self._losses.pop(run[:3], None)
        return reply.finished

    def _lose(self, member: Member, error: RayError) -> list[RunRow]:
        self._crew.dismiss(member)
        if time.monotonic() > self._next_warning:
            self._next_warning = time.monotonic() + QUIET
            _log.warning("A worker on %s was lost; its runs are made again.", member.name)
        tasks = self._take_back(member)
        for task in tasks:
            self._losses.setdefault(task[:3], []).append(member.node)
        if len(tasks) == 1 and len(nodes := self._losses[tasks[0][:3]]) >= LOSSES:
            alive = self._cluster.nodes()
            if sum(node in alive for node in nodes) >= LOSSES:  # Ray kills what fills the memory
                del self._losses[tasks[0][:3]]
                message = f"its worker died, {LOSSES} times: {str(error).splitlines()[0]}"
                about = (member.name.partition(" ")[0], time.time(), message)
                return [RunRow(*tasks[0][:5], "failed", None, None, None, *about)]
        self._backlog.put_back(tasks)
        return []

    def _take_back(self, member: Member) -> list[Task]:
        self._calls = {call: other for call, other in self._calls.items() if other is not member}
        return list(member.held.values())


def _answered(calls: list[Any], patience: float) -> list[Any]:
    """In the order of the calls."""
    if not calls:
        time.sleep(patience)
    elif ray.wait(calls, timeout=patience)[0]:
        return list(ray.wait(calls, num_returns=len(calls), timeout=0)[0])
    return []
