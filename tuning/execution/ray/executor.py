"""Keeps Ray actors busy with small batches of runs, and has those of a lost one made again."""

import logging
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
from tuning.execution.queue import RunFailed, RunQueue
from tuning.execution.ray import environment
from tuning.execution.ray.actor_pool import LOOK, ActorPool
from tuning.execution.ray.cluster import check_address, connected
from tuning.execution.ray.remote_worker import RemoteWorker
from tuning.execution.runner import Job
from tuning.execution.worker import SLICE, Reply
from tuning.runs.outcome import failure
from tuning.runs.run import FinishedRun, RunKey
from tuning.study.plan import Plan
from tuning.targets.task import Task

BATCH_SECONDS = 0.2  # long enough to hide a call's cost, short enough to lose little
MAX_BATCH = 512
LOSSES = 5  # of workers that held a run, on nodes that live on, before the run is blamed
SILENCE = 35  # seconds, after which a worker counts as frozen or cut off
QUIET = 30  # seconds between two warnings of lost workers

_log = logging.getLogger("swarmtune")


class RayExecutor:
    in_background: ClassVar[bool] = True

    def __init__(self, plan: Plan, options: Options) -> None:
        self._plan = plan
        self._workers = options.workers
        self._address = options.address or os.environ.get("RAY_ADDRESS") or None
        if self._address:
            check_address(self._address)
        pickle.dumps(plan.target.evaluator())  # refuses a function that cannot travel
        self._opened = ExitStack()
        self._held = 0  # runs
        self._last_batch: set[RemoteWorker] = set()  # they have no batch after the one under way
        self._losses: dict[RunKey, list[str]] = {}  # the nodes that each run was lost on
        self._seconds_a_run = BATCH_SECONDS
        self._next_warning = self._last_look = 0.0
        self._silences: Counter[RunKey] = Counter()  # of the workers that held each run

    def workers(self) -> int:
        return self._pool.room

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        self._queue, pool = queue, self._pool
        pool.scale(len(queue) + self._held, queue.runs_left * self._seconds_a_run)
        self._hand_out()
        runs: list[FinishedRun] = []
        for member, answer in pool.answers.read(patience):
            if member in pool.starting:
                pool.admit(member, answer)
            else:
                runs += self._receive(member, answer)
        self._drop_the_silent()
        if seconds := [run.outcome.seconds for run in runs if run.outcome.seconds is not None]:
            self._seconds_a_run += (sum(seconds) / len(seconds) - self._seconds_a_run) / 4
        self._hand_out()
        return runs

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _pool(self) -> ActorPool:
        plan, workers = self._plan, self._workers
        # Ray lowers its workers' priority, and a timed run would wait for everything else.
        if plan.objectives.is_on_the_clock:
            self._opened.enter_context(environment({"RAY_worker_niceness": "0"}))
        cluster = self._opened.enter_context(
            connected(self._address, workers and workers * plan.cpus)
        )
        sizes = cluster.nodes().values()
        count = workers or sum(size // plan.cpus for size in sizes)
        if cluster.is_private and not count:
            raise InputError(
                f"limits.cpus is {plan.cpus}, and this machine has {sum(sizes)}. Lower it, or use "
                "a cluster with --address."
            )
        most = count if cluster.is_private else workers
        more = "" if most else " for now; more as the cluster grows"
        _log.info("Workers: %d%s. A machine's first run also compiles the solver.", count, more)
        advice = plan.strategy.settings.idle_workers_advice(count)
        if advice:
            _log.warning("%s", advice)
        ships = not cluster.is_private
        evaluator = pickle.dumps(plan.target.evaluator(ships=ships))
        job = Job(evaluator, plan.timeout, plan.target.starts_processes)
        instances = (pickle.dumps(instance.packed(ships)) for instance in plan.instances)
        pool = ActorPool(cluster, most, plan.cpus, job, instances)
        if plan.objectives.is_on_the_clock:
            warn_of_sharing(cluster.is_private, count * plan.cpus)
            pool.speeds = NodeSpeeds()
        return self._opened.enter_context(closing(pool))

    def _hand_out(self) -> None:
        pool = self._pool
        while self._queue and pool.idle:
            self._call(pool.idle.popitem()[0], self._batch())
        # With short runs, a worker should have its next batch when it finishes one.
        while self._queue and self._last_batch and self._seconds_a_run < SLICE and not self._losses:
            if (member := self._last_batch.pop()).node not in pool.draining:
                self._call(member, self._batch())

    def _batch(self) -> list[Task]:
        # Batches shrink towards the end, so that all workers finish together. After a loss, runs
        # travel alone until those of the lost worker are made, so that none is blamed for another.
        fair_share = len(self._queue) // (4 * len(self._pool.ready))
        timely = int(BATCH_SECONDS / max(self._seconds_a_run, 1e-6))
        size = 1 if self._losses else max(1, min(timely, fair_share, MAX_BATCH))
        return [self._queue.take() for _ in range(size)]

    def _call(self, member: RemoteWorker, batch: list[Task]) -> None:
        member.occupied = not batch
        member.held |= {task.key: task for task in batch}
        self._held += len(batch)
        self._pool.answers.expect(member, member.actor.run.remote(batch))
        self._note_calls(member)

    def _note_calls(self, member: RemoteWorker) -> None:
        if len(member.calls) == 1 and not member.occupied:
            self._last_batch.add(member)
        else:
            self._last_batch.discard(member)

    def _receive(self, member: RemoteWorker, answer: Future[Reply]) -> list[FinishedRun]:
        try:
            reply = answer.result()
        except RayTaskError as error:
            self._queue.put_back(self._take_back(member))
            problem = f"the node {member.name} cannot make runs: {error.cause}"
            kind = InputError if isinstance(error.cause, InputError) else RunFailed
            self._pool.refuse(member, kind(problem))
            return []
        except ActorUnavailableError:  # a fault of the network, and so of no run
            self._queue.put_back(self._give_up(member, "cannot be reached"))
            return []
        except RayError as error:
            return self._lose(member, error)
        member.occupied, member.silence = reply.occupied, 0
        self._held -= len(reply.returned) + len(reply.finished)
        self._queue.put_back(member.held.pop(task.key) for task in reply.returned)
        for run in reply.finished:
            del member.held[run.key]
            self._losses.pop(run.key, None)
            self._silences.pop(run.key, None)
        self._note_calls(member)
        if not member.calls and member.held:
            self._call(member, [])
        elif not member.calls:
            self._pool.rest(member)
        return reply.finished

    def _drop_the_silent(self) -> None:
        """An instance may be that slow to arrive, so a run's next worker gets twice the time."""
        if (passed := time.monotonic() - self._last_look) < LOOK:
            return
        self._last_look += passed
        for member in [one for one in self._pool.ready if one.calls]:
            member.silence += min(passed, 2 * LOOK)  # this process may have been the frozen one
            if member.silence > SILENCE * 2 ** max(
                map(self._silences.__getitem__, member.held), default=0
            ):
                tasks = self._give_up(member, "does not answer")
                self._silences.update(task.key for task in tasks)
                self._queue.put_back(tasks)

    def _give_up(self, member: RemoteWorker, how: str) -> list[Task]:
        self._pool.remove(member)
        if time.monotonic() > self._next_warning:
            self._next_warning = time.monotonic() + QUIET
            _log.warning("A worker on %s %s; its runs are made again.", member.name, how)
        return self._take_back(member)

    def _lose(self, member: RemoteWorker, error: RayError) -> list[FinishedRun]:
        tasks = self._give_up(member, "was lost")
        for task in tasks:
            self._losses.setdefault(task.key, []).append(member.node)
        if len(tasks) == 1 and len(nodes := self._losses[tasks[0].key]) >= LOSSES:
            alive = self._pool.cluster.nodes()
            if sum(node in alive for node in nodes) >= LOSSES:  # Ray kills what fills the memory
                del self._losses[tasks[0].key]
                message = f"its worker died, {LOSSES} times: {str(error).splitlines()[0]}"
                return [tasks[0].finished(failure(message), member.name.partition(" ")[0])]
        self._queue.put_back(tasks)
        return []

    def _take_back(self, member: RemoteWorker) -> list[Task]:
        self._held -= len(member.held)
        self._last_batch.discard(member)
        return list(member.held.values())
