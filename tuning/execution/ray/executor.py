"""Keeps Ray actors busy with small batches of runs, and has those of a lost one made again."""

import logging
import math
import os
import pickle
import time
from collections import Counter
from concurrent.futures import Future
from contextlib import ExitStack, closing
from functools import cached_property
from typing import ClassVar

from ray.exceptions import ActorUnavailableError, RayError, RayTaskError

from swarmtune.errors import InputError
from tuning.execution.executor import Options
from tuning.execution.fair_timing import NodeSpeeds, warn_of_sharing
from tuning.execution.jobs import job_of
from tuning.execution.lessons import Lessons
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.ray import environment
from tuning.execution.ray.actor_pool import LOOK_SECONDS, ActorPool
from tuning.execution.ray.cluster import Cluster, check_address, connected
from tuning.execution.ray.remote_worker import RemoteWorker
from tuning.execution.ray.room import private_workers
from tuning.execution.suspects import Suspects
from tuning.execution.worker import REPLY_SECONDS, Reply
from tuning.runs.outcome import failure
from tuning.runs.run import FinishedRun, RunKey
from tuning.study.plan import Plan
from tuning.targets.registry import is_users
from tuning.targets.task import Task

BATCH_SECONDS = 0.2  # long enough to hide a call's cost, short enough to lose little
MAX_BATCH_RUNS = 512
MAX_LOST_WORKERS = 5  # that held a run, on nodes that live on, before the run is blamed
SUSPECT_LOSSES = 3  # after which a run is kept apart from others that have lost so many
MAX_SILENT_SECONDS = 35  # after which a worker counts as frozen or cut off
WARNING_INTERVAL_SECONDS = 30  # between two warnings of lost workers

_log = logging.getLogger("swarmtune")


class RayExecutor:
    """The executor that makes runs on Ray, on this machine or on a cluster.

    Args:
        plan: the study whose runs it makes.
        options: the number of workers and the cluster's address, if the user gives them.
    """

    in_background: ClassVar[bool] = True

    def __init__(self, plan: Plan, options: Options) -> None:
        self._plan = plan
        self._requested_workers = options.workers
        self._address = options.address or os.environ.get("RAY_ADDRESS") or None
        if self._address:
            check_address(self._address)
        pickle.dumps(plan.target.evaluator())  # refuses a function that cannot travel
        self._opened = ExitStack()

        self._held_runs = 0  # by all workers together
        self._on_last_batch: set[RemoteWorker] = set()  # they have none after the one under way
        self._seconds_per_run = BATCH_SECONDS  # a moving average
        self._lessons = Lessons()

        self._lost_on_nodes: dict[RunKey, list[str]] = {}  # for each run, where its workers died
        self._suspects = Suspects()
        self._silent_workers: Counter[RunKey] = Counter()  # for each run, how many fell silent
        self._last_silence_check = 0.0
        self._next_warning = 0.0

    def workers(self) -> int:
        """Gives the number of workers that the cluster has room for. The first call starts Ray."""
        return self._pool.room

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        """Hands tasks to the workers, and gives the runs that they have finished.

        Args:
            queue: the runs that no worker holds. Those of a lost worker are put back.
            patience: the seconds to wait for the first answer of a worker.
        """
        self._queue = queue
        pool = self._pool
        pool.scale(
            under_way=len(queue) + self._held_runs,
            seconds_left=queue.runs_left * self._seconds_per_run,
        )
        self._hand_out()
        runs: list[FinishedRun] = []
        for worker, answer in pool.answers.read(patience):
            if worker in pool.starting:
                pool.admit(worker, answer)
            else:
                runs += self._receive(worker, answer)
        self._remove_silent_workers()
        self._update_seconds_per_run(runs)
        self._hand_out()
        return runs

    def close(self) -> None:
        """Ends the actors, and Ray too if it was started for this study."""
        self._opened.close()

    @cached_property
    def _pool(self) -> ActorPool:
        plan = self._plan
        cluster = self._connect()
        needs = plan.needs
        if cluster.is_private:
            # Ray would keep a third of the memory for objects, of which we have hardly any.
            needs = needs._replace(memory=None)
            worker_count = private_workers(plan.needs, cluster, self._requested_workers)
        else:
            worker_count = sum(map(needs.runs_within, cluster.nodes().values()))
            worker_count = self._requested_workers or worker_count
        max_workers = self._requested_workers
        if cluster.is_private:
            max_workers = worker_count
        self._announce(worker_count, may_grow=not max_workers)

        ships = not cluster.is_private
        job = job_of(plan, ships=ships)._replace(watches_memory=True)
        instances = (pickle.dumps(instance.packed(ships)) for instance in plan.instances)
        pool = ActorPool(cluster, max_workers, needs, job, instances)
        if plan.objectives.is_on_the_clock:
            warn_of_sharing(cluster.is_private, worker_count * needs.cpus)
            pool.speeds = NodeSpeeds()
        return self._opened.enter_context(closing(pool))

    def _connect(self) -> Cluster:
        # Ray lowers its workers' priority, and a timed run would wait for everything else.
        if self._plan.objectives.is_on_the_clock:
            self._opened.enter_context(environment({"RAY_worker_niceness": "0"}))
        needs = self._plan.needs
        cpus = None
        if self._requested_workers:
            cpus = self._requested_workers * needs.cpus
        # Only the user knows how many licences this machine has.
        workers = self._requested_workers or 1
        resources = {name: math.ceil(workers * size) for name, size in needs.resources.items()}
        return self._opened.enter_context(connected(self._address, cpus, resources))

    def _announce(self, worker_count: int, *, may_grow: bool) -> None:
        growth = ""
        if may_grow:
            growth = " for now; more as the cluster grows"
        compiling = ""
        if not is_users(type(self._plan.target)):
            compiling = " A machine's first run also compiles the solver."
        _log.info("Workers: %d%s.%s", worker_count, growth, compiling)
        advice = self._plan.strategy.settings.idle_workers_advice(worker_count)
        if advice:
            _log.warning("%s", advice)

    def _update_seconds_per_run(self, runs: list[FinishedRun]) -> None:
        seconds = [run.outcome.seconds for run in runs if run.outcome.seconds is not None]
        if seconds:
            mean_seconds = sum(seconds) / len(seconds)
            self._seconds_per_run += (mean_seconds - self._seconds_per_run) / 4

    def _hand_out(self) -> None:
        pool = self._pool
        self._suspects.release_next(self._queue)
        while self._queue and pool.idle:
            worker, _ = pool.idle.popitem()
            self._send(worker, self._next_batch())
        if self._lost_on_nodes:
            return
        # With short runs, a worker should have its next batch when it finishes one.
        while self._queue and self._on_last_batch and self._seconds_per_run < REPLY_SECONDS:
            worker = self._on_last_batch.pop()
            if worker.node not in pool.draining:
                self._send(worker, self._next_batch())

    def _next_batch(self) -> list[Task]:
        # After a loss, runs travel alone until those of the lost worker are made, so that none is
        # blamed for another.
        if self._lost_on_nodes:
            return [self._queue.take()]
        # Batches shrink towards the end, so that all workers finish together.
        fair_share = len(self._queue) // (4 * len(self._pool.ready))
        runs_in_time = int(BATCH_SECONDS / max(self._seconds_per_run, 1e-6))
        size = max(1, min(runs_in_time, fair_share, MAX_BATCH_RUNS))
        return [self._queue.take() for _ in range(size)]

    def _send(self, worker: RemoteWorker, batch: list[Task]) -> None:
        """Calls a worker. An empty batch has it wait for the long run that it is making."""
        worker.occupied = not batch
        for task in batch:
            worker.held[task.key] = task
        self._held_runs += len(batch)
        lessons = self._lessons.about(task.instance for task in batch)
        self._pool.answers.expect(worker, worker.actor.run.remote(batch, lessons))
        self._note_if_on_last_batch(worker)

    def _note_if_on_last_batch(self, worker: RemoteWorker) -> None:
        if len(worker.calls) == 1 and not worker.occupied:
            self._on_last_batch.add(worker)
        else:
            self._on_last_batch.discard(worker)

    def _receive(self, worker: RemoteWorker, answer: Future[Reply]) -> list[FinishedRun]:
        """Gives the runs that an answer brings. The answer may be an error of Ray's."""
        try:
            reply = answer.result()
        except RayTaskError as error:
            self._refuse_node(worker, error.cause)
            return []
        except ActorUnavailableError:  # a fault of the network, and so of no run
            self._queue.put_back(self._give_up_on(worker, "cannot be reached"))
            return []
        except RayError as error:
            return self._after_loss(worker, error)
        self._note_reply(worker, reply)
        return reply.finished

    def _note_reply(self, worker: RemoteWorker, reply: Reply) -> None:
        worker.occupied = reply.occupied
        worker.silent_seconds = 0
        self._lessons.hear(reply.lessons)
        self._held_runs -= len(reply.returned) + len(reply.finished)
        self._queue.put_back([worker.held.pop(task.key) for task in reply.returned])
        for run in reply.finished:
            del worker.held[run.key]
            self._lost_on_nodes.pop(run.key, None)
            self._suspects.note_end(run.key)
            self._silent_workers.pop(run.key, None)
        self._note_if_on_last_batch(worker)
        if worker.calls:
            return
        if worker.held:
            self._send(worker, [])
        else:
            self._pool.rest(worker)

    def _refuse_node(self, worker: RemoteWorker, cause: BaseException) -> None:
        self._queue.put_back(self._take_back(worker))
        problem = f"the node {worker.name} cannot make runs: {cause}"
        if isinstance(cause, InputError):
            self._pool.refuse(worker, InputError(problem))
        else:
            self._pool.refuse(worker, RunFailed(problem))

    def _remove_silent_workers(self) -> None:
        now = time.monotonic()
        seconds_passed = now - self._last_silence_check
        if seconds_passed < LOOK_SECONDS:
            return
        self._last_silence_check = now
        called_workers = [worker for worker in self._pool.ready if worker.calls]
        for worker in called_workers:
            # This process may have been the frozen one.
            worker.silent_seconds += min(seconds_passed, 2 * LOOK_SECONDS)
            if worker.silent_seconds > self._max_silent_seconds(worker):
                tasks = self._give_up_on(worker, "does not answer")
                self._silent_workers.update(task.key for task in tasks)
                self._queue.put_back(tasks)

    def _max_silent_seconds(self, worker: RemoteWorker) -> float:
        # An instance may be that slow to arrive, so a run's next worker gets twice the time.
        doublings = max((self._silent_workers[key] for key in worker.held), default=0)
        return MAX_SILENT_SECONDS * 2.0**doublings

    def _after_loss(self, worker: RemoteWorker, error: RayError) -> list[FinishedRun]:
        """Has a dead worker's runs made again. It gives a failure for a run that kills workers."""
        tasks = self._give_up_on(worker, "was lost")
        for task in tasks:
            self._lost_on_nodes.setdefault(task.key, []).append(worker.node)
        if len(tasks) != 1 or len(self._lost_on_nodes[tasks[0].key]) < SUSPECT_LOSSES:
            self._queue.put_back(tasks)
            return []
        task = tasks[0]
        self._suspects.note_end(task.key)
        if not self._kills_its_workers(task):
            self._suspects.add(task)
            return []
        del self._lost_on_nodes[task.key]
        cause = str(error).splitlines()[0]
        outcome = failure(f"its worker died, {MAX_LOST_WORKERS} times: {cause}")
        host_name, _, _ = worker.name.partition(" ")
        return [task.finished(outcome, host_name)]

    def _kills_its_workers(self, task: Task) -> bool:
        """Tells whether too many workers died with this run."""
        nodes = self._lost_on_nodes[task.key]
        if len(nodes) < MAX_LOST_WORKERS:
            return False
        living_nodes = self._pool.cluster.nodes()
        return sum(node in living_nodes for node in nodes) >= MAX_LOST_WORKERS

    def _give_up_on(self, worker: RemoteWorker, what_happened: str) -> list[Task]:
        """Removes a worker, warns the user, and gives the tasks that the worker held."""
        self._pool.remove(worker)
        if time.monotonic() > self._next_warning:
            self._next_warning = time.monotonic() + WARNING_INTERVAL_SECONDS
            _log.warning("A worker on %s %s; its runs are made again.", worker.name, what_happened)
        return self._take_back(worker)

    def _take_back(self, worker: RemoteWorker) -> list[Task]:
        self._held_runs -= len(worker.held)
        self._on_last_batch.discard(worker)
        return list(worker.held.values())
