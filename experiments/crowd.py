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
from typing import Any, NamedTuple
from unittest.mock import patch

import ray

import tuning
from experiments.tuners.results import words
from tuning.cli.terminal import echo_table
from tuning.driver import complete
from tuning.execution.executor import Options
from tuning.execution.lessons import Lessons
from tuning.execution.queue import RunQueue
from tuning.execution.ray import actor_pool
from tuning.execution.ray.actor import actor_class
from tuning.execution.ray.cluster import connected
from tuning.execution.ray.executor import RayExecutor
from tuning.execution.worker import HEARTBEAT_SECONDS, REPLY_SECONDS, Reply
from tuning.runs.outcome import Outcome, Status
from tuning.runs.run import FinishedRun
from tuning.storage.beginning import begin
from tuning.storage.folder import writing
from tuning.study.planning import plan_of
from tuning.targets.task import Task

SHORTEST = 5  # seconds of a run
LONGEST = 15
MEAN_SECONDS = (SHORTEST + LONGEST) / 2
ROUNDS = 7  # runs for each worker


def solve(params: dict[str, Any], instance: str, seed: int) -> float:
    """Gives a noisy value whose best is at 0.3 in every parameter."""
    return float(1 + sum((value - 0.3) ** 2 for value in params.values()) + random.random() / 10)


class Crowd:
    """One actor that answers for all workers, as the actors of the pool would."""

    def __init__(self) -> None:
        self._build = actor_class().build()
        self._under_way: dict[int, tuple[Task, float]] = {}  # by worker: a task and its end

    async def introduce(self, environment: Any) -> tuple[str, str, str, float]:
        return "node", "simulated", self._build, 0

    async def start(self, job: Any, instances: Any) -> None:
        pass

    async def run(self, worker: int, tasks: list[Task], lessons: Lessons) -> Reply:
        waiting = list(tasks)
        if waiting and worker not in self._under_way:
            end = time.time() + random.uniform(SHORTEST, LONGEST)
            self._under_way[worker] = (waiting.pop(0), end)
        if worker not in self._under_way:
            return Reply([], [], False, lessons)
        task, end = self._under_way[worker]
        patience = REPLY_SECONDS if tasks else HEARTBEAT_SECONDS
        await asyncio.sleep(min(end - time.time(), patience))
        if time.time() < end:
            return Reply([], waiting, True, lessons)
        del self._under_way[worker]
        outcome = Outcome(Status.OK, solve(task.params, "", 0), seconds=MEAN_SECONDS)
        return Reply([task.finished(outcome, "simulated")], waiting, False, lessons)


def ray_of(crowd: Any) -> Any:
    """Gives a stand-in for `ray`, with which each actor that the pool starts is of the crowd."""
    numbers = itertools.count()

    def actor() -> Any:
        run = SimpleNamespace(remote=partial(crowd.run.remote, next(numbers)))
        return SimpleNamespace(introduce=crowd.introduce, start=crowd.start, run=run)

    kind = SimpleNamespace(options=lambda **_: SimpleNamespace(remote=actor))
    return SimpleNamespace(put=ray.put, kill=lambda _: None, remote=lambda **_: lambda _: kind)


class _Measured(Exception):
    pass


class Mark(NamedTuple):
    """How far the driver had come at some moment."""

    runs: int
    seconds: float
    processor_seconds: float


class MeteredExecutor(RayExecutor):
    """Notes the wall and processor time after the workers' first runs, and before their last."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.marks: list[Mark] = []
        self._made = 0

    def collect(self, queue: RunQueue, patience: float) -> list[FinishedRun]:
        runs = super().collect(queue, patience)
        self._made += len(runs)
        rounds = ROUNDS - 2 if self.marks else 1
        if self._made >= self.workers() * rounds:
            self.marks.append(Mark(self._made, time.monotonic(), time.process_time()))
        if len(self.marks) == 2:
            raise _Measured
        return runs


def _study(kind: str, runs: int) -> tuning.Study:
    domain: Any = {"low": 0.0, "high": 1.0}
    strategy = {"kind": kind, "runs": runs, "batch": "auto"}
    if kind == "grid":
        domain = [0.1, 0.5, 0.9]
        strategy = {"kind": kind, "replicates": runs // 81 + 1}
    parameters = dict.fromkeys("abcd", domain)
    return tuning.Study(
        name="crowd", solver=solve, instances=["a"], parameters=parameters, strategy=strategy
    )


def measure(kind: str, workers: int) -> list[Any]:
    """Runs a study of this kind of strategy on so many simulated workers, and gives its row."""
    plan = plan_of(_study(kind, ROUNDS * workers))
    crowd: Any = ray.remote(Crowd).options(max_concurrency=10**5).remote()
    executor = MeteredExecutor(plan, Options("ray", workers))
    with tempfile.TemporaryDirectory() as out, writing(Path(out, "crowd")) as record:
        begin(record, plan)
        stand_ins = patch.object(actor_pool, "ray", ray_of(crowd))
        with suppress(_Measured), record.shared_with_readers(), stand_ins:
            complete(plan, record, executor)
    ray.kill(crowd)

    first, last = executor.marks
    runs = last.runs - first.runs
    seconds = last.seconds - first.seconds
    milliseconds = 1000 * (last.processor_seconds - first.processor_seconds) / runs
    busy = runs * MEAN_SECONDS / (workers * seconds)
    return [kind, workers, f"{runs / seconds:.1f}", f"{busy:.0%}", f"{milliseconds:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=words, default=["32", "250", "2000"])
    parser.add_argument("--strategies", type=words, default=["grid", "search"])
    options = parser.parse_args()
    with connected(None, 2):
        cases = itertools.product(options.strategies, options.workers)
        rows = [measure(kind, int(workers)) for kind, workers in cases]
    echo_table(["strategy", "workers", "runs a second", "busy", "driver's ms a run"], rows, "<>")


if __name__ == "__main__":
    main()
