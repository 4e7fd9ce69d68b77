"""What a run costs the driver, with up to 2,000 simulated workers.

python -m experiments.crowd [--workers 32,250,2000] [--strategies grid,search]

The driver, its record and its calls through Ray are real. One actor answers for all workers, as
they would for runs of 5 to 15 seconds. The first and last runs of a study are left out.
"""

import argparse
import asyncio
import itertools
import random
import tempfile
import time
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import ray

import tuning
from experiments.tuners.results import words
from tuning.cli.terminal import echo_table
from tuning.driver import complete
from tuning.execution.executor import Options
from tuning.execution.queue import RunQueue
from tuning.execution.ray import actor_pool
from tuning.execution.ray.actor import actor_class
from tuning.execution.ray.cluster import connected
from tuning.execution.ray.executor import RayExecutor
from tuning.execution.worker import HEARTBEAT, SLICE, Reply
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun
from tuning.storage.beginning import begin
from tuning.storage.folder import writing
from tuning.study.planning import plan_of
from tuning.targets.task import Task

SECONDS = 5, 15
ROUNDS = 7  # runs for each worker


def solve(params: dict[str, Any], instance: str, seed: int) -> float:
    return float(1 + sum((value - 0.3) ** 2 for value in params.values()) + random.random() / 10)


class Crowd:
    def __init__(self) -> None:
        self._build = actor_class().build()
        self._under_way: dict[int, tuple[Task, float]] = {}  # with its end

    async def introduce(self, environment: Any) -> tuple[str, str, str, float]:
        return "node", "simulated", self._build, 0

    async def start(self, job: Any, instances: Any) -> None:
        pass

    async def run(self, worker: int, tasks: list[Task]) -> Reply:
        waiting = list(tasks)
        if waiting and worker not in self._under_way:
            self._under_way[worker] = waiting.pop(0), time.time() + random.uniform(*SECONDS)
        if worker not in self._under_way:
            return Reply([], [], False)
        task, end = self._under_way[worker]
        await asyncio.sleep(min(end - time.time(), SLICE if tasks else HEARTBEAT))
        if time.time() < end:
            return Reply([], waiting, True)
        del self._under_way[worker]
        outcome = Outcome(Status.OK, solve(task.params, "", 0), seconds=sum(SECONDS) / 2)
        return Reply([task.finished(outcome, "simulated")], waiting, False)


def ray_of(crowd: Any) -> Any:
    """For the actor pool: each actor that it starts is one of the crowd."""
    numbers = itertools.count()

    def actor() -> Any:
        run = SimpleNamespace(remote=partial(crowd.run.remote, next(numbers)))
        return SimpleNamespace(introduce=crowd.introduce, start=crowd.start, run=run)

    kind = SimpleNamespace(options=lambda **_: SimpleNamespace(remote=actor))
    return SimpleNamespace(put=ray.put, kill=lambda _: None, remote=lambda **_: lambda _: kind)


class _Measured(Exception):
    pass


class Metered(RayExecutor):
    """Notes the wall and processor time after the workers' first runs, and before their last."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.marks: list[tuple[int, float, float]] = []
        self._made = 0

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        runs = super().collect(queue, patience)
        self._made += len(runs)
        if self._made >= self.workers() * (ROUNDS - 2 if self.marks else 1):
            self.marks.append((self._made, time.monotonic(), time.process_time()))
        if len(self.marks) == 2:
            raise _Measured
        return runs


def measure(kind: str, workers: int) -> list[Any]:
    runs, is_grid = ROUNDS * workers, kind == "grid"
    domain: Any = [0.1, 0.5, 0.9] if is_grid else {"low": 0.0, "high": 1.0}
    strategy = {"replicates": runs // 81 + 1} if is_grid else {"runs": runs, "batch": "auto"}
    study = tuning.Study(
        name="crowd",
        solver=solve,
        instances=["a"],
        parameters=dict.fromkeys("abcd", domain),
        strategy={"kind": kind, **strategy},
    )
    plan = plan_of(study)
    crowd: Any = ray.remote(Crowd).options(max_concurrency=10**5).remote()
    executor = Metered(plan, Options("ray", workers))
    with tempfile.TemporaryDirectory() as out, writing(Path(out, "crowd")) as record:
        begin(record, plan)
        stand_ins = patch.object(actor_pool, "ray", ray_of(crowd))
        with suppress(_Measured), record.shared_with_readers(), stand_ins:
            complete(plan, record, executor)
    ray.kill(crowd)
    made, seconds, used = (end - start for start, end in zip(*executor.marks, strict=True))
    busy = made * sum(SECONDS) / 2 / (workers * seconds)
    return [kind, workers, f"{made / seconds:.1f}", f"{busy:.0%}", f"{1000 * used / made:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=words, default=["32", "250", "2000"])
    parser.add_argument("--strategies", type=words, default=["grid", "search"])
    options = parser.parse_args()
    with connected(None, 2):
        cases = itertools.product(options.strategies, map(int, options.workers))
        rows = list(itertools.starmap(measure, cases))
    echo_table(["strategy", "workers", "runs a second", "busy", "driver's ms a run"], rows, "<>")


if __name__ == "__main__":
    main()
