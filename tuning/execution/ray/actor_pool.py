"""Which actors a study has. It follows the cluster, and the work that is left.

An actor that waits for a CPU is also the request to Ray's autoscaler. Unlike `request_resources`,
it overrides no other study's request, and it ends with a driver that is killed.
"""

import logging
import time
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

import ray
from ray.exceptions import RayError

from swarmtune.errors import InputError
from tuning.execution.fair_timing import NodeSpeeds
from tuning.execution.queue import RunFailed
from tuning.execution.ray.actor import actor_class
from tuning.execution.ray.cluster import Cluster
from tuning.execution.ray.remote_worker import Answers, RemoteWorker
from tuning.execution.runner import Job

LOOK = 1.0  # seconds between looks at the cluster
IDLE = 20  # looks, before an actor that is not needed goes back
WORTH = 30  # seconds of work, for which one more CPU is asked of the autoscaler
MAX_ASKED = 256  # actors beyond the cluster's present size
PATIENCE = 8  # seconds without any actor, before saying so
FALSE_STARTS = 20  # looks with one, and no start between them
STALLED = 60  # looks in which no starting actor has answered, before they are replaced

_log = logging.getLogger("swarmtune")


class ActorPool:
    def __init__(
        self, cluster: Cluster, most: int | None, cpus: int, job: Job, instances: Iterable[bytes]
    ) -> None:
        self.ready: set[RemoteWorker] = set()
        self.starting: dict[RemoteWorker, None] = {}  # the newest last, as in `idle`
        self.idle: dict[RemoteWorker, None] = {}
        self.draining: set[str] = set()  # nodes
        self.answers = Answers()
        self.cluster = cluster
        self.speeds: NodeSpeeds | None = None  # if they matter
        self._most = most
        self._cpus = cpus
        self._start = (ray.put(job), [ray.put(instance) for instance in instances])
        self._class = ray.remote(num_cpus=cpus)(actor_class())
        self._build = actor_class().build()
        self._refused: set[str] = set()
        self._wanted = deque([0], maxlen=IDLE)  # the most runs under way, between two looks
        self._next_look = 0.0
        self._false_starts: set[float] = set()  # by their looks
        self._stalled, self._most_stalled = 0, STALLED
        self._found_room = False  # so the actors that are starting hold CPUs themselves
        self._has_worked = False
        self._alone_since: float | None = time.monotonic()
        self.room = self._room(self._sizes())  # for actors, at the last look

    def scale(self, under_way: int, seconds_left: float) -> None:
        self._wanted[-1] = max(self._wanted[-1], under_way)
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK
        self._leave_draining_nodes()
        self._replace_the_stalled()
        sizes = self._sizes()
        room = self.room = self._room(sizes)
        worthwhile = max(room, min(int(seconds_left / WORTH), room + MAX_ASKED))
        self._resize(min(max(self._wanted), self._most or worthwhile))
        self._wanted.append(0)
        if self.ready:
            self._alone_since = time.monotonic()
        elif self._alone_since and time.monotonic() - self._alone_since > PATIENCE:
            self._alone_since = None
            self._say_waiting(sizes)

    def admit(self, member: RemoteWorker, answer: Future[Any]) -> None:
        """An actor answers twice: when it has a node, and when it has the job."""
        self._stalled = 0
        try:
            introduction = answer.result()
        except RayError as error:
            self.remove(member)
            # Actors wait for CPUs on some node, and hundreds may die along with it.
            self._false_starts.add(self._next_look)
            if len(self._false_starts) > FALSE_STARTS:
                raise RunFailed(f"Ray cannot start a worker: {error}") from error
            return
        if introduction is None:
            self._false_starts, self._most_stalled = set(), STALLED
            del self.starting[member]
            self._has_worked = True
            self.ready.add(member)
            self.rest(member)
            return
        member.node, member.name, build, pace = introduction
        if build == self._build:
            if self.speeds:
                self.speeds.note(member.name, pace)
            self.answers.expect(member, member.actor.start.remote(*self._start))
        else:
            problem = f"has {build}, and this is {self._build}. Install the same on every node."
            self.refuse(member, InputError(f"the node {member.name} {problem}"))

    def rest(self, member: RemoteWorker) -> None:
        """It holds no run. A node that is being drained ends when its last actor has gone."""
        if member.node in self.draining:
            self.remove(member)
        else:
            self.idle[member] = None

    def refuse(self, member: RemoteWorker, reason: Exception) -> None:
        """The study goes on without its node, if there is another."""
        self.remove(member)
        if member.node not in self._refused:
            self._refused.add(member.node)
            if not any(size >= self._cpus for size in self._sizes()):
                raise reason
            _log.warning("Going on without one node: %s", reason)

    def remove(self, member: RemoteWorker) -> None:
        """Its late answers are never read."""
        member.calls.clear()
        self.ready.discard(member)
        self.starting.pop(member, None)
        self.idle.pop(member, None)
        self.cluster.require_head()
        ray.kill(member.actor)

    def close(self) -> None:
        if self.cluster.has_head():
            for member in [*self.starting, *self.ready]:
                ray.kill(member.actor)

    def _leave_draining_nodes(self) -> None:
        before, self.draining = self.draining, self.cluster.draining()
        if self.draining - before:
            for member in [one for one in self.idle if one.node in self.draining]:
                self.remove(member)

    def _replace_the_stalled(self) -> None:
        """Ray does not say whether an actor is frozen, slow to start, or waiting for a CPU. So the
        next ones get twice the time."""
        self._stalled = self._stalled + 1 if self.starting else 0
        if self._stalled > self._most_stalled:
            self._stalled, self._most_stalled = 0, 2 * self._most_stalled
            for member in list(self.starting):
                self.remove(member)

    def _sizes(self) -> list[int]:
        useless = self._refused | self.draining
        return [cpus for node, cpus in self.cluster.nodes().items() if node not in useless]

    def _room(self, sizes: list[int]) -> int:
        return self._most or max(sum(size // self._cpus for size in sizes), 1)

    def _resize(self, size: int) -> None:
        staying = sum(member.node not in self.draining for member in self.ready)
        surplus = staying + len(self.starting) - size
        if surplus < 0 and not self.starting:
            self._found_room = self.cluster.free_cpus() >= self._cpus
        for _ in range(-surplus):
            elsewhere = {"ray.io/node-id": f"!in({','.join(self._refused)})"}
            actor = self._class.options(label_selector=elsewhere if self._refused else {}).remote()
            self.starting[member := RemoteWorker(actor)] = None
            self.answers.expect(member, actor.introduce.remote(self.cluster.worker_environment))
        for _ in range(min(surplus, len(self.starting) + len(self.idle))):
            self.remove((self.starting or self.idle).popitem()[0])

    def _say_waiting(self, sizes: list[int]) -> None:
        wanted = "a free CPU" if self._cpus == 1 else f"{self._cpus} free CPUs on one node"
        if max(sizes, default=0) < self._cpus:
            why = f"its largest node has {max(sizes, default=0)}, so a new node has to join"
        elif self._found_room or any(member.node for member in self.starting):
            _log.info("The workers are still starting.")
            return
        elif self._has_worked:  # Ray takes a while to free the CPUs of a worker that we gave up
            why = f"its {sum(sizes)} are taken, or are on nodes that do not answer"
        else:
            why = f"other work holds its {sum(sizes)}"
        if not self.cluster.is_private:
            _log.warning("Waiting for %s on the Ray cluster: %s.", wanted, why)
