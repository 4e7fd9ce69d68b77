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
from tuning.execution.ray.room import Resources, shortage
from tuning.execution.runner import RunnerSetup
from tuning.runs.needs import Needs

LOOK_SECONDS = 1.0  # between two looks at the cluster
MAX_IDLE_LOOKS = 20  # after which an actor that is not needed is given back
WORK_SECONDS_PER_ACTOR = 30  # for so much work, one more actor is asked of the autoscaler
MAX_EXTRA_ACTORS = 256  # asked for beyond the cluster's present size
PATIENCE = 8  # seconds without any actor, before the user is told
MAX_FALSE_STARTS = 20  # looks in which an actor died as it started, with no good start between them
MAX_STALLED_LOOKS = 60  # looks in which no starting actor has answered, before they are replaced

_log = logging.getLogger("swarmtune")


class ActorPool:
    """Starts and ends a study's actors.

    Args:
        cluster: where the actors run.
        most: the largest number of actors, or None to follow the cluster's size.
        needs: what each actor reserves.
        job: what all runs of the study have in common.
        instances: each instance, pickled.

    Attributes:
        starting: the workers that do not have the job yet, the newest last.
        ready: the workers that have the job.
        idle: the ready workers that hold no run, the newest last.
        draining: the ids of the nodes that are about to go.
        answers: the answers to all calls of the actors.
        speeds: the speeds of the nodes, if those matter to the study.
        room: how many actors there was room for at the last look.
    """

    def __init__(
        self,
        cluster: Cluster,
        most: int | None,
        needs: Needs,
        job: RunnerSetup,
        instances: Iterable[bytes],
    ) -> None:
        self.cluster = cluster
        self.starting: dict[RemoteWorker, None] = {}
        self.ready: set[RemoteWorker] = set()
        self.idle: dict[RemoteWorker, None] = {}
        self.draining: set[str] = set()
        self.answers = Answers()
        self.speeds: NodeSpeeds | None = None

        self._max_actors = most
        self._needs = needs
        self._job = ray.put(job)
        self._instances = [ray.put(instance) for instance in instances]
        reserving = ray.remote(
            num_cpus=needs.cpus,
            num_gpus=needs.gpus,
            memory=needs.memory or 0,
            resources=dict(needs.resources),
        )
        self._actor_class = reserving(actor_class())
        self._build = actor_class().build()
        self._refused_nodes: set[str] = set()

        self._next_look = 0.0
        self._demand = deque([0], maxlen=MAX_IDLE_LOOKS)  # the most runs under way in each look
        self._looks_with_false_starts: set[float] = set()
        self._stalled_looks = 0
        self._max_stalled_looks = MAX_STALLED_LOOKS

        # These decide what the user is told while there is no worker.
        self._waiting_since: float | None = time.monotonic()  # None once the user has been told
        self._had_room = False  # so the actors that are starting hold it themselves
        self._has_had_workers = False

        self.room = self._room_on(self._usable_nodes())

    def scale(self, under_way: int, seconds_left: float) -> None:
        """Fits the number of actors to the work and the cluster, once in `LOOK_SECONDS`.

        Args:
            under_way: how many runs are waiting or being made.
            seconds_left: how long one worker would take for the rest of the study.
        """
        self._demand[-1] = max(self._demand[-1], under_way)
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + LOOK_SECONDS
        self._leave_draining_nodes()
        self._remove_stalled_actors()
        nodes = self._usable_nodes()
        self.room = self._room_on(nodes)
        self._resize(self._wanted_size(seconds_left))
        self._demand.append(0)
        if self.ready:
            self._waiting_since = time.monotonic()
        elif self._waiting_since and time.monotonic() - self._waiting_since > PATIENCE:
            self._waiting_since = None
            self._explain_waiting(nodes)

    def admit(self, worker: RemoteWorker, answer: Future[Any]) -> None:
        """Takes a starting worker one step further.

        Args:
            worker: a member of `starting`.
            answer: its first answer, when it has a node, or its second, when it has the job.

        Raises:
            RunFailed: if actors keep dying as they start.
            InputError: if no node has the same swarmtune as the driver.
        """
        self._stalled_looks = 0
        try:
            introduction = answer.result()
        except RayError as error:
            self._note_false_start(worker, error)
            return
        if introduction is None:
            self._make_ready(worker)
        else:
            self._send_job(worker, introduction)

    def rest(self, worker: RemoteWorker) -> None:
        """Takes back a worker that holds no run."""
        if worker.node in self.draining:  # such a node ends when its last actor has gone
            self.remove(worker)
        else:
            self.idle[worker] = None

    def refuse(self, worker: RemoteWorker, reason: Exception) -> None:
        """Removes a worker, and starts no more actors on its node.

        Args:
            worker: a worker whose node cannot make the study's runs.
            reason: it is raised if no other node is large enough, and else shown as a warning.
        """
        self.remove(worker)
        if worker.node in self._refused_nodes:
            return
        self._refused_nodes.add(worker.node)
        if not any(map(self._needs.runs_within, self._usable_nodes())):
            raise reason
        _log.warning("Going on without one node: %s", reason)

    def remove(self, worker: RemoteWorker) -> None:
        """Kills a worker's actor. Its late answers are never read."""
        worker.calls.clear()
        self.ready.discard(worker)
        self.starting.pop(worker, None)
        self.idle.pop(worker, None)
        self.cluster.require_head()
        ray.kill(worker.actor)

    def close(self) -> None:
        """Kills all actors, unless the cluster has gone."""
        if self.cluster.has_head():
            for worker in [*self.starting, *self.ready]:
                ray.kill(worker.actor)

    def _start_actor(self) -> None:
        labels = {}
        if self._refused_nodes:
            labels["ray.io/node-id"] = f"!in({','.join(self._refused_nodes)})"
        actor = self._actor_class.options(label_selector=labels).remote()
        worker = RemoteWorker(actor)
        self.starting[worker] = None
        self.answers.expect(worker, actor.introduce.remote(self.cluster.worker_environment))

    def _send_job(self, worker: RemoteWorker, introduction: tuple[str, str, str, float]) -> None:
        """Sends the job to a worker that has a node, if that node has the driver's swarmtune."""
        worker.node, worker.name, build, loop_seconds = introduction
        if build != self._build:
            problem = f"has {build}, and this is {self._build}. Install the same on every node."
            self.refuse(worker, InputError(f"the node {worker.name} {problem}"))
            return
        if self.speeds:
            self.speeds.note(worker.name, loop_seconds)
        self.answers.expect(worker, worker.actor.start.remote(self._job, self._instances))

    def _make_ready(self, worker: RemoteWorker) -> None:
        self._looks_with_false_starts.clear()
        self._max_stalled_looks = MAX_STALLED_LOOKS
        self._has_had_workers = True
        del self.starting[worker]
        self.ready.add(worker)
        self.rest(worker)

    def _note_false_start(self, worker: RemoteWorker, error: RayError) -> None:
        self.remove(worker)
        # Looks are counted, not actors: hundreds may wait for CPUs on one node, and die with it.
        self._looks_with_false_starts.add(self._next_look)
        if len(self._looks_with_false_starts) > MAX_FALSE_STARTS:
            raise RunFailed(f"Ray cannot start a worker: {error}") from error

    def _leave_draining_nodes(self) -> None:
        known_before = self.draining
        self.draining = self.cluster.draining()
        if self.draining - known_before:
            for worker in list(self.idle):
                if worker.node in self.draining:
                    self.remove(worker)

    def _remove_stalled_actors(self) -> None:
        if not self.starting:
            self._stalled_looks = 0
            return
        self._stalled_looks += 1
        if self._stalled_looks > self._max_stalled_looks:
            self._stalled_looks = 0
            # Ray does not say whether an actor is frozen, slow to start, or waiting for a CPU. So
            # the next ones get twice the time.
            self._max_stalled_looks *= 2
            for worker in list(self.starting):
                self.remove(worker)

    def _usable_nodes(self) -> list[Resources]:
        """Gives the resources of each node on which an actor may start."""
        unusable = self._refused_nodes | self.draining
        return [has for node, has in self.cluster.nodes().items() if node not in unusable]

    def _room_on(self, nodes: list[Resources]) -> int:
        if self._max_actors:
            return self._max_actors
        return max(sum(map(self._needs.runs_within, nodes)), 1)

    def _wanted_size(self, seconds_left: float) -> int:
        demand = max(self._demand)
        if self._max_actors:
            return min(demand, self._max_actors)
        worth_asking_for = int(seconds_left / WORK_SECONDS_PER_ACTOR)
        worth_asking_for = min(worth_asking_for, self.room + MAX_EXTRA_ACTORS)
        return min(demand, max(self.room, worth_asking_for))

    def _resize(self, wanted: int) -> None:
        staying = sum(worker.node not in self.draining for worker in self.ready)
        present = staying + len(self.starting)
        if wanted > present:
            self._grow(wanted - present)
        elif wanted < present:
            self._shrink(present - wanted)

    def _grow(self, count: int) -> None:
        if not self.starting:
            self._had_room = self._needs.runs_within(self.cluster.free()) > 0
        for _ in range(count):
            self._start_actor()

    def _shrink(self, count: int) -> None:
        """Removes up to `count` workers that hold no run: the starting ones, then the idle."""
        newest_first = [*reversed(self.starting), *reversed(self.idle)]
        for worker in newest_first[:count]:
            self.remove(worker)

    def _explain_waiting(self, nodes: list[Resources]) -> None:
        has_node = any(map(self._needs.runs_within, nodes))
        if has_node and (self._had_room or any(worker.node for worker in self.starting)):
            _log.info("The workers are still starting.")
        elif not self.cluster.is_private:
            cause = shortage(self._needs, nodes, self.cluster.free(), self._has_had_workers)
            _log.warning("%s", cause)
