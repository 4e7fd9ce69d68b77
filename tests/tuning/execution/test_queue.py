import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuning.execution.queue import PROBES, RunFailed, RunQueue
from tuning.runs.outcome import Outcome, Status, failure
from tuning.targets.task import Task


def queue_of(sizes, probes=True):
    queue = RunQueue(sum(sizes), probes=probes)
    for number, size in enumerate(sizes):
        queue.add(lambda k, number=number: Task(number, "tune", k, k % 2, k, {}), range(size))
    return queue


def made(task, succeeds):
    if succeeds:
        return task.finished(Outcome(Status.OK, 1), "node")
    return task.finished(failure("?"), "node")


@given(st.lists(st.integers(0, 19), max_size=6), st.booleans(), st.randoms(use_true_random=False))
def test_each_run_comes_out_once_whatever_is_put_back(sizes, probes, rng):
    queue = queue_of(sizes, probes)
    kept = []
    for _ in range(40):
        if queue:
            queue.put_back([queue.take()])
        if queue and rng.random() < 0.3:
            kept.append(queue.take())
    kept += [queue.take() for _ in range(len(queue))]
    expected = [(number, k) for number, size in enumerate(sizes) for k in range(size)]
    assert sorted((task.configuration, task.block) for task in kept) == expected


def test_a_grid_whose_first_half_and_first_instance_fail_goes_on():
    queue = queue_of([50] * 100)
    while queue:
        task = queue.take()
        queue.finish([made(task, task.configuration >= 50 and task.instance > 0)])
    assert queue.runs_left == 0


def test_quick_failures_decide_nothing_while_a_probe_is_out():
    queue = queue_of([50] * 100)
    slow, *quick = (queue.take() for _ in range(10 * PROBES))
    queue.finish([made(task, False) for task in quick])
    with pytest.raises(RunFailed, match="every run has failed"):
        queue.finish([made(slow, False)])
