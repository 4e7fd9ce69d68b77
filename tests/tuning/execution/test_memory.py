"""Only the run that fills the memory is killed. The tests pretend that the machine is small."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest
from commands import wait_until
from scripts import study_of

from tuning.execution import memory_watch, runner_process
from tuning.execution.jobs import job_of
from tuning.execution.memory import Memory, Usage, held_by
from tuning.execution.memory_watch import MemoryWatch, Overflow
from tuning.execution.queue import RunQueue
from tuning.execution.suspects import Suspects
from tuning.execution.worker import Worker
from tuning.runs.blocks import Stage
from tuning.runs.run import RunKey
from tuning.study.planning import plan_of
from tuning.targets.task import Task

MB = 10**6
SOLVER = """
import os, time
def solve(params, instance, seed):
    with open("began", "a") as file:
        print(params["x"], file=file)
    held = b"x" * params["x"] * 10**6
    while not os.path.exists("gate"):
        time.sleep(0.05)
    return len(held)
"""


@pytest.mark.slow
def test_the_run_that_fills_the_memory_fails_and_its_neighbour_goes_on(tmp_path, monkeypatch):
    all_runners = runner_process._all_runners

    def own_runners():
        return set(all_runners()) & set(psutil.Process().children())

    def make(size):
        with closing(Worker(job, lambda _: instance)) as worker:
            return worker.run_one(plan.task(RunKey(0, Stage.TUNE, 0), {"x": size})).outcome

    monkeypatch.setattr(
        Memory, "usage", lambda _: Usage(sum(map(held_by, own_runners())), 300 * MB)
    )
    monkeypatch.setattr(runner_process, "_all_runners", own_runners)
    (tmp_path / "mine.py").write_text(SOLVER)
    plan = plan_of(study_of({"function": "mine.py:solve"}, folder=tmp_path, limits={"timeout": 60}))
    job = job_of(plan)._replace(watches_memory=True)
    instance = pickle.dumps(plan.train[0].packed(ships=False))
    with ThreadPoolExecutor(1) as thread:
        neighbour = thread.submit(make, 1)
        wait_until((tmp_path / "began").exists, "the neighbour")
        hog = make(300)
        (tmp_path / "gate").touch()
    assert hog.status == "failed" and hog.message.startswith("it filled the machine's memory")
    assert neighbour.result().value == MB
    assert (tmp_path / "began").read_text().split() == ["1", "300", "300", "300"]


@pytest.mark.parametrize(
    ("at_first", "now", "own", "others", "blamed"),
    [
        (100, 940, 800, [20, 20], True),
        (100, 940, 20, [800, 20], False),
        (100, 940, 30, [20], False),
        (980, 990, 30, [20], False),
        (600, 940, 300, [20], True),
    ],
    ids=["largest", "neighbour", "another program grows", "full anyway", "the rest of it"],
)
def test_who_is_blamed(monkeypatch, at_first, now, own, others, blamed):
    monkeypatch.delenv(memory_watch.THRESHOLD_VARIABLE, raising=False)
    monkeypatch.setattr(memory_watch, "LOOK_SECONDS", 900)
    monkeypatch.setattr(memory_watch, "held_by", int)  # a process is only its size here
    monkeypatch.setattr(Memory, "usage", lambda _: Usage(at_first, 1000))
    with closing(MemoryWatch(own, lambda: [own, *others])) as watch:
        overflow = watch.overflow_at(Usage(now, 1000))
    assert overflow == (Overflow(own, sum(others)) if blamed else None)


@pytest.mark.parametrize(
    ("line", "folder", "files"),
    [
        ("0::/job/step", "job", ["memory.current", "memory.max", ""]),
        (
            "4:memory:/job",
            "memory/job",
            ["memory.usage_in_bytes", "memory.limit_in_bytes", "total_"],
        ),
    ],
)
def test_a_jobs_limit_counts_and_its_cached_files_do_not(tmp_path, line, folder, files):
    used, limit, prefix = files
    group = tmp_path / "sys/fs/cgroup" / folder
    group.mkdir(parents=True)
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"{line}\n")
    (group / used).write_text("1000\n")
    (group / limit).write_text("1000\n")
    (group / "memory.stat").write_text(f"{prefix}active_file 1\n{prefix}inactive_file 2\n")
    assert Memory(tmp_path).usage() == Usage(997, 1000)


def test_runs_that_have_lost_their_workers_together_take_turns():
    first, second = (Task(0, "tune", block, 0, 1, {}) for block in range(2))
    queue = RunQueue(2, probes=False)
    suspects = Suspects()
    suspects.add(first)
    suspects.add(second)
    for task in (first, second):
        suspects.release_next(queue)
        suspects.release_next(queue)
        assert queue.take() == task and not queue
        suspects.note_end(task.key)
