"""Keeps Ray actors busy with small batches of runs, and has those of a lost one made again."""

import logging
import os
import pickle
import time
from collections import Counter
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any, ClassVar

import ray
from ray.exceptions import RayError, RayTaskError

from instances.errors import InputError
from tuning.execution.executor import Options
from tuning.execution.fair_timing import NodeSpeeds, warn_of_sharing
from tuning.execution.ray import environment
from tuning.execution.ray.actor_pool import LOOK, ActorPool, Member
from tuning.execution.ray.cluster import check_address, connected
from tuning.execution.run_queue import RunFailed, RunQueue
from tuning.execution.runner import Job
from tuning.execution.worker import SLICE, Reply
from tuning.storage.run import Run
from tuning.study.plan import Plan, Planned
from tuning.targets.evaluator import RunKey, Task, failure

BATCH_SECONDS = 0.2  # long enough to hide a call's cost, short enough to lose little
MAX_BATCH = 512
LOSSES = 5  # of workers that held a run, on nodes that live on, before the run is blamed
SILENCE = 35  # seconds, after which a worker counts as frozen or cut off
QUIET = 30  # seconds between two warnings of lost workers

_log = logging.getLogger("swarmtune")


class RayExecutor:
    in_background: ClassVar[bool] = True

    def __init__(self, plan: Plan[Planned], options: Options) -> None:
        self._plan = plan
        self._workers = options.workers
        self._address = options.address or os.environ.get("RAY_ADDRESS") or None
        if self._address:
            check_address(self._address)
        pickle.dumps(plan.target.evaluator())  # refuses a function that cannot travel
        self._opened = ExitStack()
        self._calls: dict[Any, Member] = {}
        self._losses: dict[RunKey, list[str]] = {}  # the nodes that each run was lost on
        self._seconds_a_run = BATCH_SECONDS
        self._next_warning = self._last_look = 0.0
        self._silences: Counter[RunKey] = Counter()  # of the workers that held each run

    def workers(self) -> int:
        return self._pool.room

    def collect(self, queue: RunQueue, patience: float) -> list[Run]:
        self._queue = queue
        under_way = len(queue) + sum(len(member.held) for member in self._pool.ready)
        self._pool.scale(under_way, queue.runs_left * self._seconds_a_run)
        self._hand_out()
        runs: list[Run] = []
        for call in _answered([*self._calls, *self._pool.starting], patience):
            if call in self._pool.starting:
                self._pool.admit(call)
            elif call in self._calls:  # not if its worker was lost a moment ago
                runs += self._receive(call)
        self._drop_the_silent()
        if seconds := [run.seconds for run in runs if run.seconds is not None]:
            self._seconds_a_run += (sum(seconds) / len(seconds) - self._seconds_a_run) / 4
        self._hand_out()
        return runs

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _pool(self) -> ActorPool:
        plan, workers = self._plan, self._workers
        # Ray lowers its workers' priority, and a timed run would wait for everything else.
        if plan.goal.is_on_the_clock:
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
        batch = plan.strategy.settings().get("batch")
        if batch and not plan.follows_cluster and count > 2 * batch:
            _log.warning(
                f"At first only {2 * batch} runs are under way at a time. To use all workers, "
                f'start a study with batch = "auto" under [strategy], or with {count} if it has to '
                "repeat exactly."
            )
        ships = not cluster.is_private
        evaluator = pickle.dumps(plan.target.evaluator(ships=ships))
        job = Job(evaluator, plan.timeout, plan.target.starts_processes)
        instances = (pickle.dumps(instance.packed(ships)) for instance in plan.instances)
        pool = ActorPool(cluster, most, plan.cpus, job, instances)
        if plan.goal.is_on_the_clock:
            warn_of_sharing(cluster.is_private, count * plan.cpus)
            pool.speeds = NodeSpeeds()
        return self._opened.enter_context(closing(pool))

    def _hand_out(self) -> None:
        for member in self._pool.ready:
            if not member.calls and (member.held or self._queue):
                self._call(member, [] if member.held else self._batch())
        # With short runs, a worker should have its next batch when it finishes one.
        if self._seconds_a_run < SLICE and not self._losses:
            for member in self._pool.ready:
                if member.calls == 1 and not member.occupied and self._queue:
                    self._call(member, self._batch())

    def _batch(self) -> list[Task]:
        # Batches shrink towards the end, so that all workers finish together. After a loss, runs
        # travel alone until those of the lost worker are made, so that none is blamed for another.
        fair_share = len(self._queue) // (4 * len(self._pool.ready))
        timely = int(BATCH_SECONDS / max(self._seconds_a_run, 1e-6))
        size = 1 if self._losses else max(1, min(timely, fair_share, MAX_BATCH))
        return [self._queue.take() for _ in range(size)]

    def _call(self, member: Member, batch: list[Task]) -> None:
        member.calls += 1
        member.occupied = not batch
        member.held |= {task.key: task for task in batch}
        self._calls[member.actor.run.remote(batch)] = member

    def _receive(self, call: Any) -> list[Run]:
        member = self._calls.pop(call)
        try:
            reply: Reply = ray.get(call)
        except RayTaskError as error:
            self._queue.put_back(self._take_back(member))
            problem = f"the node {member.name} cannot make runs: {error.cause}"
            kind = InputError if isinstance(error.cause, InputError) else RunFailed
            self._pool.refuse(member, kind(problem))
            return []
        except RayError as error:
            return self._lose(member, error)
        member.calls, member.silence = member.calls - 1, 0
        member.occupied = reply.occupied
        self._queue.put_back(member.held.pop(task.key) for task in reply.returned)
        for run in reply.finished:
            del member.held[run.key]
            self._losses.pop(run.key, None)
            self._silences.pop(run.key, None)
        return reply.finished

    def _drop_the_silent(self) -> None:
        """Their late answers are never read. An instance may be that slow to arrive, so a run's
        next worker gets twice the time."""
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

    def _give_up(self, member: Member, how: str) -> list[Task]:
        self._pool.remove(member)
        if time.monotonic() > self._next_warning:
            self._next_warning = time.monotonic() + QUIET
            _log.warning("A worker on %s %s; its runs are made again.", member.name, how)
        return self._take_back(member)

    def _lose(self, member: Member, error: RayError) -> list[Run]:
        tasks = self._give_up(member, "was lost")
        for task in tasks:
            self._losses.setdefault(task.key, []).append(member.node)
        if len(tasks) == 1 and len(nodes := self._losses[tasks[0].key]) >= LOSSES:
            alive = self._pool.cluster.nodes()
            if sum(node in alive for node in nodes) >= LOSSES:  # Ray kills what fills the memory
                del self._losses[tasks[0].key]
                message = f"its worker died, {LOSSES} times: {str(error).splitlines()[0]}"
                return [Run.of(tasks[0], failure(message), member.name.partition(" ")[0])]
        self._queue.put_back(tasks)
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
